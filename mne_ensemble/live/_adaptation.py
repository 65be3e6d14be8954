"""Adapting a model to the earlier windows of a stream, without labels."""

from collections import deque
from copy import copy
from typing import Any

import numpy as np

from .._core.scores import safe_log
from .._core.types import Array
from .._core.warnings import silenced
from .._host.registry import create

N_RECENT = 100  # windows from which the alignment is learned
REFIT_FRACTION = 0.15  # of the recent windows that may be new before it is aligned again


class AdaptiveModel:
    """A model's logits for single windows. With ``adapt``, it is aligned to the recent ones.

    :meth:`logits` only queues a window and :meth:`learn` does the work, so that the caller can
    send its decision first.
    """

    def __init__(self, model: Any, adapt: bool, combiner: Any) -> None:
        self._base = copy(model) if combiner is None else model.with_combiner(combiner)
        self.model, self._adapt = self._base, adapt
        self._combiner = None if combiner is None else _streaming_combiner(combiner)
        self._queue: list[tuple[Array, Array]] = []
        self._recent: deque[Array] = deque(maxlen=N_RECENT)
        self._n_seen, self._n_new = 0, 0

    def logits(self, window: Array, remember: bool) -> Array:
        """Return a window's logits, shape (classes,), and queue it if it is to be learned from."""
        self.learn()
        if self._combiner is None:  # members without weight can be skipped
            scores = probabilities = self.model.predict_proba(window[None])
        else:
            scores = self.model.member_scores(window[None])
            probabilities = self.model.combine_scores(scores)
        if remember and (self._adapt or self._combiner is not None):
            self._queue.append((window, scores))
        return safe_log(probabilities[0])

    def learn(self) -> None:
        """Adapt to the queued windows."""
        while self._queue:
            window, scores = self._queue.pop(0)
            self._n_seen += 1
            if self._adapt:
                self._realign(window)
            if self._combiner is not None:
                self._combiner.partial_fit(scores, classes=self.model.classes_)
                if self._n_seen >= (self._combiner.min_batch or 0):
                    self.model.combiner_ = self._combiner

    def _realign(self, window: Array) -> None:
        self._recent.append(window)
        self._n_new += 1
        if len(self._recent) > 1 and self._n_new >= REFIT_FRACTION * len(self._recent):
            with silenced():  # a stream often dwells on one class, and each window was checked
                self.model, self._n_new = self._base.align_to(np.array(self._recent)), 0


def _streaming_combiner(spec: Any) -> Any:
    combiner = create("combiner", spec)
    if not (hasattr(combiner, "partial_fit") and hasattr(combiner, "min_batch")):
        raise ValueError(
            f"The combiner {spec!r} cannot learn from a stream without labels. 'arimle' can."
        )
    return combiner
