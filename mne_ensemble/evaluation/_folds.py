"""The one place where trials are split into training and test sets, and where that is explained."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from .._core.folds import can_hold_out, make_folds, successive_pairs, tied_groups
from .._core.options import check_choice, check_count
from .._core.overlap import NO_PAIRS
from .._core.trials import Trials
from .._core.types import Array, Folds
from ._dependence import Dependence

WAYS = ("auto", "shuffled", "runs", "time")
N_FOLDS = 5
FEW_BLOCKS = 5  # a class, below which a score is mostly luck
ONE_STRETCH = "A class is one unbroken stretch, so a drift still counts as a difference."


@dataclass(frozen=True)
class FoldPlan:
    """Pairs of training and test indices, and a sentence on how they were chosen."""

    folds: Folds
    note: str = ""
    dependence: Dependence | None = None
    groups: Array | None = None  # what the inner folds must keep together too
    warn: bool = False  # whether the user must read the note
    leaks: bool = False  # whether related trials are on both sides of a fold
    weights: Array | None = None  # of the trials in training

    def row(self, subject: Any, session: str) -> dict[str, Any]:
        """Return its row of the table ``folds``."""
        names = {"subject": str(subject), "session": session}
        return {**names, "n_folds": len(self.folds), "warn": self.warn, "note": self.note}


def plan_folds(
    trials: Trials,
    way: Any = "auto",
    n_folds: int | None = None,
    seed: int = 42,
    *,
    groups: Array | None = None,
    like_moabb: bool = False,
) -> FoldPlan:
    """Plan a cross-validation, in one of the ``WAYS`` or by a splitter.

    ``"auto"`` keeps together the given ``groups``, else whole subjects if there are several, else
    trials that are related. If none are, or with ``like_moabb``, it shuffles.
    """
    y, runs = trials.y, trials.index("subject", "session", "run")
    rarest = int(np.unique(y, return_counts=True)[1].min())
    if len(np.unique(y)) < 2:
        raise ValueError(f"A session has only the class {str(y[0])!r}.")
    if rarest < 2:
        raise ValueError("A class has only one trial in a session, which cannot be split.")
    found, most = Dependence.find(trials), min(n_folds or N_FOLDS, rarest)
    if not isinstance(way, str):
        return _checked(y, make_folds(y, _Splitter(way), groups=runs), None, repr(way), found)
    if way == "runs":
        if not runs.any():
            raise ValueError("folds='runs' needs two runs or more in a session. Try folds='time'.")
        folds = make_folds(y, n_folds or 10, groups=runs, pairs=found.shared)
        return _checked(y, folds, runs, "whole runs", found)
    if way == "time":
        return _checked(y, *_stretches(y, most, found), "stretches of time", found)
    if way == "auto" and not like_moabb:
        if groups is not None and len(np.unique(groups)) > 1:
            together = tied_groups(y, np.vstack([successive_pairs(groups), found.shared]))
            return _grouped(y, most, together, "they were given as groups", found)
        if can_hold_out(y, subjects := trials.index("subject")):
            folds = make_folds(y, n_folds or N_FOLDS, groups=subjects, pairs=found.shared)
            return FoldPlan(folds, f"{len(folds)} folds of whole subjects.", found, subjects)
        if found.groups is not None:
            return _grouped(y, most, found.groups, found.reason, found)
    folds = make_folds(y, StratifiedKFold(most, shuffle=True, random_state=seed))
    if found.groups is None:
        fewer = f", as a class has only {rarest} trials" if most < (n_folds or N_FOLDS) else ""
        return FoldPlan(folds, f"{most} shuffled folds{fewer}: no trials belong together.", found)
    protocol = ", as in MOABB's tables" if way == "auto" else ""
    note = (
        f"{most} shuffled folds{protocol}, but {found.reason}, so the scores may be too high. "
        "Compare with folds='time' or folds='runs'."
    )
    return FoldPlan(folds, note, found, warn=True, leaks=True)


def plan_people(trials: Trials, n_folds: int | None) -> FoldPlan:
    """Hold out whole people, in stratified folds. Each weighs the same in training."""
    people, classes = trials.index("subject"), np.unique(trials.y)
    if sum(len(np.unique(people[trials.y == label])) > 1 for label in classes) < 2:
        raise ValueError(
            "Holding people out takes two classes, with two or more people in each. Add "
            "recordings, or choose other events= or another column=."
        )
    folds = make_folds(trials.y, n_folds or N_FOLDS, groups=people)
    note = f"{len(folds)} folds of whole people, who weigh alike in training and are not aligned."
    found = Dependence(NO_PAIRS, NO_PAIRS, ("they are one person's",), people)
    return FoldPlan(folds, note, found, people, weights=equal_weights(people))


def equal_weights(people: Array) -> Array | None:
    """Return the trials' weights under which all people count alike, unless they do already."""
    counts = np.bincount(people)
    return 1 / counts[people] if np.ptp(counts) else None


