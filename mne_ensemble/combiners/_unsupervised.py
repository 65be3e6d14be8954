"""The base of the combiners that estimate the members' accuracies, in a batch or a stream."""

from typing import Any, Self

import numpy as np

from .._core.predictions import Predictions
from .._core.types import Array
from ..accuracy._base import Roster
from ._base import BaseCombiner

WINDOW = 2000  # trials of a stream that are remembered
REFIT_SHARE = 0.05  # of those, how many may be new before the next refit


class UnsupervisedCombiner(BaseCombiner):
    """A combiner that learns from votes alone. Subclasses write ``_estimate`` and ``combine``."""

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return False

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Estimate the members' accuracies from their votes."""
        self._estimate(predictions, Roster(predictions))
        self._recent, self._n_new = self._remembered(predictions)[-WINDOW:].copy(), 0

    def partial_fit(self, X: Any, y: Any = None, classes: Any = None) -> Self:
        """Learn from the next trials of a stream, at a cost that does not grow with it.

        The last 2,000 trials are remembered, and refitted whenever a twentieth of them are new.
        Unlike running counts, this recovers from a poor start and follows members that change.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores.
        y : None
            Ignored.
        classes : array-like, shape (n_classes,), default=None
            All labels. Give them in the first call, unless its votes show every class.

        Returns
        -------
        self : object
            The updated combiner.
        """
        if not hasattr(self, "_recent"):
            if Predictions.read(X, classes).shape[2] < 2:
                raise ValueError("The first votes show one class. Name them all with classes=.")
            return self.fit(X, classes=classes)
        new = self._remembered(self._read(X))
        self._recent = np.concatenate([self._recent, new])[-max(WINDOW, len(new)) :]
        self._n_new += len(new)
        if self._n_new >= REFIT_SHARE * len(self._recent):
            self.learn(Predictions(self._recent, self.classes_), np.empty(0))
        return self

    def _estimate(self, predictions: Predictions, roster: Roster) -> None:
        raise NotImplementedError

    def _remembered(self, predictions: Predictions) -> Array:
        """Return as much of the trials as a refit needs."""
        return predictions.votes
