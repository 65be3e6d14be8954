"""From one subject's trials to aligned features, without labels."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ..._core.alignment import EuclideanAlignment
from ..._core.conditioning import Conditioner, learn_scaling
from ..._core.sampling import sample_of
from ..._core.signals import Signals, map_chunks
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.layout import N_PROBED, Batch
from .._engine.stages import View

MICROVOLTS = 10.0  # the amplitude at which whole estimators get aligned epochs


Rows = dict[int, Array]  # the learners' input, by view


@dataclass(frozen=True)
class Alignment(Stored):
    """Scale a subject's channels, whiten them, extract each view's features and centre those.

    With ``own_scale`` the scaling, ``condition``, is learned from the subject too. Its features
    then depend on no other subject.
    """

    whitening: EuclideanAlignment
    views: dict[int, View]
    clean: bool | None = False
    own_scale: bool = False
    condition: Conditioner | None = None
    strided: bool = False  # formats 1 and 2 sample every k-th trial, and so predict as they did

    def rows(self, batch: Batch) -> Rows:
        """Return each view's features, with a row a trial."""
        aligned = self.aligned(batch)
        return {index: view.finish(view.prepare(aligned)) for index, view in self.views.items()}

    def learned_from(self, batch: Batch) -> tuple[Self, Rows]:
        """Learn the whole alignment from a batch. Return it, and the batch's features."""
        alignment, aligned = self.realigned(batch)
        pairs = {index: view.recenter(view.prepare(aligned)) for index, view in self.views.items()}
        views = {index: view for index, (view, _) in pairs.items()}
        return replace(alignment, views=views), {index: rows for index, (_, rows) in pairs.items()}

    def realigned(self, batch: Batch) -> tuple[Self, Batch]:
        """Learn the scaling and the whitening from a batch. Return them, and the batch whitened."""
        alignment, signals = self, batch.signals
        if self.own_scale:
            channels = signals.condition.channels  # type: ignore[attr-defined]
            X = signals.data
            sample = X[:: -(-len(X) // N_PROBED)] if self.strided else sample_of(X, N_PROBED)
            sample = sample.astype(float) * batch.unit
            own = learn_scaling(sample, None, signals.sfreq, channels, self.strided)[0][True]
            alignment = replace(self, condition=own)
        data = alignment._conditioned(batch)
        alignment = replace(
            alignment, whitening=EuclideanAlignment.learn(data, signals.kind, self.clean)
        )
        return alignment, alignment._with_data(batch, data)

    def aligned(self, batch: Batch) -> Batch:
        """Return the batch scaled and whitened."""
        return self._with_data(batch, self._conditioned(batch))

    def with_views(self, views: Any) -> Self:
        """Return a copy with only these views."""
        return replace(self, views={index: self.views[index] for index in views})

    def _conditioned(self, batch: Batch) -> Array:
        data, condition = batch.signals.data, batch.conditioned[self.clean].condition
        if self.condition is not None:
            condition = replace(self.condition, unit=batch.unit)
        return map_chunks(lambda trials: condition(data[trials]), len(data), data[0].size)

    def _with_data(self, batch: Batch, data: Array) -> Batch:
        kind = batch.signals.kind
        signals = Signals(self.whitening(data, kind), batch.signals.sfreq, kind)
        gain = MICROVOLTS if kind == "epochs" else 1.0
        return replace(
            batch, conditioned=dict.fromkeys(batch.conditioned, signals), plain_gain=gain
        )
