"""The base of the accuracy estimators, and the members that an estimate can rest on."""

from typing import Any, ClassVar, Self

import numpy as np

from .._checks.predictions import Predictions
from .._checks.types import Array
from .._host.estimator import Estimator


class Roster:
    """The distinct, non-constant members.

    Estimates without labels read agreement as accuracy. Copies of a member agree perfectly and
    would look infallible, and so would constant members.

    Attributes
    ----------
    distinct : ndarray of int
        One member for each distinct, varying column of votes. If no column varies, all members.
    shares : ndarray, shape (n_members,)
        One over the number of a member's copies, or zero if it is constant.
    """

    def __init__(self, predictions: Predictions) -> None:
        agreements = np.einsum("ijkk->ij", predictions.joint_counts)
        n_votes = np.diag(agreements)
        self._named = np.einsum("iikk->ik", predictions.joint_counts) > 0
        varies = self._named.sum(axis=1) > 1
        original = ((agreements == n_votes) & (agreements == n_votes[:, None])).argmax(axis=1)
        if not varies.any():
            varies, original = ~varies, np.arange(len(varies))
        self.distinct, self._source = np.unique(original[varies], return_inverse=True)
        self._varies = varies
        self.shares = np.where(varies, 1 / np.bincount(original)[original], 0)

    def spread(self, values: Array, constant: float) -> Array:
        """Give every member the value of the one that stood for it."""
        spread = np.full((len(self.shares), *values.shape[1:]), constant, dtype=float)
        spread[self._varies] = values[self._source]
        return spread

    def share(self, weights: Array) -> Array:
        """Divide each distinct member's weights among its copies."""
        return (self.spread(weights, 0.0).T * self.shares).T

    def admit(self, predictions: Predictions) -> None:
        """Give a vote to members that were constant until these trials."""
        self._named |= predictions.one_hot.any(axis=0)
        self.shares[(self.shares == 0) & (self._named.sum(axis=1) > 1)] = 1


class BaseAccuracy(Estimator):
    """Estimate the members' accuracies from their votes alone."""

    _two_classes_only: ClassVar[bool] = True

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate.

        Most members must beat chance. A constant member is at chance, and copies of a member
        count once. Fewer than three distinct members cannot be told apart: they all get the
        accuracy that would explain their agreement.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores. ``None``, NaN and masked entries are missing votes.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        predictions = Predictions.read(X)
        self.classes_ = predictions.classes
        if len(self.classes_) < 2:
            raise ValueError("All votes name one class, which says nothing about accuracy.")
        if self._two_classes_only and len(self.classes_) > 2:
            raise ValueError(
                f"{type(self).__name__} is for two classes only, but there are "
                f"{len(self.classes_)}. The 'agreement' estimator and the combiners 'arimle', "
                "'sml-ovr' and 'dawid-skene' take any number."
            )
        roster = Roster(predictions)
        distinct = predictions.take(members=roster.distinct)
        self._estimate(distinct, roster)
        return self

    def _estimate(self, predictions: Predictions, roster: Roster) -> None:
        """Set the fitted attributes, from the distinct members' predictions."""
        raise NotImplementedError
