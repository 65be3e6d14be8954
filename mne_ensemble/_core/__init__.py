"""What every floor shares: input checks, signals, scores, calibration, folds and storage."""
