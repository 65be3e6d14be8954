"""How a model's trials were cut from a recording, so that later ones are cut in the same way."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._core.match_training import eeg_channels, subtract_reference
from ..._core.signals import Signals
from ..._core.storage.stored import Stored
from ..._core.types import Array, Interval
from ..._core.warnings import warn


@dataclass(frozen=True)
class Recipe(Stored):
    """The events, their interval, a reference and a band. The channels and rate are the model's.

    The band is filtered within each trial. So no sample from beyond a trial reaches it, and it is
    the same whether it comes from a file or from a stream.
    """

    column: str
    classes: dict[str, str]  # by the key of each event
    interval: tuple[float, float]
    band: Interval | None = None
    reference: tuple[str, ...] = ()  # the channels whose mean it is
    recorded: tuple[float, float] = (0.0, np.inf)  # the band that the files had already

    def given_to(self, ensemble: Any) -> Any:
        """Return an unfitted copy of an ensemble, which applies and keeps this recipe."""
        twin = clone(ensemble)
        twin._recipe = self
        return twin

    def prepare(self, data: Array, info: Any) -> Array:
        """Return the trials with the reference and the band."""
        if self.reference:
            picks = [info["ch_names"].index(name) for name in self.reference]
            data = subtract_reference(data, np.union1d(eeg_channels(info), picks), picks)
        if self.band is None:
            return data
        return Signals(data, info["sfreq"]).segment(self.band).samples()


@dataclass(frozen=True)
class Needs:
    """An ensemble, and all that is needed to cut trials for it."""

    model: Any
    recipe: Recipe
    sfreq: float
    shape: tuple[int, ...]  # of a trial
    info: Any  # or None, if it was fitted on an array

    @classmethod
    def of(cls, model: Any) -> Self:
        """Read them off a fitted ensemble, or an active learner's."""
        model = getattr(model, "estimator_", model)
        check_is_fitted(model)
        layout = getattr(model, "_layout", None)
        if layout is None or layout.kind != "epochs" or layout.sfreq is None:
            raise ValueError(
                "This model is no ensemble that was fitted on epochs of a known rate, so it cannot "
                "be applied to a recording."
            )
        interval = layout.tmin, layout.tmin + (layout.shape[1] - 1) / layout.sfreq
        classes = {str(name).casefold(): str(name) for name in model.classes_}
        recipe = layout.recipe or Recipe("", classes, interval)
        return cls(model, recipe, layout.sfreq, layout.shape, layout.info)

    @property
    def channels(self) -> list[str]:
        """The channels' names, if they are known."""
        return [] if self.info is None else list(self.info["ch_names"])

    def as_in_training(self, trials: Array) -> Array:
        """Give freshly cut trials the projectors and the baseline of the training Epochs."""
        if self._projector is not None:
            trials = self._projector @ trials
        if self._baseline is not None:
            trials = trials - trials[..., self._baseline].mean(axis=-1, keepdims=True)
        return trials

    @cached_property
    def _projector(self) -> Array | None:
        applied = [p.copy() for p in self.info["projs"] if p["active"]] if self.info else []
        if not applied:
            return None
        import mne

        info = mne.create_info(self.channels, self.sfreq, self.info.get_channel_types())
        identity = mne.EvokedArray(np.eye(len(self.channels)), info, verbose="error")
        pending = [mne.Projection(**{**projector, "active": False}) for projector in applied]
        return identity.add_proj(pending, verbose="error").apply_proj(verbose="error").data

    @cached_property
    def _baseline(self) -> slice | None:
        layout = self.model._layout
        if layout.baseline is None:
            return None
        first, last = (round((edge - layout.tmin) * self.sfreq) for edge in layout.baseline)
        if first >= 0 and last < self.shape[1]:
            return slice(first, last + 1)
        warn(
            "The training Epochs were cropped after their baseline was subtracted, so new trials "
            "cannot be treated alike. Fit on Epochs that hold their baseline, or that have none."
        )
        return None
