"""Combiners that choose members: the best one, or an accurate and diverse few."""

import numpy as np

from .._core.diagnostics import balanced_accuracies, mutual_information
from .._core.labels import balanced_weights
from .._core.options import check_count
from .._core.predictions import Predictions
from .._core.scores import safe_log
from .._core.types import Array
from ._base import BaseCombiner, tie_breaker, weighted_sum


def rank_members(predictions: Predictions, codes: Array) -> Array:
    """Order the members by balanced accuracy, and ties by their belief in the true classes."""
    accuracy = balanced_accuracies(predictions.confusion_counts(codes))
    belief = balanced_weights(codes) @ predictions.probabilities[np.arange(len(codes)), :, codes]
    return np.lexsort((-belief, -accuracy.round(12)))


def information_theoretic_team(relevance: Array, shared: Array, size: int) -> list[int]:
    """Start from the most informative member, and add the pairs that maximise eq. 2.3.7."""
    team = [int(relevance.argmax())]
    while len(team) + 2 <= min(size, len(relevance)):
        n = len(team) + 2
        accuracy = (relevance[team].sum() + np.add.outer(relevance, relevance)) / n
        with_team = shared[team].sum(axis=0)
        within = np.triu(shared[np.ix_(team, team)], 1).sum()
        overlap = (within + np.add.outer(with_team, with_team) + shared) / (n * (n - 1) / 2)
        score = np.triu((1 + accuracy) ** 3 / (overlap + 1e-12), 1)
        score[team] = score[:, team] = 0
        team += map(int, np.unravel_index(score.argmax(), score.shape))
    return team


class SelectBest(BaseCombiner):
    """The scores of the member with the best balanced accuracy (``"select-best"``).

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        One for that member, zero for the others.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Choose the member."""
        self.used_members_ = np.arange(predictions.shape[1]) == rank_members(predictions, y)[0]
        self.weights_ = self.used_members_.astype(float)

    def combine(self, predictions: Predictions) -> Array:
        """Return that member's log-probabilities, shape (n_trials, n_classes)."""
        return safe_log(weighted_sum(predictions.probabilities, self.weights_))


class InformationTheoretic(BaseCombiner):
    """The majority vote of an accurate and diverse subset (``"itc"``).

    After Meynet and Thiran (2010), as in algorithm 2.2 of Karch (2012). The score rewards
    members that share nothing with the others, so it also picks noise and constant members.

    Parameters
    ----------
    n_members : int, default=7
        The size of the subset. It is rounded down to an odd number that the bank can supply.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        One for the chosen members, zero for the others.

    Notes
    -----
    Members are added in pairs to maximise ``(1 + accuracy)^3 diversity``. For ``K`` members that
    takes ``(K - 1) / 2`` pairs, which corrects the thesis.

    References
    ----------
    Meynet and Thiran (2010). Information theoretic combination of pattern classifiers. Pattern
    Recognition 43(10), 3412-3421.

    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def __init__(self, n_members: int = 7) -> None:
        self.n_members = n_members

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Choose the members."""
        check_count("n_members", self.n_members)
        relevance = mutual_information(predictions.confusion_counts(y))
        shared = mutual_information(predictions.joint_counts)
        self.weights_ = np.zeros(len(relevance))
        self.weights_[information_theoretic_team(relevance, shared, self.n_members)] = 1

    def combine(self, predictions: Predictions) -> Array:
        """Return the logarithm of their fraction of the vote, shape (n_trials, n_classes)."""
        return safe_log(weighted_sum(predictions.one_hot, self.weights_) + tie_breaker(predictions))
