"""Input checks and the small conventions that every floor shares."""
