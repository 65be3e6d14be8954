"""Adapting a model to the earlier windows of a stream, without labels."""

from collections import deque
from copy import copy
from typing import Any

import numpy as np

from .._core.scores import safe_log, softmax
from .._core.types import Array
from .._host.registry import create

N_RECENT = 100  # windows from which the alignment, or the running mean, is learned
MIN_WINDOWS = 3  # from which a new subject is aligned by its own
REFIT_FRACTION = 0.15  # of the recent windows that may be new before it is aligned again
PSEUDO_COUNT = 8  # after n windows, they weigh n / (n + 8) against the training trials


class AdaptiveModel:
    """A model's logits for single windows.

    With ``align``, a model that offers ``align_to`` is aligned by the recent windows. From any
    other model's logits, the difference between their running mean and their mean in training is
    subtracted. :meth:`logits` only queues a window and :meth:`learn` does the work, so that the
    caller can send its decision first.
    """

    def __init__(self, model: Any, align: bool, combiner: Any) -> None:
        self.model = copy(model) if combiner is None else model.with_combiner(combiner)
        self._combiner = None if combiner is None else _streaming_combiner(combiner)
        self._realigns = align and hasattr(model, "align_to")
        self._centres = align and not self._realigns
        self._queue: list[tuple[Array, Array]] = []
        self._recent: deque[Array] = deque(maxlen=N_RECENT)
        self._n_seen, self._n_new = 0, 0
        self._aligned: Any = None
        self._drift: Any = 0.0
        if self._centres:
            tested = ~np.isnan(model.oof_scores_).all(axis=(1, 2))
            self._training_mean = self._combine(model.oof_scores_[tested]).mean(axis=0)

    def logits(self, window: Array, remember: bool) -> Array:
        """Return a window's logits, shape (classes,), and queue it if it is to be learned from."""
        self.learn()
        if self._combiner is None and not self._realigns:  # members without weight can be skipped
            scores = self.model.predict_proba(window[None])
            logits = safe_log(scores)
        else:
            scores = self._member_scores(window[None])
            logits = self._combine(scores)
        if remember and (self._realigns or self._centres or self._combiner is not None):
            self._queue.append((window, scores))
        return logits[0] - self._drift

    def learn(self) -> None:
        """Adapt to the queued windows."""
        while self._queue:
            window, scores = self._queue.pop(0)
            self._n_seen += 1
            if self._combiner is not None:
                self._combiner.partial_fit(scores, classes=self.model.classes_)
                if self._n_seen >= (self._combiner.min_batch or 0):
                    self.model.combiner_ = self._combiner
            if self._realigns:
                self._realign(window)
            elif self._centres:
                logits = safe_log(scores) if self._combiner is None else self._combine(scores)
                error = logits[0] - self._drift - self._training_mean
                self._drift = self._drift + error / min(self._n_seen + PSEUDO_COUNT, N_RECENT)

    def _combine(self, scores: Array) -> Array:
        return safe_log(self.model.combine_scores(scores))

    def _member_scores(self, trial: Array) -> Array:
        if self._aligned is None:
            return self.model.member_scores(trial)
        aligned = self._aligned.member_scores(trial)
        if self._n_seen >= N_RECENT // 2:
            return aligned
        weight = self._n_seen / (self._n_seen + PSEUDO_COUNT)
        logs = np.log(np.maximum([aligned, self.model.member_scores(trial)], 1e-12))
        return softmax(weight * logs[0] + (1 - weight) * logs[1])

    def _realign(self, window: Array) -> None:
        self._recent.append(window)
        self._n_new += 1
        if len(self._recent) >= MIN_WINDOWS and self._n_new >= REFIT_FRACTION * len(self._recent):
            self._aligned, self._n_new = self.model.align_to(np.array(self._recent)), 0


def _streaming_combiner(spec: Any) -> Any:
    combiner = create("combiner", spec)
    if not (hasattr(combiner, "partial_fit") and hasattr(combiner, "min_batch")):
        raise ValueError(
            f"The combiner {spec!r} cannot learn from a stream without labels. 'arimle' can."
        )
    return combiner
