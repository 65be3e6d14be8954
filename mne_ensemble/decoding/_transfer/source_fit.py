"""The part of a transfer fit that concerns one source subject: its features and its members.

It depends on no other subject, unless a feature must be fitted on all of them. So the work grows
linearly with the sources, and leaving one out needs no source to be fitted again.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..._core.alignment import EuclideanAlignment
from ..._core.diagnostics import evidence
from ..._core.sampling import sample_trials
from ..._core.scores import safe_log
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.fitting import check_rate_is_known
from .._engine.jobs import attempt, quiet_and_single_threaded, timed
from .._engine.layout import Batch
from .._engine.screening import passes_screening
from .._engine.stages import Learner, View, build_stages
from .._engine.training import Training
from .._member import Account, Member, ResolvedBank
from .alignment import Alignment, Rows

N_SAMPLED_SOURCES = 12  # from whose samples the alignment of small batches is learned
N_SAMPLED_TRIALS = 96  # of all those together, at least
SAMPLED_VALUES = 3 * 10**5  # of one subject, up to which it gives more trials
CLEAR_EVIDENCE, NEAR_BEST = 2.5, 0.6  # in standard errors, and as a fraction of the best member's
POOLED_VALUES = 4 * 10**7  # of all subjects, from which a common feature is fitted


@dataclass
class SourceFit(Stored):
    """One source subject, fitted. If it cannot be fitted alone, ``X`` holds its trials instead."""

    name: Any
    y: Array
    rows: Rows = field(default_factory=dict)
    learners: dict[int, Learner] = field(default_factory=dict)  # by member
    failures: dict[int, Exception] = field(default_factory=dict)  # by member
    # A few trials that are not aligned, and the alignment last learned from them.
    sample: Any = None
    cache: dict[Any, Any] = field(default_factory=dict)
    plan: Any = None  # what it must have in common with the other sources
    X: Any = None
    seconds: Any = None  # by member

    @property
    def votes(self) -> bool:
        """Whether it has two classes, and so can train a voter."""
        return len(np.unique(self.y)) > 1


@dataclass(frozen=True)
class TransferPlan:
    """The bank's unfitted views and learners, and the settings for fitting each source."""

    members: list[Member]
    view_of: list[int]
    learners: list[Learner]
    alignment: Alignment
    align: bool
    seed: int
    n_sources: int
    bank: ResolvedBank  # as it was asked for, with the personal members
    failures: dict[int, Exception] = field(default_factory=dict)  # by view
    left_out: frozenset[int] = frozenset()  # members that the voters are to do without

    @classmethod
    def of(cls, bank: ResolvedBank, batch: Batch, align: bool, seed: int, n_sources: int) -> Self:
        """Build the stages for trials like these."""
        if not (members := [member for member in bank.members if not member.personal]):
            raise ValueError("Every member is personal, so none is left to transfer. Add others.")
        check_rate_is_known(members, batch)
        views, view_of, learners = build_stages(members, batch.signals.sfreq, seed)
        # All share one alignment, and so the most cleaning that any asks for.
        clean = max((member.clean for member in members), key=[False, None, True].index)
        own_scale = align and clean is True and batch.signals.kind == "epochs"
        alignment = Alignment(EuclideanAlignment(), dict(enumerate(views)), clean, own_scale)
        return cls(members, view_of, learners, alignment, align, seed, n_sources, bank)

    @property
    def common_views(self) -> dict[int, View]:
        """The views that must be fitted on all subjects together."""
        return {
            index: view
            for index, view in self.alignment.views.items()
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

    def fit_source(self, name: Any, batch: Batch, y: Array) -> SourceFit:
        """Align a subject, extract its features, and fit its members."""
        n_sampled = max(
            -(-N_SAMPLED_TRIALS // min(self.n_sources, N_SAMPLED_SOURCES)),
            min(150, SAMPLED_VALUES // batch.given[0].size),
        )
        sampled = sample_trials(len(y), n_sampled, y)
        source = SourceFit(name, y, sample=batch.given[sampled].astype(float), seconds={})
        aligned, training = self._aligned(batch)[1], Training(y, seed=self.seed)
        best = -np.inf
        for member in sorted(range(len(self.members)), key=lambda m: self.members[m].screen):
            outcome, source.seconds[member] = timed(
                self._fit_member, member, source, aligned, training, best
            )
            if isinstance(outcome, Exception):
                source.failures[member] = outcome
            elif not self.members[member].screen:
                best = max(best, outcome)
        used = {
            self.view_of[m]
            for m in range(len(self.members))
            if m in source.learners or not self.members[m].screen
        }
        source.rows = {view: _compact(rows) for view, rows in source.rows.items() if view in used}
        return source

    def accounts(self, sources: list[SourceFit], failures: dict[str, str]) -> tuple[Account, ...]:
        """Return what became of each member, with its seconds summed over the sources."""
        seconds = {
            member.label: sum((source.seconds or {}).get(k, 0.0) for source in sources)
            for k, member in enumerate(self.members)
        }
        return self.bank.accounts(seconds, failures)

    def target(self, batch: Batch, views: Any) -> tuple[Alignment, Rows]:
        """Return a new subject's alignment, and its rows for some views."""
        alignment = self.alignment.with_views(views)
        return alignment.learned_from(batch) if self.align else (alignment, alignment.rows(batch))

    def _aligned(self, batch: Batch) -> tuple[Alignment, Batch]:
        return (
            self.alignment.realigned(batch)
            if self.align
            else (self.alignment, self.alignment.aligned(batch))
        )

    def _fit_member(
        self, member: int, source: SourceFit, aligned: Batch, training: Training, rival: float
    ) -> float:
        """Fit a member on a source. Return its held-out z-score, or -inf if that is not free.

        A screened member is slow to predict with. It is kept only if its z-score is clear, and
        near ``rival``, the best of the other members'.
        """
        index, learner, screened = (
            self.view_of[member],
            self.learners[member],
            self.members[member].screen,
        )
        view = self.alignment.views[index]
        if index in self.failures:
            raise self.failures[index]
        if screened and not source.votes:
            return -np.inf
        if rival > -np.inf and not passes_screening(self.members[member], aligned, training):
            return -np.inf
        if index not in source.rows:
            prepared = view.prepare(aligned)
            source.rows[index] = view.recenter(prepared)[1] if self.align else view.finish(prepared)
        if not source.votes:
            return -np.inf
        if not (screened or learner.closed_form):
            source.learners[member] = learner.fitted(source.rows[index].copy(), training)
            # If it cannot score, it fails here, where that costs only itself.
            source.learners[member].probabilities(source.rows[index][:4], np.unique(source.y))
            return -np.inf
        classes, codes = np.unique(source.y, return_inverse=True)
        fitted, held_out = learner.cross_fit(source.rows[index], training, classes)
        found = evidence(safe_log(held_out), codes, None)
        if not screened or found > max(CLEAR_EVIDENCE, NEAR_BEST * rival) or rival == -np.inf:
            source.learners[member] = fitted
        return found


def _compact(values: Array) -> Array:
    """Store a large array in single precision, which is finer than any recording."""
    return values.astype(np.float32) if values.dtype == float and values[0].size > 64 else values
