"""Dealing trials into folds. Inner folds and ``evaluation/_folds.py`` both build on this."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state

from .options import check_count
from .types import Array, Folds

N_PIECES = 10  # into which trials are cut that all hang together


def make_folds(
    y: Array, cv: Any = 5, *, groups: Any = None, pairs: Array | None = None, seed: Any = 0
) -> Folds:
    """Return pairs of training and test indices.

    ``cv`` is a number of folds, a splitter or a list of such pairs. For a number, two or more
    groups are dealt out whole, in the order in which they appear, and class by class if each has
    only one. Otherwise the trials are shuffled and stratified. Unlike scikit-learn's splitters
    this takes classes with fewer trials than folds, and does not depend on what the classes or
    groups are called.

    No trial is trained on that ``pairs``, shape (pairs, 2), ties to one in the test set.
    """
    if isinstance(cv, Integral):
        check_count("cv", cv, 2)
        if groups is not None and (group := _by_appearance(groups)).any():
            fold = _by_class(group, y) % cv
        else:
            order = check_random_state(seed).permutation(len(y))
            order = order[np.argsort(_by_appearance(y)[order], kind="stable")]
            fold = np.empty(len(y), dtype=int)
            fold[order] = np.arange(len(y)) % cv
        folds = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
    else:
        folds = _split(cv, y, groups)
    if pairs is None:
        return folds
    return [
        (np.setdiff1d(train, pairs[np.isin(pairs, test).any(axis=1)]), test)
        for train, test in folds
    ]


def _graph(n_trials: int, pairs: Array) -> csr_array:
    return csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_trials, n_trials))


def connected_groups(n_trials: int, pairs: Array) -> Array:
    """Number the sets of trials that chains of pairs connect, shape (trials,)."""
    return connected_components(_graph(n_trials, pairs), directed=False)[1]


def tied_groups(y: Array, pairs: Array) -> Array:
    """Group the trials that pairs tie together, shape (trials,).

    Groups that could not be held out, as they are too large or hold all of a class, are cut
    along their chains.
    """
    graph, groups = _graph(len(y), pairs), connected_groups(len(y), pairs)
    if can_hold_out(y, groups) and np.bincount(groups).max() <= 0.6 * len(y):
        return groups
    place = np.argsort(reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True))
    pieces = np.zeros(len(y), dtype=int)
    for own in (np.flatnonzero(groups == g) for g in np.flatnonzero(np.bincount(groups) > 1)):
        sole = any(label not in np.delete(y, own) for label in np.unique(y[own]))
        n_pieces = max(N_PIECES * len(own) // len(y), N_PIECES // 2 if sole else 1)
        pieces[own] = np.argsort(np.argsort(place[own])) * n_pieces // len(own)
    return _by_appearance(groups * N_PIECES + pieces)


def can_hold_out(y: Array, groups: Array) -> bool:
    """Tell whether every class occurs in two groups or more."""
    return all(len(np.unique(groups[y == label])) > 1 for label in np.unique(y))


def labels_agree(y: Array, pairs: Array) -> bool:
    """Tell whether paired trials share their class clearly more often than any two do."""
    if not len(pairs):
        return False
    chance = np.sum((np.unique(y, return_counts=True)[1] / len(y)) ** 2)
    excess = np.mean(y[pairs[:, 0]] == y[pairs[:, 1]]) - chance
    return bool(excess > 3.3 * np.sqrt(chance * (1 - chance) / min(len(pairs), len(y))))


def successive_pairs(groups: Array) -> Array:
    """Pair each trial with the next of its group, shape (pairs, 2)."""
    order = np.argsort(groups, kind="stable")
    return np.column_stack([order[:-1], order[1:]])[groups[order[:-1]] == groups[order[1:]]]


def _by_appearance(values: Any) -> Array:
    """Number the distinct values from zero, in the order in which they first occur."""
    _, first, index = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[index]


def _by_class(group: Array, y: Array) -> Array:
    """Renumber groups that have one class each, so that those of a class come in a row."""
    codes, own = _by_appearance(y), np.zeros(group.max() + 1, dtype=int)
    own[group] = codes
    return (
        np.argsort(np.argsort(own, kind="stable"))[group] if (own[group] == codes).all() else group
    )


def _split(cv: Any, y: Array, groups: Any) -> Folds:
    indices = np.arange(len(y))
    try:
        given = list(check_cv(cv).split(np.empty((len(y), 1)), y, groups))
        folds = [(indices[train], indices[test]) for train, test in given]
    except IndexError as error:
        raise ValueError(
            f"The folds in cv are for other trials than these {len(y)}. Inside a "
            "cross-validation, pass a splitter as cv, and the groups to fit."
        ) from error
    if not folds or any(np.isin(train, test).any() for train, test in folds):
        raise ValueError("cv must give folds, and none may train on its own test trials.")
    return folds
