"""
MOABB, within subjects
======================

The ensemble beside the usual imagery pipelines, on simulated subjects whose rhythms differ.
"""

from mne_ensemble import evaluate
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.report import plot_scores

dataset = SimulatedImagery(n_subjects=4, n_sessions=1, strength=1.3)
# Real data, which MOABB downloads: dataset = "BNCI2014_004"

results = evaluate(dataset, audit=False)
print(results.groupby("pipeline")["score"].mean().round(2))

plot_scores(results).set_title("ROC AUC within a session (simulated)")
