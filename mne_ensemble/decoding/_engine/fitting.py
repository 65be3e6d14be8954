"""The fitting engine: out-of-fold scores and fitted members, for a whole bank at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._core.failures import report_failures
from ..._core.options import require_rate
from ..._core.progress import steps
from ..._core.storage.stored import Stored
from ..._core.types import Array
from ..._core.warnings import warn
from .._member import Member, ResolvedBank
from .jobs import attempt, quiet_and_single_threaded, run_jobs, timed
from .layout import Batch
from .screening import passes_screening, promising_members
from .stages import Learner, View, build_stages
from .training import Training

SLOW = 30.0  # seconds for one member, from which fewer folds are suggested


@dataclass(frozen=True)
class Reading:
    """What the members say of a batch, and how novel they find it."""

    scores: Array  # shape (trials, members, classes)
    aligned: Any  # the same after alignment, if that was asked for
    novelty: Array  # shape (trials, members), from 1 for a usual trial
    excess: Array  # the same, from 1 for a trial as novel as few training trials were
    # Shape (members,). Of a classifier that takes whole epochs it is unknown what it heeds. So its
    # novelty can draw a warning, but has no excess and moves no weight.
    heeded: Array
    views: dict[int, View]  # those that were aligned to this batch

    @classmethod
    def undecided(cls, shape: tuple[int, int, int], aligned: bool) -> Self:
        """Return one in which no member has spoken."""
        scores = np.full(shape, 1 / shape[2])
        twin = scores.copy() if aligned else None
        return cls(
            scores, twin, np.ones(shape[:2]), np.ones(shape[:2]), np.zeros(shape[1], bool), {}
        )


@dataclass(eq=False)
class FittedBank(Stored):
    """The members that could be fitted. Member ``i`` is ``views[view_of[i]]``, ``learners[i]``."""

    members: list[Member]
    views: list[View]
    view_of: list[int]
    learners: list[Learner]
    classes: Array

    def read(self, batch: Batch, needed: Array | None, aligned: Any = None) -> Reading:
        """Ask the members. Those that are not needed, or fail, are undecided.

        ``aligned`` asks for their scores after alignment too: by these views, or with ``True`` by
        views that are learned from the batch.
        """
        shape = (len(batch), len(self.members), len(self.classes))
        reading = Reading.undecided(shape, aligned is not None)
        wanted = range(shape[1]) if needed is None else np.flatnonzero(needed).tolist()
        failures = {}
        with quiet_and_single_threaded():
            for index in dict.fromkeys(self.view_of[m] for m in wanted):
                members = [m for m in wanted if self.view_of[m] == index]
                tables = attempt(self._rows, index, batch, aligned, members, reading)
                for m in members:
                    failed = isinstance(tables, Exception)
                    if error := tables if failed else attempt(self._score, m, tables, reading):
                        failures[self.members[m].label] = error
        report_failures(failures, len(wanted))
        return reading

    def _rows(
        self, index: int, batch: Batch, aligned: Any, members: list[int], reading: Reading
    ) -> tuple[Array, Array]:
        """Return a view's rows as they are and aligned, and note their novelty."""
        view = self.views[index]
        prepared = view.prepare(batch)
        rows = moved = view.finish(prepared)
        for measure, form in zip(view.novelty, (rows, prepared), strict=False):
            if measure is not None:
                own = measure(form)[:, None]
                reading.novelty[:, members] = np.maximum(reading.novelty[:, members], own)
                reading.heeded[members] = view.feature is not None
                if view.feature is not None:
                    excess = own / measure.limit
                    reading.excess[:, members] = np.maximum(reading.excess[:, members], excess)
        if aligned is True:
            reading.views[index], moved = view.aligned_to(prepared)
        elif isinstance(aligned, dict) and index in aligned:
            moved = aligned[index].finish(prepared)
        return rows, moved

    def _score(self, member: int, tables: tuple[Array, Array], reading: Reading) -> None:
        (rows, moved), learner = tables, self.learners[member]
        plain = learner.probabilities(rows, self.classes)
        if reading.aligned is not None:
            own = plain if moved is rows else learner.probabilities(moved, self.classes)
            reading.aligned[:, member] = own
        reading.scores[:, member] = plain

    def take(self, members: list[int]) -> Self:
        """Select members. The views keep their numbers."""
        return replace(
            self,
            members=[self.members[m] for m in members],
            view_of=[self.view_of[m] for m in members],
            learners=[self.learners[m] for m in members],
        )

    def features(self, batch: Batch) -> Iterator[Array]:
        """Yield every distinct feature table, or the bare trials if no member has a feature."""
        views = list(dict.fromkeys(self.view_of))
        for index in [i for i in views if self.views[i].feature is not None] or views:
            view, learner = self.views[index], self.learners[self.view_of.index(index)]
            yield learner.features(view.finish(view.prepare(batch))).reshape(len(batch), -1)


