"""The base of the combiners that estimate the members' accuracies, in a batch or a stream."""

from typing import Any, Self

import numpy as np

from .._core.predictions import Predictions
from .._core.types import Array
from .._core.votes.dependence import has_blocs, residual_covariance, sample_predictions
from .._core.votes.distinct import DistinctMembers
from .._core.warnings import warn
from ._base import BaseCombiner

CLEAR = 0.05  # departure from independence, in correlation, that draws a warning
WINDOW = 2000  # trials of a stream that are remembered
REFIT_FRACTION = 0.05  # of those, how many may be new before the next refit


class UnsupervisedCombiner(BaseCombiner):
    """A combiner that learns from votes alone. Subclasses write ``_estimate`` and ``_evidence``."""

    weights_: Array
    _assumes_independence = True
    _tempered = True
    _temperature = 1.0
    _reach = 1.0

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return False

    @property
    def logit_scale_(self) -> float:
        """The largest difference of logits on the trials of ``fit``."""
        if not hasattr(self, "classes_"):
            raise AttributeError("logit_scale_ is set by fit.")
        return self._reach

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Estimate the members' accuracies from their votes."""
        members = DistinctMembers(predictions)
        if members.undecided:
            warn(
                "Most members vote alike, while the others agree on something else. The result is "
                "the majority vote. If the first are copies of one member, pass that member once."
            )
        self._estimate(predictions, members)
        if members.informative and self._contradicts_majority(
            sample_predictions(predictions), members
        ):
            members.fall_back_to_majority()
            self._estimate(predictions, members)
        distinct = predictions.take(members=members.indices)
        if self._assumes_independence and members.informative and has_blocs(distinct, CLEAR):
            warn(
                "The members vote in blocs, but this combiner assumes that they err independently. "
                "It may do worse than their majority. Prefer the combiner 'consensus'."
            )
        if self._tempered:
            self._temper(sample_predictions(predictions))
        self._recent, self._n_new = self._remembered(predictions)[-WINDOW:].copy(), 0

    def combine(self, predictions: Predictions) -> Array:
        """Return log-likelihoods, tempered for the members' dependence, (n_trials, n_classes)."""
        return self._evidence(predictions) / self._temperature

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
        if self._n_new >= REFIT_FRACTION * len(self._recent):
            self.learn(Predictions(self._recent, self.classes_), np.empty(0))
        return self

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        raise NotImplementedError

    def _evidence(self, predictions: Predictions) -> Array:
        """Return logits as if the members were independent."""
        raise NotImplementedError

    def _contradicts_majority(self, predictions: Predictions, members: DistinctMembers) -> bool:
        """Tell whether most members agree closely, but the estimate gives other labels.

        The estimate has then followed a bloc of members that agree on noise.
        """
        votes = predictions.one_hot[:, members.indices].swapaxes(0, 1)
        one_hot, core = np.eye(votes.shape[2]), votes
        for _ in range(3):  # from all members to the half, and one, that agree best
            labels = one_hot[core.sum(axis=0).argmax(axis=1)]
            agreement = np.array([_kappa(own, labels) for own in votes])
            closest = np.argsort(-agreement)[: len(votes) // 2 + 1]
            core = votes[closest]
        least = agreement[closest].min()
        own = one_hot[self._evidence(predictions).argmax(axis=1)]
        return bool(least > 0.5 and _kappa(own, labels) < least - 0.05)

    def _temper(self, predictions: Predictions) -> None:
        """Divide the evidence by how much more it varies within a class than its terms would."""
        logits, weights = self._evidence(predictions), self.weights_
        covariance = residual_covariance(
            predictions, np.eye(logits.shape[1])[logits.argmax(axis=1)]
        )
        alone = weights**2 @ np.diag(covariance)
        self._temperature = (
            max(1.0, float(weights @ covariance @ weights / alone)) if alone > 1e-12 else 1.0
        )
        self._reach = float(np.ptp(logits, axis=1).max()) / self._temperature or 1.0

    def _remembered(self, predictions: Predictions) -> Array:
        """Return as much of the trials as a refit needs."""
        return predictions.votes


def _kappa(first: Array, second: Array) -> float:
    """Return Cohen's agreement beyond chance of two sets of indicators, where the first has any."""
    joint = first.T @ second / max(first.sum(), 1)
    chance = joint.sum(axis=0) @ joint.sum(axis=1)
    return float((np.trace(joint) - chance) / max(1 - chance, 1e-9))
