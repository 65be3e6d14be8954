"""Asking a model about one window after another, and adapting it to them without labels."""

from collections import deque
from copy import copy
from typing import Any

import numpy as np

from .._core.scores import softmax
from .._core.types import Array
from .._host.registry import create
from ..decoding._engine.jobs import quiet_and_single_threaded

REMEMBERED = 100  # windows that a running alignment rests on
FEWEST = 3  # of them, from which a new subject has a frame of its own
NEW_SHARE = 0.15  # of them, that may be new before the frame is learned again
DOUBT = 8  # windows that count as much as the model's own origin


class Reader:
    """A model's logits for single windows.

    What it adapts to are always earlier windows. :meth:`remember` only notes one, and :meth:`learn`
    does the work, so that a caller can leave it until the decision is out.
    """

    def __init__(self, model: Any, align: bool, combiner: Any) -> None:
        self.model = copy(model) if combiner is None else model.with_combiner(combiner)
        self._streaming = None if combiner is None else _streaming(combiner)
        self._align, self._n_seen, self._n_new = align, 0, 0
        self._waiting: list[tuple[Array, Array]] = []
        # A model for new subjects moves its frame. Any other has only its logits moved.
        self._windows: deque[Array] = deque(maxlen=REMEMBERED)
        self._reframes = align and getattr(model, "_adapts", False)
        self._own: Any = None
        self._drift: Any = 0.0
        if align and not self._reframes:
            tested = ~np.isnan(model.oof_scores_).all(axis=(1, 2))
            self._usual = self.model._fuse(model.oof_scores_[tested]).mean(axis=0)

    def scores(self, window: Array) -> Array:
        """Return the members' probabilities, shape (1, members, classes)."""
        self.learn()
        model, trial = self.model, window[None]
        needed = None if self._streaming else model._needed_members()
        if self._own is None:
            return model._scores(trial, needed)
        own, trust = self._own._scores(trial, needed), self._n_seen / (self._n_seen + DOUBT)
        if self._n_seen >= REMEMBERED // 2:
            return own
        return softmax(trust * _log(own) + (1 - trust) * _log(model._scores(trial, needed)))

    def logits(self, scores: Array) -> Array:
        """Fuse them, shape (classes,)."""
        return self.model._fuse(scores)[0] - self._drift

    def remember(self, window: Array, scores: Array) -> None:
        """Note a sound window to adapt to."""
        if self._align or self._streaming:
            self._waiting.append((window, scores))

    def learn(self) -> None:
        """Adapt to the windows that were noted."""
        while self._waiting:
            window, scores = self._waiting.pop(0)
            self._n_seen += 1
            if self._streaming:
                self._streaming.partial_fit(scores, classes=self.model.classes_)
                if self._n_seen >= (self._streaming.min_batch or 0):
                    self.model.combiner_ = self._streaming
            if self._reframes:
                self._reframe(window)
            elif self._align:
                surprise = self.logits(scores) - self._usual
                self._drift = self._drift + surprise / min(self._n_seen + DOUBT, REMEMBERED)

    def _reframe(self, window: Array) -> None:
        self._windows.append(window)
        self._n_new += 1
        if len(self._windows) >= FEWEST and self._n_new >= NEW_SHARE * len(self._windows):
            with quiet_and_single_threaded():
                frame = self.model._frame.own(self.model._read(np.array(self._windows)))[0]
            self._own, self._n_new = copy(self.model), 0
            self._own._frame = frame


def _streaming(spec: Any) -> Any:
    combiner = create("combiner", spec)
    if not (hasattr(combiner, "partial_fit") and hasattr(combiner, "min_batch")):
        raise ValueError(
            f"The combiner {spec!r} cannot learn from a stream without labels. 'arimle' can."
        )
    return combiner


def _log(scores: Array) -> Array:
    return np.log(np.maximum(scores, 1e-12))