def plan_sessions(trials: Trials) -> FoldPlan:
    """Test each of a subject's sessions after training on the others."""
    sessions = trials.index("session")
    if not sessions.any():
        raise ValueError("A cross-session evaluation needs two sessions, but it has one.")
    folds = make_folds(trials.y, int(sessions.max()) + 1, groups=sessions)
    for train, test in folds:
        if new := sorted(map(str, set(trials.y[test]) - set(trials.y[train]))):
            raise ValueError(f"The classes {new} occur in only one session. See events=.")
    return FoldPlan(folds)


def plan_calibration(trials: Trials, fraction: float) -> FoldPlan:
    """Reveal the start of each session of a target subject, and test the rest, as MOABB does.

    With a ``fraction`` of 1, all trials are both revealed and tested.
    """
    everything, revealed = np.arange(len(trials)), np.zeros(len(trials), dtype=bool)
    if fraction == 1:
        return FoldPlan([(everything, everything)])
    for _, own in trials.sessions() if fraction else []:
        revealed[own[: np.clip(int(fraction * len(own)), 1, len(own) - 1)]] = True
    return FoldPlan([(everything[revealed], everything[~revealed])])


def plan_holdout(trials: Trials, fraction: float, n_train: int | None = None) -> FoldPlan:
    """Train on the first trials, given as a fraction or a number, and test the others.

    If the fraction would leave either side without a class, each class is divided by itself.
    """
    y, found = trials.y, Dependence.find(trials)

    def split(early: Array) -> Folds:
        return make_folds(y, [(np.flatnonzero(early), np.flatnonzero(~early))], pairs=found.shared)

    def mixed(folds: Folds) -> bool:
        return all(set(y[side]) == set(y) for side in folds[0])

    size = round(fraction * len(y)) if n_train is None else n_train
    folds, note = split(np.arange(len(y)) < size), "The later trials are tested."
    if n_train is None and not mixed(folds):
        by_class = pd.Series(y).groupby(y)
        sizes = by_class.transform("size").to_numpy()
        folds = split(
            by_class.cumcount().to_numpy() < np.minimum((fraction * sizes).round(), sizes - 1)
        )
        note = "The later trials of each class are tested."
    if not mixed(folds):
        raise ValueError(
            f"The first {size} of {len(y)} trials, or the others, lack a class. Leave n_pool out, "
            "and give every class two trials or more."
        )
    drifts = found.n_blocks == 1
    return FoldPlan(folds, f"{note} {ONE_STRETCH}" if drifts else note, found, warn=drifts)


