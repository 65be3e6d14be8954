"""NACD against Chen's steps, and what the learner hands to a transfer model."""

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from mne_ensemble import ActiveLearner


class Columns(ClassifierMixin, BaseEstimator):
    """A trial's values are its scores, so that they can be planted."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def decision_function(self, X):
        return X


def nacd(pool, batch_size, fill):
    """Every class has the mean scores 0 and 4: its interval lies between, and its midpoint is 2."""
    learner = ActiveLearner(Columns(), {"name": "nacd", "fill": fill})
    return learner.fit(4 * np.eye(3), [0, 1, 2]).query(pool, batch_size).tolist()


def test_only_trials_between_the_class_means_are_asked_for():
    pool = [[4.1, 9, 9], [3.9, 9, 9], [9, -0.1, 9], [9, 0.1, 9], [9, 9, 4.1]]
    assert sorted(nacd(pool, 6, fill=False)) == [1, 3]


def test_the_classes_share_a_full_batch():
    pool = [[2.0, 9, 9], [2.1, 9, 9], [2.2, 9, 9], [9, 3, 9], [9, 9, 3.5], [9, 5, 9]]
    assert sorted(nacd(pool, 3, fill=True)) == [0, 3, 4]
    assert sorted(nacd(pool, 5, fill=True)) == [0, 1, 2, 3, 4]


def test_a_transfer_model_gets_the_subjects_and_each_target_trial_once():
    class Spy(Columns):
        def fit(self, X, y, subjects, X_target_unlabeled, X_target_labeled, y_target_labeled):
            self.given_ = subjects, X_target_unlabeled, X_target_labeled, y_target_labeled
            return super().fit(X, y)

    sources, target = np.random.default_rng(0).normal(size=(2, 12, 3))
    subjects = np.arange(12) // 4
    learner = ActiveLearner(Spy()).fit(
        sources, np.arange(12) % 3, subjects=subjects, X_target_unlabeled=target
    )
    learner.teach(target[[7, 2]], [1, 0]).teach(target[[5]], [2])
    expected = subjects, np.delete(target, [7, 2, 5], axis=0), target[[7, 2, 5]], [1, 0, 2]
    for found, wanted in zip(learner.estimator_.given_, expected, strict=True):
        np.testing.assert_array_equal(found, wanted)
