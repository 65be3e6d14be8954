"""The sources' fitted models. Each voter is one source's weighted sum of the same members."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._core.scores import centred, softmax
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.jobs import attempt
from .._engine.stages import Learner
from .alignment import Rows


@dataclass(frozen=True)
class StackedModels(Stored):
    """One member, as each source trained it. Linear models are stacked into one matrix."""

    view: int
    n_voters: int
    classes: Array
    learners: dict[int, Learner]  # by voter
    weights: Array | None = None  # (features, voters * classes)
    offsets: Array | None = None

    @classmethod
    def of(cls, view: int, learners: list[Learner | None], classes: Array) -> Self:
        """Stack a learner for each voter. A voter without one gets logits of zero."""
        present = {voter: learner for voter, learner in enumerate(learners) if learner is not None}
        if not present or not _are_linear(list(present.values())):
            return cls(view, len(learners), classes, present)
        n_features = np.shape(next(iter(present.values())).classifier.coef_)[-1]
        weights = np.zeros((len(learners), len(classes), n_features + 1))
        for voter, learner in present.items():
            model = learner.classifier
            weights[voter, classes.searchsorted(model.classes_)] = _coefficients(model)
        flat = weights.reshape(-1, n_features + 1)
        return cls(view, len(learners), classes, {}, flat[:, :-1].T, flat[:, -1].copy())

    def logits(self, rows: Array, voters: Any = None) -> Array:
        """Return logits that sum to zero, shape (trials, voters, classes).

        Given ``voters``, the others may be left at zero.
        """
        if self.weights is not None:
            return (rows @ self.weights + self.offsets).reshape(len(rows), self.n_voters, -1)
        logits = np.zeros((len(rows), self.n_voters, len(self.classes)))
        for voter in self.learners if voters is None else voters:
            logits[:, voter] = learner_logits(self.learners[voter], rows, self.classes)
        return logits


@dataclass(frozen=True)
class WeightedMember(Stored):
    """A member's term in each voter, ``weight * (logits - centre)``, and in the pooled one."""

    stack: StackedModels
    weight: float
    centre: Array
    pooled: StackedModels | None = None
    pooled_weight: float = 0.0
    pooled_centre: Any = 0.0

    def logits(self, rows: Array, with_pooled: bool, pooled: Array | None = None) -> Array:
        """Return the terms, shape (trials, voters, classes), given any ``pooled`` logits."""
        own = self.weight * (self.stack.logits(rows) - self.centre)
        if not with_pooled:
            return own
        if self.pooled is None:
            return np.concatenate([own, own.mean(axis=1, keepdims=True)], axis=1)
        values = self.pooled.logits(rows) if pooled is None else pooled[:, None]
        return np.concatenate([own, self.pooled_weight * (values - self.pooled_centre)], axis=1)


@dataclass(frozen=True)
class SourceModels(Stored):
    """A voter for each source and, with ``with_pooled``, a last one trained on all sources."""

    members: dict[int, WeightedMember]  # by the member's index in the bank
    with_pooled: bool

    @property
    def views(self) -> set[int]:
        """The views whose rows it reads."""
        return {weighted.stack.view for weighted in self.members.values()}

    def terms(self, rows: Rows, trials: Any = slice(None)) -> Array:
        """Return each member's part of the logits, shape (members, trials, voters, classes)."""
        members = self.members.values()
        return np.array([s.logits(rows[s.stack.view][trials], self.with_pooled) for s in members])

    def scores(self, rows: Rows, classes: Array, trials: Any = slice(None)) -> Array:
        """Return the voters' probabilities, shape (trials, voters, classes)."""
        return softmax(self.terms(rows, trials).sum(axis=0))


def learner_logits(learner: Learner, rows: Array, classes: Array) -> Array:
    """Return a learner's logits. A class that it never saw is neither favoured nor ruled out."""
    probabilities = learner.probabilities(rows.astype(float), classes)
    return centred(
        probabilities, np.isin(classes, getattr(learner.classifier, "classes_", classes))
    )


def _coefficients(model: Any) -> Array:
    """Return a row for each class, with the intercept last. They sum to zero."""
    coef = np.atleast_2d(model.coef_)
    own = np.column_stack([coef, np.broadcast_to(getattr(model, "intercept_", 0.0), len(coef))])
    own = np.vstack([np.zeros_like(own), own]) if len(own) == 1 else own
    return own - own.mean(axis=0)


def _are_linear(learners: list[Learner]) -> bool:
    """Tell whether ``coef_`` and ``intercept_`` give the probabilities, by trying them."""
    if any(own.feature is not None or not hasattr(own.classifier, "coef_") for own in learners):
        return False
    examples = {len(learner.classifier.classes_): learner for learner in learners}
    return all(attempt(_is_linear, learner) is True for learner in examples.values())


def _is_linear(learner: Learner) -> bool:
    own = _coefficients(learner.classifier)
    # Trials near the boundary, where probabilities tell, and also off the coefficients' span.
    rng, inverse = np.random.default_rng(0), np.linalg.pinv(own[:, :-1], 1e-10)
    rows = (rng.normal(size=(8, len(own))) - own[:, -1]) @ inverse.T
    rows += rng.normal(size=rows.shape) / (np.linalg.norm(own[:, :-1]) + 1e-6)
    found = learner.probabilities(rows, learner.classifier.classes_)
    return bool(np.allclose(found, softmax(rows @ own[:, :-1].T + own[:, -1]), atol=1e-6))
