"""The rhythms that stand out from a recording's own background."""

from typing import Any

import numpy as np
import scipy.linalg
from scipy.ndimage import gaussian_filter1d

from .._core.covariance import FLOOR, load_diagonal, typical_covariance, upper_triangle
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature
from ._tangent import TangentVectors

FITTED = (3.0, 45.0)  # Hz over which the background is fitted
RHYTHMS = (7.0, 35.0)  # Hz in which peaks count


def peak_ratios(frequencies: Array, spectra: Array) -> Array:
    """Return by how much the channels' spectra exceed a power law laid under their peaks."""
    logs = np.log(spectra + FLOOR)
    mean = spectra.mean(axis=0)
    passed = mean >= 0.02 * np.median(mean)  # not what an earlier filter has removed
    design = np.column_stack([np.ones(len(frequencies)), np.log(frequencies)])
    projection = np.linalg.pinv(design[passed]).T @ design.T
    background = logs
    for _ in range(8):
        background = np.minimum(logs, background)[:, passed] @ projection
    return np.exp(logs - background).mean(axis=0)


class SpectralPeaks(Feature):
    """Tangent vectors of the sources behind a person's own spectral peaks (``"peaks"``).

    Rhythms peak at other frequencies in each person, and finding them takes no label. Between 7
    and 35 Hz, each frequency counts by how far it rises above the 1/f background. The sources are
    those with the most power at the peaks relative to the rest, as in spatio-spectral
    decomposition, and each counts by that ratio. So few labels go further than on a fixed band.

    Parameters
    ----------
    n_components : int, default=16
        The most sources to keep.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.

    Attributes
    ----------
    gains_ : ndarray, shape (n_frequencies,)
        The filter, at equal steps from 0 to 45 Hz.
    filters_ : ndarray, shape (n_components, n_channels)
        The spatial filters.

    Notes
    -----
    The method is this project's own, and has no paper.
    """

    def __init__(self, n_components: int = 16, *, sfreq: float | None = None) -> None:
        self.n_components = n_components
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return cosine coefficients up to 45 Hz, shape (n_trials, n_channels, n_frequencies)."""
        self._require(segment, "epochs")
        check_count("n_components", self.n_components)
        frequencies, coefficients = segment.spectrum()
        if frequencies[1] > 2 or frequencies[-1] < 2 * RHYTHMS[0]:
            raise ValueError("Spectral peaks take epochs of 0.25 s or more, at 30 Hz or more.")
        size = round(FITTED[1] / frequencies[1])
        missing = max(0, size - len(frequencies))
        return np.pad(coefficients[..., :size], [(0, 0), (0, 0), (0, missing)])

    def _learn(self, prepared: Array, y: Any) -> None:
        frequencies = np.linspace(0, FITTED[1], prepared.shape[2], endpoint=False)
        fitted = (frequencies > FITTED[0]) & (prepared.any(axis=(0, 1)) | ~prepared.any())
        power = prepared[..., fitted] ** 2
        spectra = np.tensordot(1 / (power.mean(axis=(1, 2)) + FLOOR), power, axes=1)
        spectra = gaussian_filter1d(spectra, 1 / frequencies[1]) + FLOOR
        ratios, mean = peak_ratios(frequencies[fitted], spectra), spectra.mean(axis=0)
        inside = (frequencies[fitted] > RHYTHMS[0]) & (frequencies[fitted] < RHYTHMS[1])
        fraction = np.maximum(1 - 1 / ratios, 0) * inside
        fraction /= fraction.max() + FLOOR
        floor = 0.05 * np.median(mean[inside])
        self.gains_, rest = np.zeros((2, len(frequencies)))
        self.gains_[fitted] = np.sqrt((fraction + 0.05) * inside / np.maximum(mean / ratios, floor))
        rest[fitted] = (1 - fraction) * inside / np.sqrt(np.maximum(mean, floor))

        matrices = _covariances(prepared, self.gains_)
        values, vectors = scipy.linalg.eigh(
            typical_covariance(matrices), typical_covariance(_covariances(prepared, rest))
        )
        kept = slice(-self.n_components, None)
        self.filters_ = (vectors / np.sqrt(values)).T[kept]
        relevance = 1 - 0.9 * values[0] / values[kept]
        rows, columns, _ = upper_triangle(len(relevance))
        self._stretch = np.sqrt(relevance[rows] * relevance[columns])
        self._tangent = _tangent_space(self.filters_ @ matrices @ self.filters_.T)

    def _relearn(self, prepared: Array) -> None:
        # New sources would not line up with the old ones: only move the origin.
        self._tangent = _tangent_space(self._sources(prepared))

    def _extract(self, prepared: Array) -> Array:
        return self._tangent.transform_prepared(self._sources(prepared)) * self._stretch

    def _sources(self, prepared: Array) -> Array:
        return self.filters_ @ _covariances(prepared, self.gains_) @ self.filters_.T


def _covariances(coefficients: Array, gains: Array) -> Array:
    filtered = coefficients * gains
    return load_diagonal(filtered @ filtered.mT, 0.02)


def _tangent_space(matrices: Array) -> TangentVectors:
    return TangentVectors(gain_weight=0.4).fit_prepared(matrices)
