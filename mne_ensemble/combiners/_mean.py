"""Means of the members' probabilities: plain, and over a greedy selection."""

import numpy as np

from .._core.labels import balanced_weights
from .._core.options import check_count
from .._core.predictions import Predictions
from .._core.scores import safe_log
from .._core.types import Array
from ._base import BaseCombiner, weighted_sum


def greedy_selection(probabilities: Array, codes: Array, n_rounds: int) -> Array:
    """Return how often each member is in the best prefix of a greedy sequence."""
    errors = probabilities - np.eye(probabilities.shape[2])[codes][:, None]
    errors *= np.sqrt(balanced_weights(codes))[:, None, None]
    rows = errors.swapaxes(0, 1).reshape(errors.shape[1], -1)
    gram = rows @ rows.T
    counts = np.zeros(len(gram))
    best, least = counts, np.inf
    for size in range(1, n_rounds + 1):
        losses = (counts @ gram @ counts + 2 * gram @ counts + np.diag(gram)) / size**2
        counts = counts + (np.arange(len(gram)) == (losses - 1e-12 * (counts > 0)).argmin())
        if losses.min() < least - 1e-12:
            best, least = counts, losses.min()
    return best


class MeanProbability(BaseCombiner):
    """The mean of the members' probabilities (``"mean"``). It needs no labels.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        All equal.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return False

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Weigh all members alike."""
        self.weights_ = np.full(predictions.shape[1], 1 / predictions.shape[1])

    def combine(self, predictions: Predictions) -> Array:
        """Return the logarithm of the mean, shape (n_trials, n_classes)."""
        return safe_log(weighted_sum(predictions.probabilities, self.weights_))


class GreedySelection(BaseCombiner):
    """Ensemble selection with replacement (``"greedy"``), after Caruana et al. (2004).

    Each round adds the member that most lowers the class-balanced Brier score of the mean. The
    best prefix is kept, and ties go to members that are already in.

    Parameters
    ----------
    n_rounds : int, default=50
        How many members are added, repeats included.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        Each member's fraction of the selection.

    References
    ----------
    Caruana, Niculescu-Mizil, Crew and Ksikes (2004). Ensemble selection from libraries of models.
    As documented in amltk.
    """

    def __init__(self, n_rounds: int = 50) -> None:
        self.n_rounds = n_rounds

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Select the members."""
        check_count("n_rounds", self.n_rounds)
        counts = greedy_selection(predictions.probabilities, y, self.n_rounds)
        self.weights_ = counts / counts.sum()
        self.used_members_ = counts > 0

    def combine(self, predictions: Predictions) -> Array:
        """Return the logarithm of the weighted mean, shape (n_trials, n_classes)."""
        return safe_log(weighted_sum(predictions.probabilities, self.weights_))
