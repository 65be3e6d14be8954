"""Canonical correlations with sinusoids."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import zoom_fft

from .._core.covariance import FLOOR
from .._core.labels import check_labels, encode_labels
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature

SEARCHED = (4.0, 96.0)  # Hz
STANDARD_ERRORS = 4.0  # by which a class's further frequencies must stand out


def orthonormal(samples: Array) -> Array:
    """Return orthonormal signals that span those of each trial, shape (..., rows, times)."""
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=-1, keepdims=True) + FLOOR
    gram = centred @ centred.mT + 1e-10 * np.eye(centred.shape[-2])
    return np.linalg.solve(np.linalg.cholesky(gram), centred)


def sinusoid_correlations(samples: Array, sfreq: float, lines: list[Array]) -> Array:
    """Return the greatest canonical correlation with each set of frequencies, (trials, sets)."""
    basis, times = orthonormal(samples), np.arange(samples.shape[-1]) / sfreq
    phases = [2 * np.pi * np.outer(frequencies, times) for frequencies in lines]
    waves = [orthonormal(np.vstack([np.sin(phase), np.cos(phase)])) for phase in phases]
    return np.column_stack([np.linalg.norm(basis @ wave.T, 2, axis=(1, 2)) for wave in waves])


def correlation_spectrum(samples: Array, sfreq: float) -> Array:
    """Return the same for single frequencies, at equal steps from 0 Hz, (trials, frequencies)."""
    n_times = samples.shape[-1]
    size = int(np.ceil(SEARCHED[1] * 2 * n_times / sfreq))
    transform = zoom_fft(orthonormal(samples), SEARCHED[1], size, fs=sfreq)
    # The larger eigenvalue of the 2 x 2 matrix of the real and imaginary parts' products.
    squared = ((abs(transform) ** 2).sum(axis=1) + abs((transform**2).sum(axis=1))) / n_times
    grid = np.arange(size) * SEARCHED[1] / size
    return np.sqrt(squared) * ((grid >= SEARCHED[0]) & (grid < 0.48 * sfreq))


class SinusoidCorrelations(Feature):
    """How well a mix of the channels can follow a sinusoid of any phase (``"cca"``).

    This is the canonical correlation analysis that is usual for steady-state responses. Without
    ``frequencies`` it searches 4 to 96 Hz, in half the steps that the epoch resolves, for those
    at which each class stands out. Give it a band without the slow drifts, such as 5 to 90 Hz.

    Parameters
    ----------
    frequencies : sequence of float, default=None
        The stimulus frequencies in Hz. Each gives one feature, together with its harmonics.
    n_harmonics : int, default=3
        The multiples of a frequency, itself included. In a search, the most frequencies a class.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.

    Attributes
    ----------
    frequencies_ : ndarray, shape (n_features,)
        The frequency of each feature, as given or found.

    Notes
    -----
    The search for frequencies is this project's own.

    References
    ----------
    Bin, Gao, Yan, Hong and Gao (2009). An online multi-channel SSVEP-based brain-computer interface
    using a canonical correlation analysis method. As documented in MOABB.
    """

    def __init__(
        self,
        frequencies: Sequence[float] | None = None,
        *,
        n_harmonics: int = 3,
        sfreq: float | None = None,
    ) -> None:
        self.frequencies = frequencies
        self.n_harmonics = n_harmonics
        self.sfreq = sfreq

    @property
    def label_free(self) -> bool:  # type: ignore[override]
        """Whether fitting ignores the labels."""
        return self.frequencies is not None

    def prepare(self, segment: Segment) -> Array:
        """Return the correlations at every candidate, shape (n_trials, n_frequencies)."""
        self._require(segment, "epochs")
        check_count("n_harmonics", self.n_harmonics)
        sfreq = segment.sfreq
        if self.frequencies is None:
            return segment.map(partial(correlation_spectrum, sfreq=sfreq))
        if not len(self.frequencies) or not all(0 < f < sfreq / 2 for f in self.frequencies):
            raise ValueError(
                f"frequencies must lie between 0 and {sfreq / 2:g} Hz; got {self.frequencies!r}."
            )
        harmonics = np.outer(self.frequencies, np.arange(1, self.n_harmonics + 1))
        lines = [row[row < sfreq / 2] for row in harmonics]
        return segment.map(partial(sinusoid_correlations, sfreq=sfreq, lines=lines))

    def _learn(self, prepared: Array, y: Any) -> None:
        if self.frequencies is not None:
            self._kept, self.frequencies_ = np.arange(prepared.shape[1]), np.array(self.frequencies)
            return
        _, codes = encode_labels(check_labels(y, len(prepared)))
        counts = np.bincount(codes)
        means = np.eye(len(counts))[codes].T @ prepared / counts[:, None]
        error = (prepared - means[codes]).std(axis=0) / np.sqrt(counts)[:, None] + 1e-9
        excess = (means - means.mean(axis=0)) / error / np.sqrt(1 - 1 / len(counts))
        peaks = (excess >= np.roll(excess, 1, axis=1)) & (excess >= np.roll(excess, -1, axis=1))
        best = np.argsort(-excess * peaks, axis=1)[:, : self.n_harmonics]
        clear = np.take_along_axis(excess * peaks, best, axis=1) > STANDARD_ERRORS
        self._kept = np.union1d(best[:, 0], best[clear])
        self.frequencies_ = self._kept * SEARCHED[1] / prepared.shape[1]

    def _extract(self, prepared: Array) -> Array:
        return prepared[:, self._kept]
