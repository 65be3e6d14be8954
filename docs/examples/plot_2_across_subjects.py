"""
MOABB, across subjects
======================

Each simulated subject is decoded from the others, with none of its own labels. The ensemble and
its rivals all align to the new subject's unlabelled trials.
"""

from mne_ensemble import evaluate
from mne_ensemble.datasets import SimulatedOddball
from mne_ensemble.report import plot_scores

dataset = SimulatedOddball(n_subjects=4, n_sessions=1, n_trials=180, strength=1.3)
# Real data, which MOABB downloads: dataset = "BNCI2015_003"

results = evaluate(dataset, evaluation="cross-subject", audit=False)
print(results.groupby("pipeline")["score"].mean().round(2))

plot_scores(results).set_title("ROC AUC on a new subject (simulated)")
