"""Thresholds for abstention: the one of least cost, and one that bounds the error rate."""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from .diagnostics import design_effect
from .labels import effective_trials
from .options import check_range
from .scores import margins
from .types import Array
from .warnings import warn

NEVER = 1.0  # no lead in probability exceeds it
STARTS = (0.15, 0.4, 0.8)  # fractions of the trials, at which a sequence of tests begins


def best_threshold(
    probabilities: Array, codes: Array, abstention_cost: float, sample_weight: Any = None
) -> float:
    """Return the margin up to which abstaining costs least: eq. 8 of Cavrini et al. (2014)."""
    check_range("abstention_cost", abstention_cost, 0, 1)
    levels, level = np.unique(margins(probabilities).round(12), return_inverse=True)
    wrong = probabilities.argmax(axis=1) != codes
    # The change in total cost from abstaining on every level up to each one.
    costs = (abstention_cost - wrong) * (1 if sample_weight is None else sample_weight)
    change = np.cumsum(np.bincount(level, costs))[levels < 1]
    # A threshold of zero already abstains on exact ties.
    if not len(change) or change.min() > (change[0] if levels[0] == 0 else 0) - 1e-9:
        return 0.0
    last = int(change.round(9).argmin())
    return float(levels[last] + np.append(levels, 1.0)[last + 1]) / 2


def mask_uncertain(probabilities: Array, classes: Array, threshold: float | None) -> Any:
    """Return the labels, masked where the margin does not exceed the threshold."""
    labels = classes[probabilities.argmax(axis=1)]
    unsure = False if threshold is None else margins(probabilities) <= threshold
    return np.ma.MaskedArray(labels, mask=np.broadcast_to(unsure, labels.shape).copy())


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

    # A start with so few trials that not even a clean record would pass gets none of the risk.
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
