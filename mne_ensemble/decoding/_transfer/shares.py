"""Each source subject's share of a transfer fit: its aligned features, and the members it trains.

A share depends on no other subject, unless a feature must be fitted on all of them. So the work
grows with the number of sources, and leaving one out needs no share to be made again.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..._core.diagnostics import evidence
from ..._core.sampling import sample_trials
from ..._core.scores import safe_log
from ..._core.types import Array
from .._engine.fitting import check_rate_is_known
from .._engine.jobs import attempt, quiet_and_single_threaded
from .._engine.layout import Batch
from .._engine.screening import passes_screening
from .._engine.stages import Learner, View, build_stages
from .._engine.training import Training
from .._member import Member
from .frames import Aligner, Frame, Rows

N_PROBED_SUBJECTS = 12  # whose trials stand for a subject that is not aligned
N_PROBE_TRIALS = 96  # of all those together, at least
PROBE_VALUES = 3 * 10**5  # of one subject, up to which it gives more trials
CLEAR_EVIDENCE, NEAR_BEST = 2.5, 0.6  # in standard errors, and as a share of the best member's
POOLED_VALUES = 4 * 10**7  # of all subjects, from which a common feature is fitted


@dataclass
class Share:
    """A subject's labels, its rows by view, its learners by member, and a few raw trials."""

    name: Any
    y: Array
    rows: Rows
    probed: Array  # the indices of those trials
    probe: Array
    learners: dict[int, Learner] = field(default_factory=dict)
    failures: dict[int, Exception] = field(default_factory=dict)
    memo: dict[Any, Any] = field(default_factory=dict)  # what the last fit made of the probes

    @property
    def votes(self) -> bool:
        """Whether it has two classes, and so can train a voter."""
        return len(np.unique(self.y)) > 1


@dataclass(frozen=True)
class Bench:
    """A bank's stages, ready to take one subject after another."""

    members: list[Member]
    view_of: list[int]
    learners: list[Learner]
    frame: Frame
    align: bool
    seed: int
    n_sources: int
    failures: dict[int, Exception] = field(default_factory=dict)  # by view

    @classmethod
    def plan(
        cls, members: list[Member], batch: Batch, align: bool, seed: int, n_sources: int
    ) -> Self:
        """Build the stages for trials like these."""
        check_rate_is_known(members, batch)
        views, view_of, learners = build_stages(members, batch.signals.sfreq, seed)
        # All share one alignment, and so the most cleaning that any asks for.
        clean = max((member.clean for member in members), key=[False, None, True].index)
        own_scale = align and clean is True and batch.signals.kind == "epochs"
        frame = Frame(Aligner(), dict(enumerate(views)), clean, own_scale)
        return cls(members, view_of, learners, frame, align, seed, n_sources)

    @property
    def common_views(self) -> dict[int, View]:
        """The views that must be fitted on all subjects together."""
        return {
            index: view
            for index, view in self.frame.views.items()
            if view.extracts
            and not (self.align and getattr(view.feature, "recenters_fully", False))
        }

    def with_common_views(self, source: Batch, groups: list[Array]) -> Self:
        """Fit those views, on as many of each subject's aligned trials as memory allows."""
        views = self.common_views
        parts: dict[int, list[Any]] = {index: [] for index in views}
        most = max(8, POOLED_VALUES // source.given[0].size // len(groups))
        with quiet_and_single_threaded():
            for trials in groups if views else []:
                aligned = self._aligned(source.take(trials))[1]
                some = aligned.take(sample_trials(len(trials), most))
                for index, view in views.items():
                    parts[index].append(attempt(view.prepare, some))
            failures = {}
            for index, view in views.items():
                errors = [part for part in parts[index] if isinstance(part, Exception)]
                outcome = (
                    errors[0] if errors else attempt(view.fit, np.concatenate(parts.pop(index)))
                )
                if isinstance(outcome, Exception):
                    failures[index] = outcome
        return replace(self, failures=failures)

    def share(self, name: Any, batch: Batch, y: Array) -> Share:
        """Align a subject, extract its features, and fit its members."""
        n_probed = max(
            -(-N_PROBE_TRIALS // min(self.n_sources, N_PROBED_SUBJECTS)),
            min(150, PROBE_VALUES // batch.given[0].size),
        )
        probed = sample_trials(len(y), n_probed, y)
        share = Share(name, y, {}, probed, batch.given[probed].astype(float))
        aligned, training = self._aligned(batch)[1], Training(y, seed=self.seed)
        best = -np.inf
        for member in sorted(range(len(self.members)), key=lambda m: self.members[m].screen):
            outcome = attempt(self._fit_member, member, share, aligned, training, best)
            if isinstance(outcome, Exception):
                share.failures[member] = outcome
            elif not self.members[member].screen:
                best = max(best, outcome)
        used = {
            self.view_of[m]
            for m in range(len(self.members))
            if m in share.learners or not self.members[m].screen
        }
        share.rows = {view: _compact(rows) for view, rows in share.rows.items() if view in used}
        return share

    def target(self, batch: Batch, views: Any) -> tuple[Frame, Rows]:
        """Return a new subject's frame, and its rows for some views."""
        frame = self.frame.of(views)
        return frame.own(batch) if self.align else (frame, frame.rows(batch))

    def _aligned(self, batch: Batch) -> tuple[Frame, Batch]:
        return (
            self.frame.realigned(batch) if self.align else (self.frame, self.frame.aligned(batch))
        )

    def _fit_member(
        self, member: int, share: Share, aligned: Batch, training: Training, rival: float
    ) -> float:
        """Add a member to a share. Return the evidence that it works there, where that is free.

        A screened member is costly to keep, so it must come near the ``rival`` evidence.
        """
        index, learner, screened = (
            self.view_of[member],
            self.learners[member],
            self.members[member].screen,
        )
        view = self.frame.views[index]
        if index in self.failures:
            raise self.failures[index]
        if screened and not share.votes:
            return -np.inf
        if rival > -np.inf and not passes_screening(self.members[member], aligned, training):
            return -np.inf
        if index not in share.rows:
            prepared = view.prepare(aligned)
            share.rows[index] = view.recenter(prepared)[1] if self.align else view.finish(prepared)
        if not share.votes:
            return -np.inf
        if not (screened or learner.closed_form):
            share.learners[member] = learner.fitted(share.rows[index].copy(), training)
            # If it cannot score, it fails here, where that costs only itself.
            share.learners[member].probabilities(share.rows[index][:4], np.unique(share.y))
            return -np.inf
        classes, codes = np.unique(share.y, return_inverse=True)
        fitted, held_out = learner.cross_fit(share.rows[index], training, classes)
        found = evidence(safe_log(held_out), codes, None)
        if not screened or found > max(CLEAR_EVIDENCE, NEAR_BEST * rival) or rival == -np.inf:
            share.learners[member] = fitted
        return found


def _compact(values: Array) -> Array:
    """Halve what is large. Single precision is far finer than any recording."""
    return values.astype(np.float32) if values.dtype == float and values[0].size > 64 else values
