"""The fitting engine: out-of-fold scores and fitted members, for a whole bank at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.options import require_rate
from ..._core.progress import steps
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._member import Member
from .jobs import attempt, quiet_and_single_threaded, report_failures, run_jobs
from .layout import Batch
from .screening import promising_members
from .stages import Learner, View, build_stages
from .training import Training


@dataclass
class FittedBank(Stored):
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
        """Yield every distinct feature table, or the bare trials if no member has a feature."""
        views = list(dict.fromkeys(self.view_of))
        for index in [i for i in views if self.views[i].feature is not None] or views:
            view, learner = self.views[index], self.learners[self.view_of.index(index)]
            yield learner.features(view.finish(view.prepare(batch))).reshape(len(batch), -1)


def fit_bank(
    members: list[Member], batch: Batch, training: Training, n_jobs: int | None
) -> tuple[FittedBank, Array]:
    """Fit the members that pass screening. Return the bank and its out-of-fold score array."""
    check_rate_is_known(members, batch)
    classes = np.unique(training.y)

    def held_out(tried: list[Member], sample: Batch, known: Training) -> list[Any]:
        outcomes = _fit_members(tried, sample, known, n_jobs)[2]
        return [o if isinstance(o, Exception) else o[1] for _, o in sorted(outcomes.items())]

    with steps(1, 0.3 if all(member.screen for member in members) else 0.02) as advance:
        members = promising_members(members, batch, training, held_out, n_jobs)
        advance()
        views, view_of, outcomes = _fit_members(members, batch, training, n_jobs)
    failed = {m: outcome for m, outcome in outcomes.items() if isinstance(outcome, Exception)}
    report_failures({members[m].label: failed[m] for m in sorted(failed)}, len(members))
    kept = [m for m in range(len(members)) if m not in failed]
    bank = FittedBank(
        [members[m] for m in kept],
        views,
        [view_of[m] for m in kept],
        [outcomes[m][0] for m in kept],
        classes,
    )
    return bank, np.stack([outcomes[m][1] for m in kept], axis=1)


def _fit_members(
    members: list[Member], batch: Batch, training: Training, n_jobs: int | None
) -> tuple[list[View], list[int], dict[int, Any]]:
    """Return the fitted views, each member's, and its learner and held-out scores or its error."""
    views, view_of, learners = build_stages(members, batch.signals.sfreq, training.seed)
    members_of = [
        [m for m, view in enumerate(view_of) if view == index] for index in range(len(views))
    ]
    # Those that are refitted in every fold take longest, and must not be left to run alone.
    order = sorted(
        range(len(views)), key=lambda v: all(learners[m].closed_form for m in members_of[v])
    )
    classes = np.unique(training.y)
    jobs = [
        (views[v], [learners[m] for m in members_of[v]], batch, training, classes) for v in order
    ]
    outcomes: dict[int, Any] = {}
    for v, (view, results) in zip(order, run_jobs(_fit_view, jobs, n_jobs, learners), strict=True):
        views[v] = view
        outcomes.update(zip(members_of[v], results, strict=True))
    return views, view_of, outcomes


def _fit_view(
    view: View, learners: list[Learner], batch: Batch, training: Training, classes: Array
) -> tuple[View, list[Any]]:
    try:
        prepared = view.prepare(batch)
        rows = view.fit(prepared).finish(prepared)
        del prepared
    except Exception as error:
        return view, [error] * len(learners)
    return view, [attempt(learner.cross_fit, rows, training, classes) for learner in learners]


def check_rate_is_known(members: list[Member], batch: Batch) -> None:
    """Refuse an array without a rate, if any member has a band or a window."""
    timed = any(member.band or member.window for member in members)
    if timed and batch.signals.kind == "epochs":
        require_rate(batch.signals.sfreq)
