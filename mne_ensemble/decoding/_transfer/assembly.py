"""The sources' voters, together with the frame in which they see a new subject."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.folds import make_folds
from ..._core.sampling import sample_trials
from ..._core.types import Array
from ..._core.warnings import warn
from .._engine.layout import Batch, Layout
from .frames import Frame, Rows
from .panel import Panel
from .shares import N_PROBED_SUBJECTS
from .skew import Gauge, removed_mean
from .voters import VoterFactory

TARGET_FOLDS = 3
N_GAUGED = 24  # trials of a batch whose mean without alignment is measured, if they are large

# Of the mean that alignment took from a batch that is surely skewed, on top of what the sources
# foretell: this subject's classes may lie further apart than theirs.
GIVEN_BACK = 0.3


class Assembly:
    """All of a transfer fit that needs no label of the target.

    With ``whole``, the target's rows are made for every member, and not only for those that
    transfer, so that it can train a voter.
    """

    def __init__(
        self,
        factory: VoterFactory,
        layout: Layout,
        target: Batch | None,
        min_batch: Any,
        whole: bool,
    ) -> None:
        self.factory, self.layout, self.target, bench = factory, layout, target, factory.bench
        self.n_target = 0 if target is None else len(target)
        self.knows_target = target is not None and self.n_target >= (min_batch or 0)
        self._gauged = bench.align and min_batch is not None
        whole = whole and target is not None
        self.views = {bench.view_of[m] for m in factory.members} if whole else factory.panel.views
        self.target_rows: Rows = {}
        if target is not None:
            self._target_frame, self.target_rows = bench.target(target, self.views)

    @property
    def frame(self) -> Frame:
        """The target's frame if enough of its trials are known, or else the pooled sources'."""
        return self._target_frame if self.knows_target else self._pooled[0]

    @cached_property
    def held_out(self) -> Array:
        """The voters' logits for the sources' judged trials, shape (trials, voters, classes)."""
        return self.factory.held_out_logits()

    @cached_property
    def gauge(self) -> Gauge | None:
        """What tells a skewed batch, if there is anything to align."""
        if not self._gauged:
            return None
        factory, classes = self.factory, self.factory.classes
        shares = factory.shares[:N_PROBED_SUBJECTS]
        subjects = np.repeat(range(len(shares)), [len(share.probed) for share in shares])
        y = np.concatenate([share.y[share.probed] for share in shares])
        plain = factory.panel.terms(self._pooled[1])
        for index, share in enumerate(shares if len(factory.voters) > 1 else []):
            for term in plain:
                term[subjects == index] = factory.without_own(term[subjects == index], share)
        return Gauge.learn(
            (self.held_out.mean(axis=1), classes.searchsorted(factory.y), factory.owners),
            (plain.mean(axis=2), classes.searchsorted(y), subjects),
        )

    @cached_property
    def shift(self) -> Any:
        """What gives back to the logits the surplus of a class among the known target trials."""
        if self.target is None or not self.knows_target or not self._gauged:
            return 0.0
        factory, plain = self.factory, self._pooled[0]
        return skew_shift(
            self.gauge, factory.panel, self.target_rows, plain, self.target, factory.classes
        )

    def held_out_on_target(self, labeled: Array, y_target: Array) -> Array:
        """Score the labelled target trials, each by voters that have not seen its label."""
        factory, rows = self.factory, self.target_rows
        if not any(map(factory.asks_for_target, factory.panel.seats)):
            return factory.panel.scores(rows, factory.classes, labeled)
        scores = np.empty((len(labeled), len(factory.names), len(factory.classes)))
        for train, test in make_folds(y_target, TARGET_FOLDS, seed=factory.bench.seed):
            panel = factory.joined(rows, labeled[train], y_target[train])
            scores[test] = panel.scores(rows, factory.classes, labeled[test])
        return scores

    @cached_property
    def _pooled(self) -> tuple[Frame, Rows]:
        """The frame in which some trials of several sources are one subject, and their rows."""
        shares = self.factory.shares[:N_PROBED_SUBJECTS]
        key = tuple(share.name for share in shares)
        # Most targets of a leave-one-out evaluation have the same first sources.
        frame, rows = shares[0].memo.get(key, (None, {}))
        if missing := self.views - set(rows):
            batch = self.layout.batch_of(np.concatenate([s.probe for s in shares]))
            new, new_rows = self.factory.bench.target(batch, missing)
            frame = replace(new, views={**(frame.views if frame else {}), **new.views})
            rows = {**rows, **new_rows}
            shares[0].memo = {key: (frame, rows)}
        return frame, rows


def skew_shift(
    gauge: Gauge | None, panel: Panel, rows: Rows, plain: Frame, batch: Batch, classes: Array
) -> Any:
    """Return what to add to the logits of a batch that was aligned by itself, shape (classes,)."""
    if gauge is None:
        return 0.0
    most = max(N_GAUGED, 10**6 // batch.given[0].size)
    some = batch.take(sample_trials(len(batch), most))
    unaligned = panel.terms(plain.of(panel.views).rows(some)).mean(axis=2)
    aligned = panel.terms(rows).sum(axis=0).mean(axis=1)
    odds = gauge.weigh(aligned, unaligned)
    if odds[0] < 0.01:
        surplus = odds @ gauge.mixes - gauge.mixes[0]
        warn(
            f"These {len(batch)} trials seem to be mostly of the class "
            f"{str(classes[surplus.argmax()])!r}. "
            "That is allowed for, but a mix of classes aligns a subject better: pass one to fit, "
            "as X_target_unlabeled."
        )
    removed = removed_mean(aligned, unaligned.sum(axis=0))
    return odds @ gauge.shifts + GIVEN_BACK * (1 - odds[0]) ** 2 * removed
