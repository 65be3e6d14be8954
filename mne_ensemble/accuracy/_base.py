"""The base of the accuracy estimators."""

from typing import Any, ClassVar, Self

from .._core.estimator import Estimator
from .._core.predictions import Predictions
from .._core.votes.distinct import DistinctMembers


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
        members = DistinctMembers(predictions)
        distinct = predictions.take(members=members.indices)
        self._estimate(distinct, members)
        return self

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        """Set the fitted attributes, from the distinct members' predictions."""
        raise NotImplementedError
