"""What the training trials looked like, and how later trials are checked and scaled to match."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._core.options import check_range
from ..._core.signals import Signals
from ..._core.storage.stored import Stored
from ..._core.trials import Trials, amplitude, read_trials, unit_factor
from ..._core.types import Array

N_PROBED = 128  # trials from which offsets and amplitudes are measured
SI_AMPLITUDE = 1e-2  # signals below this are in volts or teslas


@dataclass(frozen=True)
class Conditioner(Stored):
    """Pick channels, remove their offsets and scale them."""

    channels: Array
    offset: Array
    gain: Array
    unit: float = 1.0

    def __call__(self, data: Array) -> Array:
        """Return a conditioned float copy of some trials."""
        samples = data.take(self.channels, axis=1).astype(float, copy=False)
        samples -= self.offset[:, None] / self.unit
        samples *= (self.gain * self.unit)[:, None]
        return samples


@dataclass(frozen=True)
class Rescaler(Stored):
    """Multiply a table or covariances by one factor."""

    factor: float
    unit: float = 1.0

    def __call__(self, data: Array) -> Array:
        """Return a scaled float copy."""
        return data.astype(float) * (self.factor * self.unit)


@dataclass(frozen=True)
class Batch:
    """Checked trials, in the forms that members take them."""

    signals: Signals
    given: Array
    plain_gain: Any = 1.0

    def __len__(self) -> int:
        return len(self.given)

    def plain(self) -> Array:
        """Return a copy with all channels, in microvolts, for members that are whole estimators."""
        return self.signals.data.astype(float) * self.plain_gain


@dataclass(frozen=True)
class Layout(Stored):
    """The kind, shape, rate, channels and amplitude of the training trials."""

    kind: str
    shape: tuple[int, ...]
    sfreq: float | None
    info: Any
    amplitude: float
    condition: Any
    plain_gain: Any = 1.0

    @classmethod
    def learn(cls, X: Any, sfreq: float | None) -> tuple[Self, Batch]:
        """Describe the training trials, and return them too."""
        trials = read_trials(X, min_trials=2)
        data, info = trials.data, trials.info
        if sfreq is not None:
            check_range("sfreq", sfreq, 1e-3)
        if info is not None:
            _check_rate(info["sfreq"], sfreq, "sfreq is set to")
            sfreq = info["sfreq"]
        probe = _probe(data, N_PROBED)
        if trials.kind == "epochs":
            if info is None:
                _check_orientation(probe)
            layout = cls(
                "epochs",
                data.shape[1:],
                sfreq,
                info,
                amplitude(probe),
                *_learn_scaling(probe, info),
            )
        else:
            spread = probe.std(axis=0) if data.ndim == 2 else np.einsum("nii->n", probe)
            condition = Rescaler(1 / (float(np.median(spread)) or float(spread.max()) or 1.0))
            size = amplitude(probe) if data.ndim == 3 else 0.0  # a table has no known unit
            layout = cls(trials.kind, data.shape[1:], sfreq, None, size, condition)
        return layout, layout._batch(data, 1.0)

    @property
    def member_shape(self) -> tuple[int, ...]:
        """The shape of a trial without its flat and duplicated channels."""
        return (
            (len(self.condition.channels), self.shape[1]) if self.kind == "epochs" else self.shape
        )

    def read(self, X: Any) -> Batch:
        """Check later trials against the training trials."""
        trials = read_trials(X, None if self.info is None else self.info["ch_names"])
        if trials.info is not None:
            _check_rate(trials.info["sfreq"], self.sfreq, "the ensemble was fitted at")
        self._check_shape(trials)
        return self._batch(trials.data, unit_factor(trials.data, self.amplitude))

    def _batch(self, data: Array, unit: float) -> Batch:
        condition = self.condition if unit == 1 else replace(self.condition, unit=unit)
        return Batch(Signals(data, self.sfreq, self.kind, condition), data, self.plain_gain * unit)

    def _check_shape(self, trials: Trials) -> None:
        shape, fitted = trials.data.shape[1:], self.shape
        if shape == fitted:
            return
        if len(shape) == len(fitted) == 1:
            raise ValueError(
                f"X has {shape[0]} features, but the ensemble is expecting {fitted[0]} features "
                "as input."
            )
        if len(shape) != len(fitted):
            cure = "Reshape your data: a single trial needs a first axis of length one."
        elif shape == fitted[::-1]:
            cure = "The last two axes are swapped: the order is (trials, channels, times)."
        elif shape[0] != fitted[0]:
            cure = f"There are {shape[0]} channels instead of {fitted[0]}: pick those used in fit."
        else:
            cure = f"There are {shape[1]} samples instead of {fitted[1]}: match length and rate."
        raise ValueError(f"A trial has the shape {shape}, but in fit it had {fitted}. {cure}")


def _probe(data: Array, n_trials: int) -> Array:
    return data[:: -(-len(data) // n_trials)].astype(float)


def _check_rate(found: float, expected: float | None, origin: str) -> None:
    if expected is not None and not np.isclose(found, expected, rtol=1e-4):
        raise ValueError(
            f"The Epochs are sampled at {found:g} Hz, but {origin} {expected:g} Hz. "
            "Resample them, or correct sfreq."
        )


def _check_orientation(probe: Array) -> None:
    _, n_channels, n_times = probe.shape
    if n_channels < 100 or n_channels <= n_times:
        return
    swapped = n_channels > max(400, 4 * n_times)
    if not swapped and n_times > 2:
        across, along = (np.median(np.abs(np.diff(probe[:8], 2, axis=axis))) for axis in (1, 2))
        swapped = across < 0.4 * along
    if swapped:
        raise ValueError(
            f"X seems to be (trials, times, channels): it has {n_channels} channels of {n_times} "
            "samples. Pass X.transpose(0, 2, 1), or Epochs if the shape is right."
        )


def _learn_scaling(probe: Array, info: Any) -> tuple[Conditioner, Any]:
    """Return the members' conditioner, and the gain to microvolts."""
    offset, spread = np.median(probe.mean(axis=2), axis=0), probe.std(axis=2)
    alive = spread.max(axis=0) > 1e-12 * np.abs(probe).max(axis=(0, 2))
    first: dict[bytes, int] = {}
    for channel in np.flatnonzero(alive).tolist():
        first.setdefault(probe[:, channel].tobytes(), channel)
    channels = np.array(list(first.values()) or range(len(offset)))

    types = np.array(["eeg"] * len(offset) if info is None else info.get_channel_types())
    amplitudes = np.ones(len(offset))
    for kind in np.unique(types[channels]):
        of_kind = spread[:, channels[types[channels] == kind]]
        amplitudes[types == kind] = np.median(of_kind) or of_kind.max() or 1.0
    if len(set(types)) > 1:  # no one unit suits magnetometers, gradiometers and electrodes
        plain_gain: Any = 10 / amplitudes[:, None]
    else:
        plain_gain = 1e6 ** max(0, np.ceil(np.log10(SI_AMPLITUDE / amplitudes[channels[0]]) / 6))
    condition = Conditioner(channels, offset[channels], 1 / amplitudes[channels])
    return condition, plain_gain
