"""The fitting engine: out-of-fold scores and fitted members, for a whole bank at once."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from .._checks.threads import single_threaded_blas
from .._checks.types import Array, Folds
from ._layout import Batch
from ._member import Member
from ._stages import Learner, View, build_stages


@dataclass
class FittedBank:
    """The members that could be fitted. Member ``i`` is ``views[view_of[i]]``, ``learners[i]``."""

    members: list[Member]
    views: list[View]
    view_of: list[int]
    learners: list[Learner]
    classes: Array

    def scores(self, batch: Batch, needed: Array | None = None) -> Array:
        """Return the score array. Members that are not needed, or fail, are undecided."""
        shape = (len(batch), len(self.members), len(self.classes))
        scores, failures = np.full(shape, 1 / shape[2]), {}
        wanted = range(shape[1]) if needed is None else np.flatnonzero(needed).tolist()
        with quiet_and_single_threaded():
            for index, view in enumerate(self.views):
                rows = None
                for member in (m for m in wanted if self.view_of[m] == index):
                    try:
                        rows = view.finish(view.prepare(batch)) if rows is None else rows
                        scores[:, member] = self.learners[member].probabilities(rows, self.classes)
                    except Exception as error:
                        failures[self.members[member].label] = error
        report_failures(failures, len(wanted))
        return scores

    def features(self, batch: Batch) -> Iterator[Array]:
        """Yield every distinct feature table that the classifiers see."""
        for index in dict.fromkeys(self.view_of):
            view, learner = self.views[index], self.learners[self.view_of.index(index)]
            yield learner.features(view.finish(view.prepare(batch))).reshape(len(batch), -1)


def fit_bank(
    members: list[Member],
    batch: Batch,
    y: Array,
    folds: Folds,
    *,
    leave_one_out: bool,
    seed: int,
    n_jobs: int | None,
) -> tuple[FittedBank, Array]:
    """Fit every member. Return the bank and its out-of-fold score array."""
    check_rate_is_known(members, batch)
    classes = np.unique(y)
    views, view_of, learners = build_stages(members, batch.signals.sfreq, seed)
    teams = [[m for m, view in enumerate(view_of) if view == index] for index in range(len(views))]
    done = run_jobs(
        _fit_view,
        [
            (view, [learners[m] for m in team], batch, y, classes, folds, leave_one_out)
            for view, team in zip(views, teams, strict=True)
        ],
        n_jobs,
        learners,
    )
    outcomes: dict[int, Any] = {}
    for team, (_, results) in zip(teams, done, strict=True):
        outcomes.update(zip(team, results, strict=True))
    failed = {m: outcome for m, outcome in outcomes.items() if isinstance(outcome, Exception)}
    report_failures({members[m].label: failed[m] for m in sorted(failed)}, len(members))
    kept = [m for m in range(len(members)) if m not in failed]
    bank = FittedBank(
        [members[m] for m in kept],
        [view for view, _ in done],
        [view_of[m] for m in kept],
        [outcomes[m][0] for m in kept],
        classes,
    )
    return bank, np.stack([outcomes[m][1] for m in kept], axis=1)


def _fit_view(
    view: View, learners: list[Learner], batch: Batch, *training: Any
) -> tuple[View, list[Any]]:
    try:
        prepared = view.prepare(batch)
        rows = view.fit(prepared).finish(prepared)
        del prepared
    except Exception as error:
        return view, [error] * len(learners)
    return view, [attempt(learner.cross_fit, rows, *training) for learner in learners]


def attempt(function: Callable[..., Any], *args: Any) -> Any:
    """Return a function's result, or the error that it raised."""
    try:
        return function(*args)
    except Exception as error:
        return error


def run_jobs(
    function: Callable[..., Any], jobs: Iterable[Any], n_jobs: int | None, learners: list[Learner]
) -> list[Any]:
    """Call a function on each tuple of arguments, side by side.

    Closed-form learners spend their time in BLAS, so threads serve, and share the spectrum.
    Any others may hold the interpreter's lock, and get processes.
    """
    prefer = "threads" if all(learner.closed_form for learner in learners) else "processes"
    with quiet_and_single_threaded():
        task = delayed(partial(_run_quietly, function, os.getpid()))
        return Parallel(n_jobs=n_jobs, prefer=prefer)(task(*job) for job in jobs)


def _run_quietly(function: Callable[..., Any], caller: int, *args: Any) -> Any:
    # The settings are global to a process. Threads that set them would undo each other's.
    with nullcontext() if os.getpid() == caller else quiet_and_single_threaded():
        return function(*args)


@contextmanager
def quiet_and_single_threaded() -> Iterator[None]:
    """Use one BLAS thread, and keep MNE's estimators from logging on every inner fit."""
    with ExitStack() as stack:
        stack.enter_context(single_threaded_blas())
        if "mne" in sys.modules:
            mne = sys.modules["mne"]
            if mne.utils.logger.getEffectiveLevel() < 30:
                stack.enter_context(mne.use_log_level("warning"))
        yield


def check_rate_is_known(members: list[Member], batch: Batch) -> None:
    """Refuse an array without a rate, if any member has a band or a window."""
    timed = any(member.band or member.window for member in members)
    if timed and batch.signals.kind == "epochs" and batch.signals.sfreq is None:
        raise ValueError("An array does not carry its sampling rate. Set sfreq, in Hz.")


def report_failures(failures: dict[str, Exception], n_members: int) -> None:
    """Warn of the members that failed, or raise if none is left."""
    by_cause: dict[str, list[str]] = {}
    for name, error in failures.items():
        by_cause.setdefault(f"{type(error).__name__}: {error}", []).append(repr(name))
    causes = [f"{', '.join(names)}: {cause}" for cause, names in by_cause.items()]
    if failures and len(failures) == n_members:
        raise ValueError("Every member failed. " + " ".join(causes)) from next(
            iter(failures.values())
        )
    for cause in causes:
        warnings.warn(f"Left out of the ensemble: {cause}", stacklevel=4)
