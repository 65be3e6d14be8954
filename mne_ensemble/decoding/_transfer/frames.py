"""Aligning one subject's trials to a common frame, without labels."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._core.covariance import covariances, inverse_root, load_diagonal, typical_covariance
from ..._core.sampling import sample_of
from ..._core.signals import Signals, map_chunks
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.conditioning import Conditioner, learn_scaling, outlier_gains
from .._engine.layout import N_PROBED, Batch
from .._engine.stages import View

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
        gains = np.ones(data.shape[1]) if clean is False else outlier_gains(spread)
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


Rows = dict[int, Array]  # the learners' input, by view


@dataclass(frozen=True)
class Frame(Stored):
    """How one subject's trials become the learners' rows: a scale, an aligner, and recentred views.

    With ``own_scale`` each subject's channels are scaled by a ``condition`` of its own, and not
    like the sources', so that its rows depend on no other subject.
    """

    aligner: Aligner
    views: dict[int, View]
    clean: bool | None = False
    own_scale: bool = False
    condition: Conditioner | None = None
    strided: bool = False  # formats 1 and 2 sample every k-th trial, and so predict as they did

    def rows(self, batch: Batch) -> Rows:
        """Return each view's rows."""
        aligned = self.aligned(batch)
        return {index: view.finish(view.prepare(aligned)) for index, view in self.views.items()}

    def own(self, batch: Batch) -> tuple[Self, Rows]:
        """Return the frame of which this batch is the origin, and its rows there."""
        frame, aligned = self.realigned(batch)
        pairs = {index: view.recenter(view.prepare(aligned)) for index, view in self.views.items()}
        views = {index: view for index, (view, _) in pairs.items()}
        return replace(frame, views=views), {index: rows for index, (_, rows) in pairs.items()}

    def realigned(self, batch: Batch) -> tuple[Self, Batch]:
        """Return a copy with this batch's own scale and aligner, and the batch aligned by it."""
        frame, signals = self, batch.signals
        if self.own_scale:
            channels = signals.condition.channels  # type: ignore[attr-defined]
            X = signals.data
            probe = X[:: -(-len(X) // N_PROBED)] if self.strided else sample_of(X, N_PROBED)
            probe = probe.astype(float) * batch.unit
            own = learn_scaling(probe, None, signals.sfreq, channels, self.strided)[0][True]
            frame = replace(self, condition=own)
        data = frame._conditioned(batch)
        frame = replace(frame, aligner=Aligner.learn(data, signals.kind, self.clean))
        return frame, frame._with_data(batch, data)

    def aligned(self, batch: Batch) -> Batch:
        """Return the batch in this frame, where it needs no more conditioning."""
        return self._with_data(batch, self._conditioned(batch))

    def of(self, views: Any) -> Self:
        """Return a copy with only these views."""
        return replace(self, views={index: self.views[index] for index in views})

    def _conditioned(self, batch: Batch) -> Array:
        data, condition = batch.signals.data, batch.conditioned[self.clean].condition
        if self.condition is not None:
            condition = replace(self.condition, unit=batch.unit)
        return map_chunks(lambda trials: condition(data[trials]), len(data), data[0].size)

    def _with_data(self, batch: Batch, data: Array) -> Batch:
        kind = batch.signals.kind
        signals = Signals(self.aligner(data, kind), batch.signals.sfreq, kind)
        gain = MICROVOLTS if kind == "epochs" else 1.0
        return replace(
            batch, conditioned=dict.fromkeys(batch.conditioned, signals), plain_gain=gain
        )
