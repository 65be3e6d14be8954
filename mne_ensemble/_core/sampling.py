"""The one way to take a sample of the trials."""

import numpy as np

from .types import Array


def sample_trials(n_trials: int, size: int, y: Array | None = None) -> Array:
    """Return the sorted indices of a seeded random sample, shape (min(n_trials, size),).

    With labels ``y`` it has the classes' proportions. Every k-th trial would not do: where the
    classes alternate, that holds only one of them.
    """
    if n_trials <= size:
        return np.arange(n_trials)
    order = np.random.default_rng(0).permutation(n_trials)
    if y is not None:
        quantile = np.empty(n_trials)
        for own in (np.flatnonzero(y[order] == label) for label in np.unique(y)):
            quantile[own] = (np.arange(len(own)) + 0.5) / len(own)
        order = order[np.argsort(quantile, kind="stable")]
    return np.sort(order[:size])


def sample_of(X: Array, size: int) -> Array:
    """Return a copy of such a sample of an array's trials, shape (min(n_trials, size), ...)."""
    return X[sample_trials(len(X), size)]
