"""Adaptive boosting of a fixed set of members."""

import numpy as np

from .._core.calibration import calibration_slope
from .._core.labels import balanced_weights
from .._core.predictions import Predictions
from .._core.types import Array
from ._base import BaseCombiner, tie_breaker, weighted_sum
from ._selection import rank_members
from ._voting import log_odds_weights


def boosting_weights(predictions: Predictions, codes: Array) -> Array:
    """Take each member once, the best on the reweighted trials first. Return their weights."""
    n_trials, n_members, n_classes = predictions.shape
    order = rank_members(predictions, codes)
    # A missing vote counts as a guess.
    right = np.where(predictions.present, predictions.votes == codes[:, None], 1 / n_classes)
    right = np.ascontiguousarray(right.T[order])
    importance = balanced_weights(codes)
    weights, waiting = np.zeros(n_members), np.ones(n_members, dtype=bool)
    for _ in range(n_members):
        accuracy = right @ importance
        best = np.where(waiting, accuracy.round(12), -1).argmax()
        waiting[best] = False
        weight = log_odds_weights(accuracy[best], n_classes, n_trials) / 2
        weights[order[best]] = weight
        importance = importance * np.exp(weight * (1 - 2 * right[best]))
        importance /= importance.sum()
    return weights


class FixedBoosting(BaseCombiner):
    """Fixed adaptive boosting (``"fab"``): algorithm 2.1 of Karch (2012).

    The trials start with class-balanced importance. Beyond two classes the weights gain the
    term ``log(L - 1)``, so that guessing still earns none.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        The weights of the vote.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.

    Freund and Schapire (1997). A decision-theoretic generalization of on-line learning and an
    application to boosting. Journal of Computer and System Sciences 55(1), 119-139.
    """

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Weigh the members."""
        self.weights_ = boosting_weights(predictions, y)
        self.slope_ = calibration_slope(weighted_sum(predictions.one_hot, self.weights_), y)

    def combine(self, predictions: Predictions) -> Array:
        """Return the calibrated vote, shape (n_trials, n_classes)."""
        support = weighted_sum(predictions.one_hot, self.weights_)
        return self.slope_ * (support + tie_breaker(predictions))
