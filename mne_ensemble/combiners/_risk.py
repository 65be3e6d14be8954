"""A threshold under which the error among answered trials is bounded, with a stated confidence."""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from .._core.diagnostics import design_effect
from .._core.labels import effective_trials
from .._core.scores import margins
from .._core.types import Array
from .._core.warnings import warn

NEVER = 1.0  # no lead in probability exceeds it
STARTS = (0.15, 0.4, 0.8)  # shares of the trials, at which a sequence of tests begins


def error_bounds(n_wrong: Array, n_answered: Array, level: float) -> Array:
    """Return Clopper and Pearson's upper bounds, which fail with the probability ``level``."""
    n_right = np.maximum(n_answered - n_wrong, 1e-12)
    return betaincinv(n_wrong + 1, n_right, 1 - level)


def safe_threshold(
    probabilities: Array,
    codes: Array,
    max_error: float,
    confidence: float,
    groups: Array | None = None,
    sample_weight: Any = None,
) -> float:
    """Return the lowest lead in probability at which held-out errors are shown to be rare enough.

    This is Learn then Test (Angelopoulos et al. 2021). From each of a few starts, ever more trials
    are answered until the bound on their error rate passes ``max_error``. The starts share the
    chance of being wrong. Trials that are right or wrong together, by their groups, count as fewer.
    """
    leads, wrong = margins(probabilities), probabilities.argmax(axis=1) != codes
    weights = np.ones(len(codes)) if sample_weight is None else sample_weight
    weights = (
        weights / weights.sum() * effective_trials(weights) / design_effect(wrong, codes, groups)
    )
    levels, level = np.unique(-leads.round(12), return_inverse=True)
    n_answered, n_wrong = (np.cumsum(np.bincount(level, w)) for w in (weights, weights * wrong))

    # A start with so few trials that not even a clean record would pass is worth no share.
    fewest = np.log((1 - confidence) / len(STARTS)) / np.log1p(
        -np.clip(max_error, 1e-12, 1 - 1e-12)
    )
    sizes = np.maximum(np.multiply(STARTS, n_answered[-1]), fewest)
    starts = np.unique(np.minimum(n_answered.searchsorted(sizes), len(levels) - 1))
    bounds = error_bounds(n_wrong, n_answered, (1 - confidence) / len(starts))
    failing = np.append(np.flatnonzero(bounds > max_error), len(levels))
    stops = failing[failing.searchsorted(starts)]
    if not (passed := stops[stops > starts]).size:
        warn(
            f"An error rate of {max_error:g} cannot be promised with {confidence:.0%} confidence: "
            f"these {len(codes)} trials show {bounds[starts].min():.2g} at best. It will always "
            "abstain. Raise max_error, or fit on more trials."
        )
        return NEVER
    last = passed.max() - 1
    return float(-(levels[last] + levels[last + 1]) / 2) if last + 1 < len(levels) else 0.0
