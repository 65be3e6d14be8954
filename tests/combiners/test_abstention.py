import numpy as np
import pytest
from helpers import member_scores
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression

from mne_ensemble._core.abstention import best_threshold, mask_uncertain
from mne_ensemble._core.calibration import with_frequencies
from mne_ensemble.combiners import AbstainingCombiner
from mne_ensemble.evaluation import coverage, risk_coverage_curve, weighted_accuracy


@pytest.mark.parametrize("cost", [0.0, 0.1, 0.3, 0.5, 1.0])
def test_no_threshold_on_a_fine_grid_is_better(cost):
    scores, y = member_scores([1.0], 300, 3)

    def score(threshold):
        return weighted_accuracy(y, mask_uncertain(scores[:, 0], np.arange(3), threshold), cost)

    found = best_threshold(scores[:, 0], y, cost)
    assert 0 <= found < 1
    assert score(found) >= max(map(score, np.linspace(0, 0.999, 1000))) - 1e-12


@pytest.mark.parametrize("name", ["default", "choquet", "dswmv", "arimle", "mean"])
def test_answers_are_safer_and_abstaining_pays(name):
    scores, y = member_scores([0.8, 0.7, 0.6, 0.5], 3000, 3)
    labels = np.array([-1, 0, 1])[y]
    fusion = AbstainingCombiner(name, 0.2).fit(scores[:1000], labels[:1000])
    answers, plain = fusion.predict_or_abstain(scores[1000:]), fusion.predict(scores[1000:])
    assert 0.1 < coverage(answers) < 0.9
    assert np.mean(answers != labels[1000:]) < np.mean(plain != labels[1000:]) - 0.05
    assert weighted_accuracy(labels[1000:], answers, 0.2) > np.mean(plain == labels[1000:])


class Memoriser(ClassifierMixin, BaseEstimator):
    """Certain and right on its training trials, and a hesitant guesser on others."""

    def fit(self, scores, y):
        self.classes_, self.seen_ = np.unique(y), dict(zip(scores[:, 0, 0], y, strict=True))
        return self

    def predict_proba(self, scores):
        second = np.array([self.seen_.get(key, 0.6) for key in scores[:, 0, 0]])
        return np.column_stack([1 - second, second])


def test_the_threshold_comes_from_unseen_decisions():
    assert AbstainingCombiner(Memoriser(), 0.2).fit(*member_scores([0])).threshold_ > 0.2


def test_eq_9_and_the_risk_coverage_curve():
    answers = np.ma.MaskedArray(list("aabb"), [False, False, False, True])
    assert weighted_accuracy(list("abba"), answers) == 1 - 0.25 - 0.5 * 0.25
    assert coverage(answers) == 0.75
    probabilities = [[0.9, 0.1], [0.2, 0.8], [0.8, 0.2], [0.4, 0.6]]
    covered, risk = risk_coverage_curve(list("abba"), probabilities, ["a", "b"])
    np.testing.assert_allclose([covered, risk], [[0.25, 0.75, 1], [0, 1 / 3, 0.5]])


def test_exact_ties_do_not_hide_a_better_threshold():
    probabilities = np.array([[0.5, 0.5]] * 10 + [[0.6, 0.4]] * 4)
    assert best_threshold(probabilities, np.array([0] * 10 + [1] * 4), 0.5) > 0.2


def test_giving_scores_the_classes_frequencies_is_a_logistic_regression():
    y = (np.arange(600) % 6 == 0).astype(int)
    odds = np.random.default_rng(0).normal(size=600) + y
    logits = np.column_stack([0 * odds, odds])
    expected = LogisticRegression(C=1e6).fit(odds[:, None], y).decision_function(odds[:, None])
    np.testing.assert_allclose(
        np.diff(with_frequencies(logits, y)(logits))[:, 0], expected, atol=0.01
    )
