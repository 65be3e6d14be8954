"""The part of a transfer fit that needs no label of the target."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.folds import make_folds
from ..._core.sampling import sample_trials
from ..._core.types import Array
from ..._core.warnings import warn
from .._engine.layout import Batch, Layout
from .._engine.training import Training
from .alignment import Alignment, Rows
from .class_mix import ClassMixEstimator, removed_mean
from .source_fit import N_SAMPLED_SOURCES
from .source_models import SourceModels
from .source_training import SourceTraining

TARGET_FOLDS = 3
N_UNALIGNED = 24  # trials of a batch whose mean without alignment is measured, if they are large

# The fraction of the mean logit that alignment removed, which is added back when one class
# dominates. The target's classes may lie further apart than the sources'.
GIVEN_BACK = 0.3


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
        self._estimates_mix = plan.align and min_batch is not None
        whole = whole and target is not None
        self.views = {plan.view_of[m] for m in training.members} if whole else training.models.views
        self.target_rows: Rows = {}
        if target is not None:
            self._target_alignment, self.target_rows = plan.target(target, self.views)

    @property
    def alignment(self) -> Alignment:
        """The target's alignment if enough of its trials are known, or else the pooled sources'."""
        return self._target_alignment if self.knows_target else self._pooled[0]

    @cached_property
    def held_out(self) -> Array:
        """The voters' logits for the validation trials, shape (trials, voters, classes)."""
        return self.training.held_out_logits()

    @cached_property
    def class_mix(self) -> ClassMixEstimator | None:
        """The estimator of class proportions, or ``None`` if test batches are not aligned."""
        if not self._estimates_mix:
            return None
        training, classes = self.training, self.training.classes
        sources = training.sources[:N_SAMPLED_SOURCES]
        subjects = np.repeat(range(len(sources)), [len(source.sampled) for source in sources])
        y = np.concatenate([source.y[source.sampled] for source in sources])
        unaligned = training.models.terms(self._pooled[1])
        for index, source in enumerate(sources if len(training.voters) > 1 else []):
            for term in unaligned:
                term[subjects == index] = training.without_own(term[subjects == index], source)
        return ClassMixEstimator.learn(
            (self.held_out.mean(axis=1), classes.searchsorted(training.y), training.owners),
            (unaligned.mean(axis=2), classes.searchsorted(y), subjects),
        )

    @cached_property
    def shift(self) -> Any:
        """The correction of the logits for the class proportions among the known target trials."""
        if self.target is None or not self.knows_target or not self._estimates_mix:
            return 0.0
        training, pooled = self.training, self._pooled[0]
        return class_mix_shift(
            self.class_mix, training.models, self.target_rows, pooled, self.target, training.classes
        )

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
    def _pooled(self) -> tuple[Alignment, Rows]:
        """The alignment learned from several sources' samples together, and their features."""
        sources = self.training.sources[:N_SAMPLED_SOURCES]
        key = tuple(source.name for source in sources)
        # Most targets of a leave-one-out evaluation have the same first sources.
        alignment, rows = sources[0].cache.get(key, (None, {}))
        if missing := self.views - set(rows):
            batch = self.layout.batch_of(np.concatenate([s.sample for s in sources]))
            new, new_rows = self.training.plan.target(batch, missing)
            alignment = replace(new, views={**(alignment.views if alignment else {}), **new.views})
            rows = {**rows, **new_rows}
            sources[0].cache = {key: (alignment, rows)}
        return alignment, rows


def class_mix_shift(
    class_mix: ClassMixEstimator | None,
    models: SourceModels,
    rows: Rows,
    pooled: Alignment,
    batch: Batch,
    classes: Array,
) -> Any:
    """Return what to add to the logits of a batch that was aligned by itself, shape (classes,)."""
    if class_mix is None:
        return 0.0
    most = max(N_UNALIGNED, 10**6 // batch.given[0].size)
    some = batch.take(sample_trials(len(batch), most))
    unaligned = models.terms(pooled.with_views(models.views).rows(some)).mean(axis=2)
    aligned = models.terms(rows).sum(axis=0).mean(axis=1)
    odds = class_mix.posterior(aligned, unaligned)
    if odds[0] < 0.01:
        surplus = odds @ class_mix.mixes - class_mix.mixes[0]
        warn(
            f"These {len(batch)} trials seem to be mostly of the class "
            f"{str(classes[surplus.argmax()])!r}. "
            "That is allowed for, but a mix of classes aligns a subject better: pass one to fit, "
            "as X_target_unlabeled."
        )
    removed = removed_mean(aligned, unaligned.sum(axis=0))
    return odds @ class_mix.shifts + GIVEN_BACK * (1 - odds[0]) ** 2 * removed
