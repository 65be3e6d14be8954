"""The one way to take a sample of the trials."""

import numpy as np

from .types import Array

MOST_TRIALS, MOST_VALUES = 5000, 4 * 10**7  # of all people together
FEWEST_TRIALS = 10  # of each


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


def sample_evenly(y: Array, size: int) -> Array:
    """Return the sorted indices of a seeded sample that spares the rare classes."""
    order, ranks = np.random.default_rng(0).permutation(len(y)), np.empty(len(y))
    for own in (np.flatnonzero(y[order] == label) for label in np.unique(y)):
        ranks[own] = np.arange(len(own))
    return np.sort(order[np.argsort(ranks, kind="stable")[:size]])


def trials_per_person(n_people: int, trial_size: int) -> int:
    """Return how many trials of each person a model is trained on, so that they fit in memory."""
    return max(FEWEST_TRIALS, min(MOST_TRIALS, MOST_VALUES // trial_size) // n_people)
