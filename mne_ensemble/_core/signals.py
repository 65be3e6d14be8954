"""One transform of the epochs, from which every band and window is cut.

The filter multiplies cosine (DCT-II) coefficients. That equals a zero-phase FFT filter on the
epoch mirrored at both ends, so the ends do not wrap round into each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from threading import Lock
from typing import Self

import numpy as np
import scipy.fft

from .options import require_rate
from .types import Array, Interval

TRANSITION = 1.0  # Hz over which a band's gain goes from 0 to 1
OVERSAMPLING = 2.5  # a decimated rate, in multiples of the band's upper edge
CHUNK = 2**18  # samples worked on at a time: stays in cache, and bounds the temporaries
LARGEST_BASIS = 2**17  # beyond this many entries the inverse transform beats a matrix product


def band_gain(frequencies: Array, band: Interval) -> Array:
    """Return a band's gain, which is one half at its edges. Only a band from 0 passes DC."""
    low, high = band
    gain = np.ones(len(frequencies))
    if low:
        gain *= np.clip((frequencies - low) / min(TRANSITION, 2 * low) + 0.5, 0, 1)
    if high is not None:
        gain *= np.clip((high - frequencies) / TRANSITION + 0.5, 0, 1)
    return gain


def map_chunks(function: Callable[[slice], Array], n_trials: int, trial_size: int) -> Array:
    """Apply a function to successive slices of the trials, and join the results."""
    step = max(1, CHUNK // max(1, trial_size))
    first = function(slice(0, step))
    if n_trials <= step:
        return first
    result = np.empty((n_trials, *first.shape[1:]), dtype=first.dtype)
    result[:step] = first
    for start in range(step, n_trials, step):
        result[start : start + step] = function(slice(start, start + step))
    return result


def _as_float(samples: Array) -> Array:
    return samples.astype(float)


class Signals:
    """Trials, and their cosine spectrum once somebody needs it.

    ``condition`` turns a few trials into a fresh float array, scaled or with fewer channels.
    It is applied on the way, so that no second copy of the data is ever held.
    """

    def __init__(
        self,
        data: Array,
        sfreq: float | None,
        kind: str = "epochs",
        condition: Callable[[Array], Array] = _as_float,
    ) -> None:
        self.data = data
        self.sfreq = sfreq
        self.kind = kind
        self.condition = condition
        self._coefficients: Array | None = None
        self._lock = Lock()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.data, self.sfreq, self.kind, self.condition)

    @property
    def length(self) -> int:
        """The length of the transform: the epoch, and a short mirrored tail that makes it fast."""
        n_times = self.data.shape[-1]
        return int(scipy.fft.next_fast_len(n_times + 1 + n_times // 64, real=True))

    @property
    def coefficients(self) -> Array:
        """The spectrum, shape (trials, channels, length)."""
        with self._lock:
            if self._coefficients is None:
                self._coefficients = map_chunks(self._transform, len(self.data), self.data[0].size)
            return self._coefficients

    def _transform(self, trials: slice) -> Array:
        samples = self.condition(self.data[trials])
        tail = self.length - samples.shape[-1]
        padded = np.pad(samples, [(0, 0), (0, 0), (0, tail)], mode="symmetric")
        return scipy.fft.dct(padded, norm="ortho", overwrite_x=True)

    def segment(self, band: Interval | None = None, window: Interval | None = None) -> "Segment":
        """Select a band in Hz and a window in seconds from the first sample."""
        whole = Segment(self, None, 0, self.data.shape[-1])
        if band is None and window is None:
            return whole
        if self.kind != "epochs":
            raise ValueError(f"A band or window needs epochs, but X holds a {self.kind} array.")
        sfreq, n_times = whole.sfreq, self.data.shape[-1]
        if band is not None:
            if (band[0] or 0) >= sfreq / 2:
                raise ValueError(f"Its band lies above the Nyquist frequency, {sfreq / 2:g} Hz.")
            if not _passband(self.length, sfreq, band)[1].size:
                raise ValueError(f"Its band is too narrow for epochs of {n_times / sfreq:.2g} s.")
        begin, end = window or (None, None)
        start = round((begin or 0) * sfreq)
        stop = n_times if end is None else min(n_times, round(end * sfreq))
        if stop <= start:
            raise ValueError(f"Its window is empty in epochs of {n_times / sfreq:.3g} s.")
        return Segment(self, band, start, stop)


@dataclass(frozen=True)
class Segment:
    """One band and time window of the trials: what a feature's ``prepare`` receives."""

    signals: Signals
    band: Interval | None
    start: int
    stop: int
    step: int = 1

    @property
    def kind(self) -> str:
        """``"epochs"``, ``"covariances"`` or ``"table"``."""
        return self.signals.kind

    @property
    def sfreq(self) -> float:
        """The rate of the samples, in Hz."""
        return require_rate(self.signals.sfreq) / self.step

    @property
    def n_times(self) -> int:
        """The number of samples a channel."""
        return len(range(self.start, self.stop, self.step))

    def decimated(self) -> Self:
        """Keep only as many samples as the band needs."""
        if self.band is None or self.band[1] is None:
            return self
        step = min(int(self.sfreq / (OVERSAMPLING * self.band[1])), self.n_times // 4)
        return replace(self, step=self.step * max(1, step))

    def samples(self) -> Array:
        """Return the filtered samples, shape (n_trials, n_channels, n_times)."""
        return self.map(lambda samples: samples)

    def map(self, function: Callable[[Array], Array]) -> Array:
        """Apply a trial-by-trial function to the samples, a few trials at a time."""
        data = self.signals.data
        size = data[0].size // data.shape[-1] * self.n_times
        return map_chunks(lambda trials: function(self._samples(trials)), len(data), size)

    def interval_means(self, edges: Array) -> Array:
        """Average the samples between successive edges, shape (n_trials, n_channels, intervals)."""
        if self.band is None or not self._has_small_basis():
            return self.map(lambda samples: _interval_means(samples, edges))
        return self._project(slice(None), _interval_means(self._basis(), edges))

    def spectrum(self) -> tuple[Array, Array]:
        """Return frequencies and the window's cosine coefficients, before the band's gain."""
        if (self.start, self.stop) == (0, self.signals.data.shape[-1]):
            coefficients = self.signals.coefficients
        else:
            whole = replace(self, band=None, step=1)
            coefficients = whole.map(lambda samples: scipy.fft.dct(samples, norm="ortho"))
        return _frequencies(coefficients.shape[-1], self.sfreq * self.step), coefficients

    def _samples(self, trials: slice) -> Array:
        times = slice(self.start, self.stop, self.step)
        if self.band is None:
            return self.signals.condition(self.signals.data[trials])[..., times]
        if self._has_small_basis():
            return self._project(trials, self._basis())
        gain = band_gain(_frequencies(self.signals.length, self.sfreq * self.step), self.band)
        filtered = self.signals.coefficients[trials] * gain
        return scipy.fft.idct(filtered, norm="ortho", overwrite_x=True)[..., times]

    def _passband(self) -> tuple[slice, Array]:
        return _passband(self.signals.length, self.signals.sfreq, self.band)

    def _has_small_basis(self) -> bool:
        return len(self._passband()[1]) * self.n_times <= LARGEST_BASIS

    def _basis(self) -> Array:
        times = range(self.start, self.stop, self.step)
        return _basis(self.signals.length, self.signals.sfreq, self.band, times)

    def _project(self, trials: slice, basis: Array) -> Array:
        coefficients = self.signals.coefficients[trials]
        rows = coefficients.reshape(-1, coefficients.shape[-1])[:, self._passband()[0]]
        return (rows @ basis).reshape(*coefficients.shape[:2], -1)


def _frequencies(length: int, sfreq: float) -> Array:
    return np.arange(length) * sfreq / (2 * length)


@lru_cache(maxsize=256)
def _passband(length: int, sfreq: float, band: Interval) -> tuple[slice, Array]:
    gain = band_gain(_frequencies(length, sfreq), band)
    kept = np.flatnonzero(gain)
    span = slice(int(kept[0]), int(kept[-1]) + 1) if kept.size else slice(0, 0)
    return span, gain[span]


@lru_cache(maxsize=32)
def _basis(length: int, sfreq: float, band: Interval, times: range) -> Array:
    """Return the band's cosines at the given times, scaled by its gain."""
    span, gain = _passband(length, sfreq, band)
    orders = np.arange(length)[span]
    scale = gain * np.sqrt(np.where(orders, 2, 1) / length)
    return scale[:, None] * np.cos(np.pi / length * np.outer(orders, np.array(times) + 0.5))


def _interval_means(samples: Array, edges: Array) -> Array:
    return np.add.reduceat(samples[..., : edges[-1]], edges[:-1], axis=-1) / np.diff(edges)


def embed_delays(samples: Array, n_copies: int) -> Array:
    """Stack copies of the channels, each one sample later than the last."""
    if n_copies == 1:
        return samples
    length = samples.shape[-1] - n_copies + 1
    return np.concatenate([samples[..., lag : lag + length] for lag in range(n_copies)], axis=1)
