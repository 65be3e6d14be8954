"""Which of a session's trials belong together, so that shuffling them would leak."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from .._core.folds import labels_agree, successive_pairs, tied_groups
from .._core.overlap import NO_PAIRS, overlapping_pairs, repeated_pairs, sketch
from .._core.trials import Trials
from .._core.types import Array


@dataclass(frozen=True)
class Dependence:
    """What ties trials together. Pairs have the shape (pairs, 2), and the rest (trials,).

    ``groups`` is ``None`` if nothing does.
    """

    overlapping: Array
    repeated: Array
    reasons: tuple[str, ...]
    groups: Array | None = None
    # The fewest unbroken stretches in which a class was recorded, if classes come in blocks.
    n_blocks: float = np.inf

    @property
    def reason(self) -> str:
        """The reasons, as part of a sentence."""
        return " and ".join(self.reasons)

    @property
    def shared(self) -> Array:
        """The pairs of trials that hold the same signal."""
        return np.concatenate([self.overlapping, self.repeated])

    @classmethod
    def find(cls, trials: Trials) -> Self:
        """Look at labelled trials in recording order."""
        y, run = trials.y, trials.index("subject", "session", "run")
        repeated = overlapping = NO_PAIRS
        if trials.kind == "epochs":
            X, onsets = trials.wideband, trials.onsets
            if onsets is not None:  # each run has a clock of its own
                onsets = onsets + run * (np.ptp(onsets) + 2 * X.shape[2])
            if trials.sfreq is not None:
                repeated = repeated_pairs(sketch(X, trials.sfreq))
            overlapping = _without(overlapping_pairs(X, onsets), repeated)
        neighbours = successive_pairs(run)
        blocks = neighbours[y[neighbours[:, 0]] == y[neighbours[:, 1]]]
        by_run = _classes_follow_runs(y, run)
        found = {
            "trials share samples": overlapping,
            "trials occur twice": repeated,
            "the classes differ from run to run": neighbours if by_run else NO_PAIRS,
            "the classes come in blocks": (
                blocks if not by_run and labels_agree(y, neighbours) else NO_PAIRS
            ),
        }
        reasons = tuple(reason for reason, pairs in found.items() if len(pairs))
        if not reasons:
            return cls(overlapping, repeated, reasons)
        groups = tied_groups(y, np.concatenate(list(found.values())))
        stretch = np.cumsum(np.r_[0, (y[1:] != y[:-1]) | (np.diff(run) != 0)])
        fewest = min(len(np.unique(stretch[y == label])) for label in np.unique(y))
        blocked = labels_agree(y, neighbours)
        return cls(overlapping, repeated, reasons, groups, fewest if blocked else np.inf)


def _without(pairs: Array, others: Array) -> Array:
    known = set(map(frozenset, others.tolist()))
    return pairs[[frozenset(pair) not in known for pair in pairs.tolist()]]


def _classes_follow_runs(y: Array, run: Array) -> bool:
    counts = pd.crosstab(run, y)
    return min(counts.shape) > 1 and chi2_contingency(counts, correction=False).pvalue < 1e-3
