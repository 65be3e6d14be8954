"""The training trials' labels and weights, and which of them belong together."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Self

import numpy as np

from ..._core.folds import can_hold_out, labels_agree, make_folds, successive_pairs, tied_groups
from ..._core.overlap import copied_pairs, overlapping_pairs
from ..._core.types import Array, Folds
from ..._core.warnings import warn
from .layout import Batch

N_FOLDS = 10


@dataclass(frozen=True)
class Training:
    """What a member must know to be fitted and held out honestly."""

    y: Array
    weights: Array | None = None
    groups: Array | None = None
    seed: int = 0
    # The trials that share samples, and the folds that the caller gave.
    pairs: Array | None = None
    given: Folds | None = None
    _made: dict[int, Folds] = field(default_factory=dict)

    @classmethod
    def plan(cls, batch: Batch, y: Array, weights: Any, groups: Any, cv: Any, seed: int) -> Self:
        """Find what belongs together, from the groups, the samples and the folds."""
        pairs = None
        if cv is None or isinstance(cv, Integral):
            pairs = _leaking_pairs(batch, y)
            groups = _usable_groups(y, groups, pairs)
        given = None if cv is None else make_folds(y, cv, groups=groups, pairs=pairs, seed=seed)
        return cls(y, weights, groups, seed, pairs, given)

    @property
    def one_by_one(self) -> bool:
        """Whether single trials may be left out."""
        return self.groups is None and self.given is None

    def folds(self, n_folds: int | None = None) -> Folds:
        """Return the caller's folds, or else so many."""
        n_folds = n_folds or N_FOLDS
        if self.given is None and n_folds not in self._made:
            self._made[n_folds] = make_folds(
                self.y, n_folds, groups=self.groups, pairs=self.pairs, seed=self.seed
            )
        return self.given or self._made[n_folds]

    def tested(self) -> Array:
        """Mark the trials that some fold holds out."""
        if self.given is None:
            return np.ones(len(self.y), dtype=bool)
        return np.isin(np.arange(len(self.y)), np.concatenate([test for _, test in self.given]))

    def of(self, trials: Array) -> Self:
        """Return the labels, weights and groups of some trials."""
        weights, groups = (v if v is None else v[trials] for v in (self.weights, self.groups))
        return type(self)(self.y[trials], weights, groups, self.seed)


def _leaking_pairs(batch: Batch, y: Array) -> Array | None:
    """Return the trials that overlap or are copies, if they could give each other's class away."""
    pairs = copied_pairs(batch.given)
    if batch.signals.kind == "epochs":
        pairs = np.concatenate([overlapping_pairs(batch.given, batch.onsets), pairs])
    return pairs if labels_agree(y, pairs) else None


def _usable_groups(y: Array, groups: Array | None, pairs: Array | None) -> Array | None:
    if pairs is None and (groups is None or can_hold_out(y, groups)):
        return groups
    if groups is None:
        warn(
            "Trials of one class overlap in time, or are copies. The inner folds keep them "
            "together. Your own cross-validation must too, or its score will be too high. Pass "
            "them as groups."
        )
    elif not can_hold_out(y, groups) and len(np.unique(groups)) > 1:
        warn(
            "A class occurs in only one group, so the inner folds must cut that group into "
            "stretches. The out-of-fold scores and the probabilities may be too high."
        )
    ties = [
        p for p in (pairs, None if groups is None else successive_pairs(groups)) if p is not None
    ]
    return tied_groups(y, np.concatenate(ties))
