"""The studies, a private folder each. ``_catalogue.StudyKind`` says what a folder holds."""
