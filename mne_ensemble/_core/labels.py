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


def balanced_weights(codes: Array) -> Array:
    """Return trial weights that sum to one and give every class that occurs an equal share."""
    counts = np.bincount(codes)
    return 1 / (counts[codes] * np.count_nonzero(counts))


def effective_trials(weights: Array) -> float:
    """Return how many equally weighted trials carry as much information as these."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def class_priors(priors: Any, codes: Array, n_classes: int) -> Array:
    """Turn ``"balanced"``, ``"empirical"`` or a list into probabilities, shape (classes,)."""
    if isinstance(priors, str) and priors == "balanced":
        return np.full(n_classes, 1 / n_classes)
    if isinstance(priors, str) and priors == "empirical":
        return np.bincount(codes, minlength=n_classes) / len(codes)
    if isinstance(priors, str) or np.shape(priors) != (n_classes,) or min(priors) <= 0:
        raise ValueError(
            f"priors must be 'balanced', 'empirical' or {n_classes} positive numbers; "
            f"got {priors!r}."
        )
    return np.asarray(priors, dtype=float) / np.sum(priors)
