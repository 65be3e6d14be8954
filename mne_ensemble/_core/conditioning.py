"""Bringing trials to a common size, without their offsets, useless channels and mains noise."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg

from .sampling import sample_of, sample_trials
from .storage.stored import Stored
from .types import Array

SI_AMPLITUDE = 1e-2  # signals below this are in volts or teslas
OUT_OF_LINE = 10.0  # a channel this much louder or softer than the others is scaled on its own
MAINS = (50.0, 60.0)  # Hz
MAINS_RATIO = 10.0  # of a line's power to that of its neighbourhood, from which it is removed
N_HARMONICS = 8
REACH = 2.0  # times the training trials' largest offset, up to which a later one is believed

Conditions = dict[bool | None, Any]  # what is done to the trials for each value of `Member.clean`


@dataclass(frozen=True)
class Conditioner(Stored):
    """Pick channels, remove their offsets and some sinusoids, and scale them.

    A trial's offset ``x`` beyond ``reach`` may be a stronger effect, but far beyond it is more
    likely an electrode's drift, which would make a member that reads offsets sure of one class.
    So it fades, to ``x (reach / x)^4``.
    """

    channels: Array
    offset: Array
    gain: Array
    unit: float = 1.0
    lines: tuple[float, ...] = ()  # in cycles a sample
    reach: Array | None = None
    fades: bool = True  # formats 1 and 2 remove such an offset whole

    def __call__(self, data: Array) -> Array:
        """Return a conditioned float copy of some trials."""
        samples = data.take(self.channels, axis=1).astype(float, copy=False)
        samples -= self.offset[:, None] / self.unit
        if self.reach is not None:
            own = samples.mean(axis=2, keepdims=True)
            within = self.reach[:, None] / np.maximum(np.abs(own) * self.unit, 1e-300)
            if (within < 1).any():
                samples -= own * (1 - (np.minimum(within, 1) ** 4 if self.fades else within >= 1))
        samples *= (self.gain * self.unit)[:, None]
        if self.lines:
            waves, fit = _line_model(self.lines, samples.shape[2])
            rows = samples.reshape(-1, samples.shape[2])
            samples = (rows - rows @ fit @ waves).reshape(samples.shape)
        return samples

    def far_channels(self, data: Array) -> Array:
        """Return the channels in which more trials lose their offset than artefacts explain."""
        if self.reach is None:
            return self.channels[:0]
        own = data.mean(axis=2, dtype=float)[:, self.channels] * self.unit - self.offset
        lost = (np.abs(own) > 1.5 * self.reach) & (np.abs(own) * self.gain > 1)
        return self.channels[lost.mean(axis=0) > 0.1]


@dataclass(frozen=True)
class Rescaler(Stored):
    """Multiply a table or covariances by one factor, or each entry by its own."""

    factor: Any
    unit: float = 1.0

    def __call__(self, data: Array) -> Array:
        """Return a scaled float copy."""
        return data.astype(float) * (self.factor * self.unit)


def learn_scaling(
    probe: Array,
    info: Any,
    sfreq: float | None,
    channels: Array | None = None,
    strided: bool = False,
    y: Array | None = None,
) -> tuple[Conditions, Any]:
    """Return the conditioners of epochs, and the gain to microvolts.

    Unless ``channels`` says which to keep, they are those that are neither flat nor a copy.
    """
    offset, spread = np.median(probe.mean(axis=2), axis=0), probe.std(axis=2)
    if channels is None:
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
    plain = cleaned = Conditioner(channels, offset[channels], 1 / amplitudes[channels])
    spread = spread[:, channels] * plain.gain
    guarded = replace(plain, gain=plain.gain * outlier_gains(spread))
    few: Any = slice(None, None, 1 + len(probe) // 20) if strided else sample_trials(len(probe), 20)
    if y is not None:
        few = np.hstack([sample_of(np.flatnonzero(y == label), 10) for label in np.unique(y)])
    if sfreq and (lines := mains_lines(plain(probe[few]), sfreq, None if y is None else y[few])):
        cleaned = replace(plain, lines=lines)
        spread = cleaned(probe).std(axis=2)
    reach = REACH * np.abs(probe.mean(axis=2) - offset).max(axis=0)[channels]
    cleaned = replace(cleaned, gain=plain.gain / own_amplitudes(spread), reach=reach)
    return {False: plain, None: guarded, True: cleaned}, plain_gain


def learn_rescaling(probe: Array) -> Conditions:
    """Return what brings a table, or the channels behind covariances, to a size of about one."""

    def rescaler(gains: Any) -> Rescaler:
        spread = probe.std(axis=0) if probe.ndim == 2 else np.einsum("nii->n", probe * gains)
        return Rescaler(gains / (float(np.median(spread)) or float(spread.max()) or 1.0))

    if probe.ndim == 2:
        return dict.fromkeys((False, None, True), rescaler(1.0))
    gains = outlier_gains(np.sqrt(np.abs(np.einsum("nii->ni", probe))))
    guarded = rescaler(np.outer(gains, gains))
    return {False: rescaler(1.0), None: guarded, True: guarded}


def own_amplitudes(spread: Array) -> Array:
    """Return each channel's typical amplitude, from those of (trials, channels)."""
    median, most = np.median(spread, axis=0), spread.max(axis=0)
    return np.where(median > 1e-6 * most, median, np.where(most > 0, most, 1.0))


