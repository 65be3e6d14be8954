"""The kinds of task, a private module each. ``_catalogue.Task`` says what a module holds."""
