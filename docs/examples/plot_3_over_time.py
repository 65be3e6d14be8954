"""
Decoding over time with MNE
===========================

When does the response to a simulated target differ? MNE's ``SlidingEstimator`` fits one ensemble
for each time point.
"""

import matplotlib.pyplot as plt
import mne
from mne.decoding import SlidingEstimator, cross_val_multiscore
from moabb.paradigms import P300

from mne_ensemble import EnsembleClassifier
from mne_ensemble.datasets import SimulatedOddball

mne.set_log_level("warning")
dataset = SimulatedOddball(n_subjects=1, n_sessions=1, n_trials=480, strength=2)
epochs = P300(fmin=None, fmax=12, resample=32).get_data(dataset, return_epochs=True)[0]
# Real data: epochs = mne.read_epochs("sub-01-epo.fif")

sliding = SlidingEstimator(EnsembleClassifier(), scoring="roc_auc")
scores = cross_val_multiscore(sliding, epochs.get_data(), epochs.events[:, 2], cv=3)

_, ax = plt.subplots(layout="constrained")
ax.plot(epochs.times, scores.mean(axis=0), label="ensemble")
ax.axhline(0.5, color="grey", linestyle="--", label="chance")
ax.set(xlabel="Time from the stimulus, s", ylabel="ROC AUC", title="Targets (simulated)")
ax.legend()
