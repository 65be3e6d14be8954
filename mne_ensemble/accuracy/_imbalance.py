"""Sensitivities and specificities, by way of the class imbalance (i-SML)."""

import numpy as np

from .._core.options import check_range
from .._core.predictions import Predictions
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from .._core.votes.rank_one import rank_one_factor, vote_moments
from ._base import BaseAccuracy

MARGIN = 0.01  # estimates stay this far from 0 and 1


def recalls(means: Array, factor: Array, imbalance: float) -> Array:
    """Return specificity and sensitivity for a given ``P(+1) - P(-1)``, shape (members, 2)."""
    ratio = np.sqrt((1 - imbalance) / (1 + imbalance))
    both = np.column_stack([1 - means + factor / ratio, 1 + means + factor * ratio]) / 2
    return np.clip(both, MARGIN, 1 - MARGIN)


def log_tables(recall: Array) -> Array:
    """Return log P(vote | class) as a matrix for flattened indicators, shape (members * 2, 2)."""
    right = recall[:, None, :]
    return np.log(np.where(np.eye(2, dtype=bool), right, 1 - right)).reshape(-1, 2)


def likelihood_imbalance(predictions: Predictions, means: Array, factor: Array) -> float:
    """Scan for the imbalance of greatest likelihood, which need not be concave."""
    indicators = predictions.one_hot.reshape(len(predictions), -1)

    def likelihood(imbalance: float) -> float:
        logits = log_tables(recalls(means, factor, imbalance)).T @ indicators.T
        logits += np.log([[1 - imbalance], [1 + imbalance]])
        return float(np.logaddexp(logits[0], logits[1]).sum())

    best = 0.0
    for step, reach in ((0.05, 19), (0.01, 4)):
        best = max(best + step * np.arange(-reach, reach + 1), key=likelihood)
    return best


def estimate_recalls(
    predictions: Predictions, imbalance: float | None = None
) -> tuple[Array, float]:
    """Return i-SML's specificities and sensitivities, shape (members, 2), and the imbalance."""
    means, covariance = vote_moments(predictions)
    factor = rank_one_factor(covariance)
    if len(factor) < 3 or not covariance.any():
        return recalls(np.zeros(len(factor)), factor, 0.0), imbalance or 0.0
    if imbalance is None:
        imbalance = likelihood_imbalance(predictions, means, factor)
    return recalls(means, factor, imbalance), imbalance


class Imbalance(BaseAccuracy):
    """The improved spectral estimate (``"imbalance"``), after Jaffe, Nadler and Kluger (2015).

    It is for two classes. The second of ``classes_`` is the positive one.

    Parameters
    ----------
    positive_rate : float, default=None
        The fraction of the positive class, if the design fixes it. By default it is estimated by
        restricted likelihood.

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        The labels.
    accuracy_ : ndarray, shape (n_members,)
        The estimated balanced accuracies.
    sensitivity_ : ndarray, shape (n_members,)
        The recall of the positive class.
    specificity_ : ndarray, shape (n_members,)
        The recall of the other.
    positive_rate_ : float
        The fraction of the positive class.

    Notes
    -----
    Sensitivity and specificity follow from the ``"spectral"`` estimate, the mean votes, and the
    class imbalance of greatest likelihood. This is as in the paper, and not as in its code.

    References
    ----------
    Jaffe, Nadler and Kluger (2015). Estimating the accuracies of multiple classifiers without
    labeled data. AISTATS.
    """

    def __init__(self, positive_rate: float | None = None) -> None:
        self.positive_rate = positive_rate

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        known = None
        if self.positive_rate is not None:
            check_range("positive_rate", self.positive_rate, 1e-6, 1 - 1e-6)
            known = 2 * self.positive_rate - 1
        recall, imbalance = estimate_recalls(predictions, known)
        self.specificity_, self.sensitivity_ = members.expand(recall, 0.5).T
        self.accuracy_ = (self.specificity_ + self.sensitivity_) / 2
        self.positive_rate_ = (1 + imbalance) / 2
