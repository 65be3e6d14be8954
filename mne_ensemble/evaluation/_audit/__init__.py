"""The audit: questions that tell whether a score is real."""
