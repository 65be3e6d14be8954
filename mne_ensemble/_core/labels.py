"""Labels: checking them and weighing them."""

from typing import Any

import numpy as np
from sklearn.utils import column_or_1d

from .types import Array


def check_labels(y: Any, n_trials: int, name: str = "y") -> Array:
    """Return one label a trial, as the caller gave them, shape (trials,)."""
    if y is None:
        raise ValueError(f"Fitting requires {name} to be passed, but the target {name} is None.")
    labels = column_or_1d(np.asarray(y), warn=True)
    if len(labels) != n_trials:
        raise ValueError(
            f"There are {n_trials} trials but {len(labels)} labels in {name}. "
            "Trials belong on the first axis, with one label each."
        )
    if labels.dtype.kind in "fO":
        import pandas as pd

        missing = pd.isna(labels) if labels.dtype.kind == "O" else ~np.isfinite(labels)
        if missing.any():
            raise ValueError(
                f"{name} holds NaN or no label for trial {missing.argmax()}. Drop that trial."
            )
    if labels.dtype.kind == "O" and not any(isinstance(label, str) for label in labels):
        labels = np.array(labels.tolist())
    elif labels.dtype.kind == "O" and not all(isinstance(label, str) for label in labels):
        raise ValueError(f"{name} mixes text and numbers. Give all labels one type.")
    if labels.dtype.kind == "f" and (labels != labels.round()).any():
        raise ValueError(
            f"Unknown label type: continuous. If the values in {name} are classes, such as "
            f"frequencies, pass {name}.astype(str)."
        )
    return labels


def encode_labels(y: Array) -> tuple[Array, Array]:
    """Return the sorted classes and each trial's class index. One class is refused."""
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"The labels hold only one class, {classes.tolist()}. "
            "Fitting needs trials of at least two classes."
        )
    return classes, codes


def check_weights(sample_weight: Any, n_trials: int) -> Array | None:
    """Return one weight a trial, shape (trials,), or ``None`` if none was given."""
    if sample_weight is None:
        return None
    weights = np.array(sample_weight, dtype=float)
    if weights.shape != (n_trials,):
        raise ValueError(f"sample_weight must have the shape ({n_trials},), not {weights.shape}.")
    if not np.isfinite(weights).all() or weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must be finite, not negative, and not zero for all trials.")
    return weights


def check_groups(groups: Any, n_trials: int, name: str = "groups") -> Array | None:
    """Return one group a trial, shape (trials,), or ``None`` if none was given."""
    if groups is None:
        return None
    import pandas as pd

    values = np.asarray(groups)
    if values.shape != (n_trials,) or pd.isna(values).any():
        raise ValueError(f"{name} needs one entry for each of the {n_trials} trials.")
    return values.astype(str) if values.dtype == object else values


def balanced_weights(codes: Array, sample_weight: Array | None = None) -> Array:
    """Return trial weights that sum to one and give every class that occurs the same total."""
    totals = np.bincount(codes, sample_weight)
    weights = 1.0 if sample_weight is None else sample_weight
    return weights / (np.where(totals, totals, 1)[codes] * np.count_nonzero(totals))


def draw_by_weight(y: Array, sample_weight: Array) -> Array:
    """Return indices in which each trial occurs in proportion to its weight within its class.

    This lets an estimator that takes no weights heed them. The rounding is systematic, not random.
    """
    drawn = []
    for own in (np.flatnonzero(y == label) for label in np.unique(y)):
        reach = np.cumsum(sample_weight[own]) / sample_weight[own].sum() * len(own)
        drawn.append(own[reach.searchsorted(np.arange(len(own)) + 0.5)])
    return np.sort(np.concatenate(drawn))


def effective_trials(weights: Array) -> float:
    """Return how many equally weighted trials carry as much information as these."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def class_priors(priors: Any, codes: Array, n_classes: int, weights: Array | None = None) -> Array:
    """Turn ``"balanced"``, ``"empirical"`` or a list into probabilities, shape (classes,)."""
    if isinstance(priors, str) and priors == "balanced":
        return np.full(n_classes, 1 / n_classes)
    if isinstance(priors, str) and priors == "empirical":
        totals = np.bincount(codes, weights, n_classes)
        return totals / totals.sum()
    if isinstance(priors, str) or np.shape(priors) != (n_classes,) or min(priors) <= 0:
        raise ValueError(
            f"priors must be 'balanced', 'empirical' or {n_classes} positive numbers; "
            f"got {priors!r}."
        )
    return np.asarray(priors, dtype=float) / np.sum(priors)
