"""The spectral meta-learner for several classes."""

import numpy as np

from .._core.predictions import Predictions
from .._core.scores import safe_log
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from .._core.votes.rank_one import majority_sign, vote_moments
from ._base import tie_breaker, weighted_sum
from ._unsupervised import UnsupervisedCombiner


def one_vs_rest_weights(predictions: Predictions) -> Array:
    """Average, over the classes, the leading eigenvector of the votes for that class."""
    vectors = []
    for code in range(predictions.shape[2]):
        values, basis = np.linalg.eigh(vote_moments(predictions, code)[1])
        if values[-1] > 1e-12:  # a class that nobody names says nothing
            leading = np.maximum(majority_sign(basis[:, -1]), 0)
            vectors.append(leading / leading.sum())
    return np.mean(vectors, axis=0) if vectors else np.ones(predictions.shape[1])


class SpectralOneVsRest(UnsupervisedCombiner):
    """A mean weighted without labels, for any number of classes (``"sml-ovr"``).

    After Li, Wu et al. (2026). A member that goes against the majority gets no weight, where
    their code would take its absolute value.

    Parameters
    ----------
    soft : bool, default=True
        Whether to average the members' probabilities, where they have any, or their votes.
    min_batch : int or None, default=30
        An ensemble estimates anew from every test batch of at least this many trials.

    Attributes
    ----------
    weights_ : ndarray, shape (n_members,)
        The weights of the mean.

    References
    ----------
    Li, Wu et al. (2026). Black-box test-time ensemble. As in their code, TestEnsemble.
    """

    _tempered = False  # a mean is no product of dependent votes

    def __init__(self, *, soft: bool = True, min_batch: int | None = 30) -> None:
        self.soft = soft
        self.min_batch = min_batch

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        distinct = predictions.take(members=members.indices)
        n_members = distinct.shape[1]
        weights = one_vs_rest_weights(distinct) if members.informative else np.ones(n_members)
        weights = members.divide(weights)
        self.weights_ = weights / weights.sum()

    def _evidence(self, predictions: Predictions) -> Array:
        votes = predictions.probabilities if self.soft else predictions.one_hot
        return safe_log(weighted_sum(votes, self.weights_) + tie_breaker(predictions))
