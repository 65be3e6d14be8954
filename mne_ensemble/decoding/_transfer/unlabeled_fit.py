"""The part of a transfer fit that needs no label of the target."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.folds import make_folds
from ..._core.types import Array
from .._engine.layout import Batch, Layout
from .._engine.training import Training
from .alignment import Alignment, Rows
from .source_fit import N_SAMPLED_SOURCES
from .source_training import SourceTraining

TARGET_FOLDS = 3


class UnlabeledFit:
    """The sources' voters, and the target's alignment and features.

    With ``whole``, the target's rows are made for every member, and not only for those that
    transfer, so that it can train a voter.
    """

    def __init__(
        self,
        training: SourceTraining,
        layout: Layout,
        target: Batch | None,
        min_batch: Any,
        whole: bool,
    ) -> None:
        self.training, self.layout, self.target, plan = training, layout, target, training.plan
        self.n_target = 0 if target is None else len(target)
        self.knows_target = target is not None and self.n_target >= (min_batch or 0)
        whole = whole and target is not None
        self.views = {plan.view_of[m] for m in training.members} if whole else training.models.views
        self.target_rows: Rows = {}
        if target is not None:
            self._target_alignment, self.target_rows = plan.target(target, self.views)

    @property
    def alignment(self) -> Alignment:
        """The target's alignment if any of its trials are known, or else the pooled sources'."""
        return self.pooled if self.target is None else self._target_alignment

    @cached_property
    def held_out(self) -> Array:
        """The voters' logits for the validation trials, shape (trials, voters, classes)."""
        return self.training.held_out_logits()

    def groups(self, labeled: Array, y_target: Array) -> Array | None:
        """Return which labelled target trials overlap or are copies, and so must stay together."""
        assert self.target is not None
        return Training.plan(self.target.take(labeled), y_target, None, None, None, 0).groups

    def held_out_on_target(self, labeled: Array, y_target: Array, groups: Array | None) -> Array:
        """Score the labelled target trials, each by voters that have not seen its label."""
        training, rows = self.training, self.target_rows
        if not any(map(training.asks_for_target, training.models.members)):
            return training.models.scores(rows, training.classes, labeled)
        scores = np.empty((len(labeled), len(training.names), len(training.classes)))
        for train, test in make_folds(
            y_target, TARGET_FOLDS, groups=groups, seed=training.plan.seed
        ):
            models = training.joined(rows, labeled[train], y_target[train])
            scores[test] = models.scores(rows, training.classes, labeled[test])
        return scores

    @cached_property
    def pooled(self) -> Alignment:
        """The alignment learned from several sources' samples together."""
        sources = self.training.sources[:N_SAMPLED_SOURCES]
        key = tuple(source.name for source in sources)
        # Most targets of a leave-one-out evaluation have the same first sources.
        known = sources[0].cache.get(key)
        views = known.views if isinstance(known, Alignment) else {}
        if missing := self.views - set(views):
            batch = self.layout.batch_of(np.concatenate([s.sample for s in sources]))
            new = self.training.plan.target(batch, missing)[0]
            sources[0].cache = {key: replace(new, views={**views, **new.views})}
        return sources[0].cache[key]
