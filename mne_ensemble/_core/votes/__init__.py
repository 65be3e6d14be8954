"""Statistics of votes without labels, for accuracy estimators and combiners alike."""
