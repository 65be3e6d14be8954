"""The plots that studies share. ``mne_ensemble.report`` is their public home."""