def plan_label_draws(trials: Trials, sizes: Sequence[int], n_repeats: int, seed: int) -> FoldPlan:
    """Draw so many trials at random to be labelled, for each repeat and size, and test the others.

    If trials are related, the labelled ones are drawn from one half and the other half is tested.
    Sizes beyond half of the trials are skipped.
    """
    y, everything = trials.y, np.arange(len(trials))
    found, plan = Dependence.find(trials), FoldPlan([], "The trials without a label are tested.")
    if found.groups is not None:
        plan = _grouped(y, 2, found.groups, found.reason, found)
    most = min([len(y) // 2, *(len(train) for train, _ in plan.folds)])
    if not (possible := [size for size in sizes if size <= most]):
        raise ValueError(f"It has {len(y)} trials, too few to label {min(sizes)}.")
    folds = []
    for repeat in range(n_repeats):
        pool, test = plan.folds[repeat % 2] if plan.folds else (everything, everything)
        order = np.random.default_rng([seed, repeat]).permutation(pool)
        folds += [(order[:n], np.setdiff1d(test if n else everything, order[:n])) for n in possible]
    return replace(plan, folds=folds)


def fold_notes(folds: pd.DataFrame) -> list[str]:
    """Say each distinct choice of folds once, with the sessions that it holds for."""
    notes = []
    for note, rows in folds.groupby("note", sort=False):
        subjects = rows["subject"].unique()
        who = f"subject {', '.join(subjects[:4])}{' and others' if len(subjects) > 4 else ''}"
        notes.append(
            note
            if len(rows) == len(folds)
            else f"In {len(rows)} of {len(folds)} sessions ({who}): {note}"
        )
    return notes


def _grouped(y: Array, n_folds: int, groups: Array, reason: str, found: Dependence) -> FoldPlan:
    """Keep groups whole, in as many folds as can be scored, or else cut stretches of time."""
    for count in range(min(n_folds, len(np.unique(groups))), 1, -1):
        folds = make_folds(y, StratifiedGroupKFold(count), groups=groups, pairs=found.shared)
        if _can_score(y, folds):
            break
    else:
        plan = _checked(y, *_stretches(y, n_folds, found), f"stretches of time, as {reason}", found)
        return replace(plan, warn=True)
    note = (
        f"{len(folds)} folds that keep related trials together: shuffling would leak, as {reason}."
    )
    fewest = min(len(np.unique(groups[y == label])) for label in np.unique(y))
    if found.n_blocks == 1:
        note += f" {ONE_STRETCH}"
    elif fewest < FEW_BLOCKS:
        note += f" A class has only {fewest} such groups, so the score is very uncertain."
    return FoldPlan(folds, note, found, groups, warn=True)


def _checked(y: Array, folds: Folds, groups: Any, what: str, found: Dependence) -> FoldPlan:
    """Describe folds, and find out whether they separate trials that are related."""
    if not _can_score(y, folds):
        raise ValueError(
            f"With folds of {what}, some fold lacks a class to train or to test on. Use other "
            "folds, or fewer."
        )
    leaks = any(
        (np.isin(found.shared, train).any(axis=1) & np.isin(found.shared, test).any(axis=1)).any()
        for train, test in folds
    )
    if groups is None and found.groups is not None:
        split = [np.isin(found.groups[test], found.groups[train]).mean() for train, test in folds]
        leaks = leaks or bool(np.mean(split) > 0.75)
    note = f"{len(folds)} folds of {what}."
    if leaks:
        note += f" They separate related trials ({found.reason}): scores may be too high."
    return FoldPlan(folds, note, found, found.groups if groups is None else groups, leaks, leaks)


def check_folds(folds: Any, n_folds: int | None) -> tuple[Any, int | None]:
    """Return a way's name or a splitter, and the number of folds if one was asked for."""
    if isinstance(folds, Integral) or (isinstance(folds, str) and folds.isdecimal()):
        folds, n_folds = "auto", int(folds)
    if not hasattr(folds, "split") or isinstance(folds, str):
        check_choice("folds", folds, WAYS)
    elif n_folds is not None:
        raise ValueError("A splitter has its own number of folds. Leave n_folds out.")
    if n_folds is not None:
        check_count("The number of folds", n_folds, 2)
    return folds, n_folds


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
