"""The one place where trials are dealt into folds."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state

from .options import check_count
from .types import Array, Folds


def make_folds(y: Array, cv: Any = 5, *, groups: Any = None, seed: Any = 0) -> Folds:
    """Return pairs of training and test indices, with every trial in one test fold.

    ``cv`` is a number of folds, a splitter or a list of such pairs. For a number, two or more
    groups are dealt out whole, in the order in which they appear. Otherwise the trials are
    shuffled and stratified. Unlike scikit-learn's splitters this takes classes with fewer trials
    than folds, and does not depend on what the classes or groups are called.
    """
    if not isinstance(cv, Integral):
        return _split(cv, y, groups)
    check_count("cv", cv, 2)
    if groups is not None and (group := _by_appearance(groups)).any():
        fold = group % cv
    else:
        order = check_random_state(seed).permutation(len(y))
        order = order[np.argsort(_by_appearance(y)[order], kind="stable")]
        fold = np.empty(len(y), dtype=int)
        fold[order] = np.arange(len(y)) % cv
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]


def _by_appearance(values: Any) -> Array:
    """Number the distinct values from zero, in the order in which they first occur."""
    _, first, index = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[index]


def _split(cv: Any, y: Array, groups: Any) -> Folds:
    try:
        folds = list(check_cv(cv).split(np.empty((len(y), 1)), y, groups))
    except ValueError as error:
        raise ValueError(f"{error} For groups, pass cv=list(cv.split(X, y, groups)).") from error
    if not np.array_equal(np.sort(np.concatenate([test for _, test in folds])), range(len(y))):
        raise ValueError("cv must put every trial in exactly one test fold.")
    return folds
