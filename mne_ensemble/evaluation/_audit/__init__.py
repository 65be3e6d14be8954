"""The audit: six questions that tell whether a score is real."""