def outlier_gains(spread: Array) -> Array:
    """Return gains of one, unless a channel is ten times louder or softer than the median."""
    own = own_amplitudes(spread)
    usual = np.sort(own)[(len(own) - 1) // 2]  # one of them, even if half are in another unit
    out = np.maximum(own / usual, usual / own) > OUT_OF_LINE
    return np.where(out, 1 / own, 1 / usual) if out.any() else np.ones(len(own))


def mains_lines(samples: Array, sfreq: float, y: Array | None = None) -> tuple[float, ...]:
    """Return those harmonics of the mains, in cycles a sample, that no stimulus explains.

    A response to a stimulus would be missing from some class. So a line must show in some trials
    of every class, or without labels in nearly all trials.
    """
    n_times = samples.shape[2]
    spacing = sfreq / n_times
    if spacing > 5 or sfreq <= 2 * MAINS[0]:
        return ()
    length = scipy.fft.next_fast_len(n_times, real=True)
    centred = samples - samples.mean(axis=2, keepdims=True)
    power = np.abs(scipy.fft.rfft(centred * np.hanning(n_times), length)) ** 2
    frequencies, lines = scipy.fft.rfftfreq(length, 1 / sfreq), []
    least, classes = (0.8, [slice(None)]) if y is None else (0.15, [y == k for k in np.unique(y)])
    for line in np.unique(np.outer(MAINS, np.arange(1, N_HARMONICS + 1))):
        distance = np.abs(frequencies - line) / max(spacing, 0.25)
        if line < sfreq / 2 - spacing:
            peak = power[..., distance <= 1].max(axis=2)
            around = power[..., (distance > 2.5) & (distance < 8)].mean(axis=2)
            shown = peak > MAINS_RATIO * around
            if (np.min([shown[own].mean(axis=0) for own in classes], axis=0) > least).any():
                lines.append(float(line / sfreq))
    return tuple(lines)


@lru_cache(maxsize=8)
def _line_model(lines: tuple[float, ...], n_times: int) -> tuple[Array, Array]:
    """Return sinusoids whose size and phase may drift, and the matrix that fits them to a trial."""
    phases = 2 * np.pi * np.outer(lines, np.arange(n_times))
    # The mains wanders by some hundredths of a hertz, which a long epoch resolves.
    n_terms = 2 + int(min(lines) * n_times / 200)
    drifts = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_times), n_terms - 1).T
    waves = (np.vstack([np.sin(phases), np.cos(phases)])[:, None] * drifts).reshape(-1, n_times)
    # Fitted beside the trial's offset and trend, which they would otherwise pick up.
    return waves, scipy.linalg.pinv(np.vstack([waves, drifts[:2]]))[:, : len(waves)]
