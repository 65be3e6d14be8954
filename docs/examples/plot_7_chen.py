"""
Choosing which trials to label (Chen)
=====================================

NACD, the nearest average-class distance of Chen et al. (2014), asks for the labels of the trials
that lie midway between the classes. It does not always pay: on this simulated imagery, asking at
random does at least as well. :doc:`/benchmarks` has real recordings of both kinds.
"""

from moabb.paradigms import LeftRightImagery

from mne_ensemble import ActiveLearner, TransferEnsemble
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import active_study
from mne_ensemble.report import plot_learning_curves

dataset = SimulatedImagery(n_subjects=4, n_sessions=1, n_trials=160, strength=1.5)
# Real data, which MOABB downloads: dataset = "BNCI2014_001"

study = active_study(dataset, strategies=["random", "nacd"], n_seed=8, n_repeats=5)
plot_learning_curves(study.results).set_title("Held-out trials (simulated)")

# %%
# With other subjects' labels to start from, a learner needs none of the new one's. Offer it the
# same pool in every round: it passes over the trials that are labelled.
paradigm, dataset = LeftRightImagery(fmin=1, fmax=45), SimulatedImagery(4, 1, strength=1.5)
X, y, metadata = paradigm.get_data(dataset, subjects=[1, 2, 3])
X_new, y_new, _ = paradigm.get_data(dataset, subjects=[4])
pool, test = X_new[:40], X_new[40:]

learner = ActiveLearner(TransferEnsemble(sfreq=128), strategy="nacd")
learner.fit(X, y, subjects=metadata["subject"], X_target_unlabeled=pool)
print(f"Simulated accuracy with no labels: {learner.score(test, y_new[40:]):.2f}")
asked = learner.query(pool, batch_size=16)
learner.teach(pool[asked], y_new[asked])  # in real life, the subject supplies these
print(f"With 16 labels: {learner.score(test, y_new[40:]):.2f}")
