"""Several subjects' trials, each aligned to a common frame without labels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.covariance import covariances, inverse_root, load_diagonal, typical_covariance
from ..._core.signals import Signals
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.conditioning import tame
from .._engine.fitting import check_rate_is_known, promising_members
from .._engine.jobs import attempt, report_failures, run_jobs
from .._engine.layout import Batch
from .._engine.stages import View, build_stages
from .._engine.training import Training
from .._member import Member

MICROVOLTS = 10.0  # the amplitude at which whole estimators get aligned epochs


@dataclass(frozen=True)
class Aligner(Stored):
    """Euclidean alignment (He and Wu 2020): whiten by a subject's own mean covariance.

    Feature tables are centred instead.
    """

    offset: Any = 0.0
    whitener: Array | None = None

    @classmethod
    def learn(cls, data: Array, kind: str, clean: bool | None) -> "Aligner":
        """Learn from one subject's conditioned trials. ``clean`` is as for a member."""
        if kind == "table":
            return cls(data.mean(axis=0))
        matrices = data if kind == "covariances" else covariances(data)
        spread = np.sqrt(np.abs(np.einsum("nii->ni", matrices)))
        gains = np.ones(data.shape[1]) if clean is False else tame(spread)
        reference = typical_covariance(matrices * np.outer(gains, gains))
        whitener = inverse_root(load_diagonal(reference, 1e-2)) * gains
        offset = np.median(data.mean(axis=2), axis=0)[:, None] if kind == "epochs" else 0.0
        return cls(offset, whitener)

    def __call__(self, data: Array, kind: str) -> Array:
        """Align conditioned trials."""
        if self.whitener is None:
            return data - self.offset
        aligned = self.whitener @ (data - self.offset)
        return aligned @ self.whitener.T if kind == "covariances" else aligned


@dataclass(frozen=True)
class Frame(Stored):
    """How one subject's trials become the learners' rows: an aligner, and recentred views."""

    aligner: Aligner
    views: dict[int, View]
    clean: bool | None = False

    def rows(self, batch: Batch) -> dict[int, Array]:
        """Return each view's rows."""
        aligned = with_data(batch, self.aligner(conditioned(batch, self.clean), batch.signals.kind))
        return {index: view.finish(view.prepare(aligned)) for index, view in self.views.items()}

    def own_rows(self, batch: Batch) -> dict[int, Array]:
        """Return each view's rows, with this batch as its own subject."""
        data, kind = conditioned(batch, self.clean), batch.signals.kind
        aligned = with_data(batch, Aligner.learn(data, kind, self.clean)(data, kind))
        return {i: view.recenter(view.prepare(aligned))[1] for i, view in self.views.items()}


def conditioned(batch: Batch, clean: bool | None) -> Array:
    """Return the batch's trials, scaled and without useless channels."""
    return batch.conditioned[clean].condition(batch.signals.data)


def with_data(batch: Batch, data: Array, given: Array | None = None) -> Batch:
    """Return a batch of trials that need no more conditioning."""
    kind = batch.signals.kind
    signals = Signals(data, batch.signals.sfreq, kind)
    gain = MICROVOLTS if kind == "epochs" else 1.0
    return replace(
        batch,
        conditioned=dict.fromkeys(batch.conditioned, signals),
        given=batch.given if given is None else given,
        plain_gain=gain,
    )


class Domains:
    """The half of a transfer fit that needs no target label: each view's rows for all trials.

    Attributes
    ----------
    members, view_of, learners : list
        The members whose views could be fitted, the index of each one's view, and its learner.
    sources, target : dict
        Each view's rows, for all source trials and for all target trials.
    frame : Frame
        The target's frame if ``knows_target``, otherwise that of the pooled sources. The target's
        rows are in its own frame either way.
    """

    def __init__(
        self,
        members: list[Member],
        source: Batch,
        y: Array,
        subjects: Array,
        targets: list[Batch],
        *,
        align: bool,
        knows_target: bool,
        seed: int,
        n_jobs: int | None,
    ) -> None:
        check_rate_is_known(members, source)
        kind = source.signals.kind
        # All share one alignment, and so the most cleaning that any asks for.
        clean = max((member.clean for member in members), key=[False, None, True].index)
        data = np.concatenate([conditioned(batch, clean) for batch in [source, *targets]])
        n_source = len(source)
        self.aligned, self.knows_target = align, knows_target
        groups = [np.flatnonzero(subjects == subject) for subject in np.unique(subjects)]
        aligner = Aligner()
        if align:
            aligner = Aligner.learn(
                data[n_source:] if knows_target else data[:n_source], kind, clean
            )
            if targets:
                own = aligner if knows_target else Aligner.learn(data[n_source:], kind, clean)
                data[n_source:] = own(data[n_source:], kind)
            for group in groups:
                data[group] = Aligner.learn(data[group], kind, clean)(data[group], kind)
        batch = with_data(source, data, np.concatenate([b.given for b in [source, *targets]]))

        def fit_view(view: View) -> tuple[View, Array, Array]:
            prepared = view.prepare(batch)
            known, new = prepared[:n_source], prepared[n_source:]
            view.fit(known)
            if not align:
                rows = view.finish(prepared)
                return view, rows[:n_source], rows[n_source:]
            rows = np.concatenate([view.recenter(known[group])[1] for group in groups])
            rows = rows[np.argsort(np.concatenate(groups))]
            own, new_rows = view.recenter(new) if targets else (view, rows[:0])
            return own if knows_target else view.recenter(known)[0], rows, new_rows

        members = promising_members(members, with_data(source, data[:n_source]), Training(y))
        views, view_of, learners = build_stages(members, source.signals.sfreq, seed)
        done = run_jobs(attempt, [(fit_view, view) for view in views], n_jobs, [])
        failed = {m: done[v] for m, v in enumerate(view_of) if isinstance(done[v], Exception)}
        report_failures({members[m].label: error for m, error in failed.items()}, len(members))
        kept = [m for m in range(len(members)) if m not in failed]
        self.members = [members[m] for m in kept]
        self.view_of = [view_of[m] for m in kept]
        self.learners = [learners[m] for m in kept]
        self.frame = Frame(aligner, {index: done[index][0] for index in self.view_of}, clean)
        self.sources = {index: done[index][1] for index in self.view_of}
        self.target = {index: done[index][2] for index in self.view_of}
        self.n_target = len(data) - n_source
