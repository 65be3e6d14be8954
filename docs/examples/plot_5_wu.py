"""
A new subject, without labels (Wu)
==================================

In Wu et al. (2016), each known subject's model votes on the new one. ARIMLE, the agreement rate
initialized maximum likelihood estimator, finds out whom to trust from how often the voters agree.
The curves show what a few labels of the simulated new subject add.
"""

from mne_ensemble.datasets import SimulatedOddball
from mne_ensemble.evaluation import transfer_study
from mne_ensemble.report import plot_learning_curves

dataset = SimulatedOddball(n_subjects=6, n_sessions=1, n_trials=150, strength=1.5)
# Real data, which MOABB downloads: dataset = "BNCI2015_003"

combiners = ["mv", "arimle", "consensus"]
study = transfer_study(
    dataset, "war", combiners, n_labels=[0, 20, 60], n_repeats=2, baselines=False
)
plot_learning_curves(study.results).set_title("The new subject's other trials (simulated)")
