"""Choosing a session's folds, and saying why."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ..._core.folds import make_folds
from ..._core.options import check_choice, check_count
from ..._core.types import Array, Folds
from .._dependence import Dependence

WAYS = ("auto", "shuffled", "runs", "time")
N_FOLDS = 5
FEW_BLOCKS = 5  # a class, below which a score is mostly luck


@dataclass(frozen=True)
class Design:
    """A session's folds, what they keep together, and a sentence on the choice."""

    folds: Folds
    groups: Array | None
    note: str
    warn: bool = False
    leaks: bool = False


def check_folds(folds: Any, n_folds: int | None) -> tuple[Any, int | None]:
    """Return a way's name or a splitter, and the number of folds if one was asked for."""
    if isinstance(folds, Integral):
        folds, n_folds = "auto", int(folds)
    if not hasattr(folds, "split") or isinstance(folds, str):
        check_choice("folds", folds, WAYS)
    elif n_folds is not None:
        raise ValueError("A splitter has its own number of folds. Leave n_folds out.")
    if n_folds is not None:
        check_count("The number of folds", n_folds, 2)
    return folds, n_folds


def choose_folds(
    y: Array, runs: Array, found: Dependence, way: Any, n_folds: int | None, seed: int, own: bool
) -> Design:
    """Plan the folds. Only on the user's ``own`` data does ``"auto"`` depart from MOABB's."""
    rarest = int(np.unique(y, return_counts=True)[1].min())
    if rarest < 2:
        raise ValueError("A class has only one trial in a session, which cannot be split.")
    most, why = min(n_folds or N_FOLDS, rarest), " and ".join(found.reasons)
    if not isinstance(way, str):
        return _judged(y, make_folds(y, _Splitter(way), groups=runs), None, repr(way), found)
    if way == "runs":
        n_runs = len(pd.unique(runs))
        if n_runs < 2:
            raise ValueError("folds='runs' needs two runs or more in a session. Try 'time'.")
        folds = make_folds(y, min(n_folds or 10, n_runs), groups=runs, pairs=found.shared)
        return _judged(y, folds, runs, "whole runs", found)
    if way == "time":
        return _judged(y, *_stretches(y, most, found), "stretches of time", found)
    if way == "shuffled" or found.groups is None or not own:
        folds = make_folds(y, StratifiedKFold(most, shuffle=True, random_state=seed))
        fewer = f", as a class has only {rarest} trials" if most < (n_folds or N_FOLDS) else ""
        if found.groups is None:
            return Design(folds, None, f"{most} shuffled folds{fewer}: no trials belong together.")
        protocol = ", as in MOABB's tables" if way == "auto" else ""
        note = f"{most} shuffled folds{protocol}, but {why}, so the scores may be too high."
        return Design(folds, None, f"{note} Compare with folds='time' or 'runs'.", True, True)

    for count in range(most, 1, -1):
        if count <= len(np.unique(found.groups)):
            splitter = StratifiedGroupKFold(count)
            folds = make_folds(y, splitter, groups=found.groups, pairs=found.shared)
            if _can_score(y, folds):
                break
    else:
        return _judged(y, *_stretches(y, most, found), f"stretches of time, as {why}", found, True)
    note = f"{len(folds)} folds that keep related trials together: shuffling would leak, as {why}."
    fewest = min(len(np.unique(found.groups[y == label])) for label in np.unique(y))
    if found.n_blocks == 1:
        note += " A class is one unbroken stretch, so a drift still counts as a difference."
    elif fewest < FEW_BLOCKS:
        note += f" A class has only {fewest} such groups, so the score is very uncertain."
    return Design(folds, found.groups, note, warn=True)


class _Splitter:
    """Give a splitter the runs only if it groups by them, since the others warn."""

    def __init__(self, splitter: Any) -> None:
        self.splitter = splitter

    def split(self, X: Any, y: Any, groups: Any) -> Any:
        routing = getattr(self.splitter, "get_metadata_routing", None)
        wanted = routing is None or routing().consumes("split", ["groups"])
        return self.splitter.split(X, y, groups if wanted else None)


def _stretches(y: Array, n_folds: int, found: Dependence) -> tuple[Folds, Array]:
    """Cut the session into stretches, or each class into its own if one would lack a class."""
    place = np.arange(len(y)) / len(y)
    own_place = pd.Series(y).groupby(y).transform(lambda v: np.arange(len(v)) / len(v))
    for position in (place, own_place.to_numpy(dtype=float)):
        folds = make_folds(y, n_folds, groups=(position * n_folds).astype(int), pairs=found.shared)
        if _can_score(y, folds):
            break
    return folds, (position * 2 * n_folds).astype(int) if found.groups is None else found.groups


def _can_score(y: Array, folds: Folds) -> bool:
    """Tell whether every fold trains on all classes, and can have a ROC AUC if there are two."""
    n_classes = len(np.unique(y))
    return all(
        len(np.unique(y[train])) == n_classes and len(np.unique(y[test])) > (n_classes == 2)
        for train, test in folds
    )


def _judged(
    y: Array, folds: Folds, groups: Any, what: str, found: Dependence, warn: bool = False
) -> Design:
    """Describe folds, and find out whether they part trials that belong together."""
    if not _can_score(y, folds):
        raise ValueError(
            f"With folds of {what}, some fold lacks a class to train or to test on. Use other "
            "folds, or fewer."
        )
    parted = any(
        (np.isin(found.shared, train).any(axis=1) & np.isin(found.shared, test).any(axis=1)).any()
        for train, test in folds
    )
    if groups is None and found.groups is not None:
        split = [np.isin(found.groups[test], found.groups[train]).mean() for train, test in folds]
        parted = parted or np.mean(split) > 0.75
    note = f"{len(folds)} folds of {what}."
    if parted:
        note += (
            f" They part related trials ({' and '.join(found.reasons)}): scores may be too high."
        )
    return Design(folds, found.groups if groups is None else groups, note, warn or parted, parted)
