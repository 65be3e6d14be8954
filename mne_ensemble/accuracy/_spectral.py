"""Balanced accuracies from the leading eigenvector of the votes' covariance."""

import numpy as np

from .._core.predictions import Predictions
from .._core.votes.distinct import DistinctMembers
from .._core.votes.rank_one import rank_one_factor, tensor_imbalance, vote_moments
from ._base import BaseAccuracy


class Spectral(BaseAccuracy):
    """The spectral meta-learner's estimate (``"spectral"``), after Parisi et al. (2014).

    Off its diagonal, the covariance of independent two-class votes is ``v v'``, with
    ``v = sqrt(1 - b^2) (2 * accuracy - 1)``. The class imbalance ``b`` only scales the estimates.
    It comes from the third moments, as in Jaffe et al. (2015).

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        The labels.
    accuracy_ : ndarray, shape (n_members,)
        The estimated balanced accuracies.

    References
    ----------
    Parisi, Strino, Nadler and Kluger (2014). Ranking and combining multiple predictors without
    labeled data. PNAS 111(4), 1253-1258.

    Jaffe, Nadler and Kluger (2015). Estimating the accuracies of multiple classifiers without
    labeled data. AISTATS.
    """

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        factor = rank_one_factor(vote_moments(predictions)[1])
        imbalance = tensor_imbalance(predictions, factor, np.arange(len(factor)))
        skill = factor / max(np.sqrt(1 - imbalance**2), np.abs(factor).max())
        self.accuracy_ = members.expand((1 + skill) / 2, 0.5)
