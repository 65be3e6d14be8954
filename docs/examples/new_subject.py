"""Decode a new subject from other people's labels, and then ask for a few of its own."""

from moabb.paradigms import LeftRightImagery

from mne_ensemble import ActiveLearner, TransferEnsemble
from mne_ensemble.datasets import SimulatedImagery

dataset = SimulatedImagery(n_subjects=4, n_sessions=1, n_trials=80, strength=1.5)
paradigm = LeftRightImagery(fmin=1, fmax=45)
X, y, metadata = paradigm.get_data(dataset, subjects=[1, 2, 3])
X_new, y_new, _ = paradigm.get_data(dataset, subjects=[4])
pool, test = X_new[:40], X_new[40:]

learner = ActiveLearner(TransferEnsemble(sfreq=128), strategy="nacd")
learner.fit(X, y, subjects=metadata["subject"], X_target_unlabeled=pool)
print(f"Simulated accuracy with no labels: {learner.score(test, y_new[40:]):.2f}")

for _ in range(2):
    asked = learner.query(pool, batch_size=8)
    learner.teach(pool[asked], y_new[asked])  # in real life, the subject supplies these
    print(f"with {len(learner.y_labeled_)} labels: {learner.score(test, y_new[40:]):.2f}")
