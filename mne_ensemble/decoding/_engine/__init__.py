"""The machinery that reads trials and fits a whole bank of members at once."""
