"""Majority voting, and Karch's family of weighted votes."""

from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._core.calibration import calibration_slope
from .._core.diagnostics import balanced_accuracies, chance_p_value, mutual_information
from .._core.labels import class_priors
from .._core.options import check_choice, check_range
from .._core.predictions import Predictions
from .._core.scores import safe_log
from .._core.types import Array
from ._base import BaseCombiner, tie_breaker, weighted_sum


def log_odds_weights(accuracy: Array, n_classes: int, n_trials: int) -> Array:
    """Return the optimal weights of independent members. They are zero at chance."""
    accuracy = np.clip(accuracy, 0.5 / (n_trials + 1), 1 - 0.5 / (n_trials + 1))
    return np.log(accuracy * (n_classes - 1) / (1 - accuracy))


def harmonic_weights(accuracy: Array) -> Array:
    """Return one over each member's rank. Tied members share their places."""
    _, tie, sizes = np.unique(-accuracy.round(12), return_inverse=True, return_counts=True)
    by_place = 1 / np.arange(1, len(accuracy) + 1)
    return (np.add.reduceat(by_place, np.cumsum(sizes) - sizes) / sizes)[tie]


def redundancy(joint_counts: Array, normalized: bool) -> Array:
    """Return one plus the information that each member shares with the others (eq. 3.3.1)."""
    information = mutual_information(joint_counts)
    if normalized:
        entropy = np.diag(information)
        information = information / np.maximum(np.minimum.outer(entropy, entropy), 1e-9)
    return 1 + information.sum(axis=1) - np.diag(information)


class WeightedVote(BaseCombiner):
    """A weighted vote, after Karch (2012), sections 2.3.2 and 3.3.

    The names ``"mv"``, ``"smv"``, ``"wmv"``, ``"swmv"``, ``"dwmv"``, ``"dswmv"``, ``"hswv"``,
    ``"dhswv"`` and ``"rwv"`` are presets of this class: *s* sets ``significant_only`` and *d*
    sets ``dependent``. Equal votes are ordered by the members' mean probability.

    Parameters
    ----------
    weighting : {"log-odds", "equal", "harmonic", "random"}, default="log-odds"
        ``log(p (L - 1) / (1 - p))`` for a balanced accuracy ``p`` among ``L`` classes, one, one
        over the member's rank, or a uniform draw.
    significant_only : bool, default=False
        Whether only members that beat chance may vote. If none does, the best one decides.
    dependent : bool, default=False
        Whether to divide each weight by one plus the member's mutual information with the others.
    normalized : bool, default=False
        Whether that information is relative to the smaller of the two entropies.
    soft : bool, default=False
        Whether to weigh the members' probabilities instead of their votes.
    alpha : float, default=0.05
        The level of the test against chance.
    priors : "balanced", "empirical" or array-like, shape (n_classes,), default="balanced"
        The classes' probabilities, whose logarithm joins a supervised vote (eq. 2.3.1).
    random_state : int, default=0
        Seeds random weights.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        The weights.

    Notes
    -----
    With ``L`` classes, a member of balanced accuracy ``p``, kept off 0 and 1, has the weight
    ``log(p (L - 1) / (1 - p))`` (eq. 2.3.1), or one over its rank, or a random one. Where only
    members that beat chance at 5% may vote and none does, the best one decides. For dependence, a
    weight is divided by one plus the member's mutual information with each other member, in bits
    (eq. 3.3.1). Exact ties of bare labels go to the first class.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def __init__(
        self,
        weighting: str = "log-odds",
        *,
        significant_only: bool = False,
        dependent: bool = False,
        normalized: bool = False,
        soft: bool = False,
        alpha: float = 0.05,
        priors: Any = "balanced",
        random_state: Any = 0,
    ) -> None:
        self.weighting = weighting
        self.significant_only = significant_only
        self.dependent = dependent
        self.normalized = normalized
        self.soft = soft
        self.alpha = alpha
        self.priors = priors
        self.random_state = random_state

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return self.significant_only or self.weighting not in ("equal", "random")

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Weigh the members."""
        check_choice("weighting", self.weighting, ["log-odds", "equal", "harmonic", "random"])
        check_range("alpha", self.alpha, 0, 1)
        _, n_members, n_classes = predictions.shape
        weights = np.ones(n_members)
        if self.weighting == "random":
            weights = check_random_state(self.random_state).uniform(size=n_members)
        if self.supervised:
            weights = self._supervised_weights(predictions.confusion_counts(y), weights, len(y))
        if self.dependent:
            weights = weights / redundancy(predictions.joint_counts, self.normalized)
        self.weights_ = weights
        if self.supervised:
            self.log_priors_ = safe_log(class_priors(self.priors, y, n_classes))
            self.slope_ = calibration_slope(self._support(predictions), y)

    def combine(self, predictions: Predictions) -> Array:
        """Return calibrated logits, or without labels the logarithm of the fraction of the vote."""
        if self.supervised:
            # Log-odds weights are on the prior's scale (eq. 2.3.1). Others only once calibrated.
            scale = self.slope_ if self.weighting == "log-odds" else 1.0
            return self.slope_ * self._support(predictions) + scale * self.log_priors_
        return safe_log(self._support(predictions))

    def _supervised_weights(self, confusions: Array, weights: Array, n_trials: int) -> Array:
        accuracy = balanced_accuracies(confusions)
        if self.weighting == "log-odds":
            weights = log_odds_weights(accuracy, confusions.shape[1], n_trials)
        elif self.weighting == "harmonic":
            weights = harmonic_weights(accuracy)
        if not self.significant_only:
            return weights
        significant = chance_p_value(accuracy, confusions.sum(axis=2)) < self.alpha
        if significant.any():
            return weights * significant
        return (accuracy >= accuracy.max() - 1e-12).astype(float)

    def _support(self, predictions: Predictions) -> Array:
        votes = predictions.probabilities if self.soft else predictions.one_hot
        return weighted_sum(votes, self.weights_) + tie_breaker(predictions)