def fit_bank(
    asked: ResolvedBank, batch: Batch, training: Training, n_jobs: int | None
) -> tuple[FittedBank, Array, dict[str, float]]:
    """Fit the members that pass screening. Return them, their out-of-fold scores and seconds."""
    check_rate_is_known(asked.members, batch)
    classes = np.unique(training.y)

    def held_out(tried: list[Member], sample: Batch, known: Training) -> list[Any]:
        outcomes = _fit_members(tried, sample, known, n_jobs)[2]
        return [o if isinstance(o, Exception) else o[1] for _, o in sorted(outcomes.items())]

    # A bank is screened as it would be without what was added to it.
    own = [member for member in asked.members if member.label not in asked.added]
    added = [member for member in asked.members if member.label in asked.added]
    with steps(1, 0.3 if all(member.screen for member in own) else 0.02) as advance:
        passed = {m.label for m in promising_members(own, batch, training, held_out, n_jobs)}
        passed |= {m.label for m in added if passes_screening(m, batch, training)}
        members = [member for member in asked.members if member.label in passed]
        advance()
        views, view_of, outcomes, seconds = _fit_members(members, batch, training, n_jobs)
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
    _warn_if_slow(bank, [seconds[m] for m in kept], training)
    scores = np.stack([outcomes[m][1] for m in kept], axis=1)
    return bank, scores, {members[m].label: own for m, own in seconds.items()}


def _warn_if_slow(bank: FittedBank, seconds: list[float], training: Training) -> None:
    slowest = int(np.argmax(seconds))
    member, learner = bank.members[slowest], bank.learners[slowest]
    settled = training.given or member.max_folds or learner.max_folds or learner.closed_form
    if seconds[slowest] > max(SLOW, sum(seconds) / 2) and not settled:
        warn(
            f"The member {member.label!r} takes most of the time, as it is refitted in every inner "
            "fold. With Member(..., max_folds=3) it takes about a third of that."
        )


def _fit_members(
    members: list[Member], batch: Batch, training: Training, n_jobs: int | None
) -> tuple[list[View], list[int], dict[int, Any], dict[int, float]]:
    """Return the fitted views, and for each member its view, its outcome and its seconds.

    An outcome is a learner with its held-out scores, or an error.
    """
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
    outcomes, seconds = dict[int, Any](), dict[int, float]()
    for v, (view, results) in zip(order, run_jobs(_fit_view, jobs, n_jobs, learners), strict=True):
        views[v] = view
        for m, result in zip(members_of[v], results, strict=True):
            outcomes[m], seconds[m] = result
    return views, view_of, outcomes, seconds


def _fit_view(
    view: View, learners: list[Learner], batch: Batch, training: Training, classes: Array
) -> tuple[View, list[tuple[Any, float]]]:
    """Return each learner's outcome and seconds, with an equal share of the view's."""

    def extract() -> Array:
        prepared = view.prepare(batch)
        rows = view.fit(prepared).finish(prepared)
        view.describe(prepared, rows, training.y, batch)
        return rows

    rows, shared = timed(extract)
    results = [
        (rows, 0.0)
        if isinstance(rows, Exception)
        else timed(own.cross_fit, rows, training, classes)
        for own in learners
    ]
    return view, [(outcome, own + shared / len(learners)) for outcome, own in results]


def check_rate_is_known(members: list[Member], batch: Batch) -> None:
    """Refuse an array without a rate, if any member has a band or a window."""
    timed = any(member.band or member.window for member in members)
    if timed and batch.signals.kind == "epochs":
        require_rate(batch.signals.sfreq)
