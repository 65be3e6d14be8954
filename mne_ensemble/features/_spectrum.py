"""Spatial covariances in many narrow bands at once."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._checks.options import check_count, check_range
from .._checks.types import Array
from ._base import Feature
from ._covariance import FLOOR, inverse_root, load_diagonal, upper_triangle
from ._signals import Segment, band_gain, map_chunks


def log_cholesky(matrices: Array) -> Array:
    """Flatten positive definite matrices through their Cholesky factors.

    Near the identity this agrees with the matrix logarithm to first order, at a fortieth of
    the cost.
    """
    factor = np.linalg.cholesky(matrices)
    diagonal = np.einsum("...ii->...i", factor)
    rows, columns, weights = upper_triangle(matrices.shape[-1])
    root = np.sqrt(diagonal)
    vectors = factor[..., columns, rows] * weights / (root[..., rows] * root[..., columns])
    vectors[..., rows == columns] = 2 * np.log(diagonal)
    return vectors


@lru_cache(maxsize=16)
def _sub_bands(n: int, spacing: float, low: float, high: float, width: float) -> tuple[Array, ...]:
    """Return the indices and gains of each sub-band's coefficients, padded with zero gains."""
    frequencies = np.arange(n) * spacing
    starts = low + width * np.arange(max(1, int((high - low) / width + 1e-9)))
    gains = np.array([band_gain(frequencies, (start, start + width)) for start in starts])
    first, size = (gains > 0).argmax(axis=1), np.count_nonzero(gains, axis=1).max()
    indices = np.minimum(first, n - size)[:, None] + np.arange(size)
    return indices, np.take_along_axis(gains, indices, axis=1)


class CrossSpectrum(Feature):
    """Whitened covariances of adjacent narrow bands, side by side (``"spectrum"``).

    This finds steady-state responses without being told their frequencies. The member's band,
    or else 1 to 45 Hz, is cut into sub-bands. Each keeps its strongest principal components,
    whitened, and their covariance is flattened by a log-Cholesky map.

    Parameters
    ----------
    width : float, default=2.0
        The width of a sub-band in Hz. Short epochs get the narrowest that they resolve.
    n_components : int, default=8
        The most spatial components a sub-band keeps.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.

    Attributes
    ----------
    filters_ : ndarray, shape (n_bands, n_components, n_channels)
        The whitening spatial filters.
    """

    def __init__(
        self, width: float = 2.0, *, n_components: int = 8, sfreq: float | None = None
    ) -> None:
        self.width = width
        self.n_components = n_components
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return cosine coefficients, shape (n_trials, n_bands, n_channels, n_coefficients)."""
        self._require(segment, "epochs")
        check_range("width", self.width, 1e-3)
        check_count("n_components", self.n_components)
        frequencies, coefficients = segment.spectrum()
        low, high = segment.band or (None, None)
        indices, gains = _sub_bands(
            len(frequencies),
            frequencies[1],
            low or 1.0,
            min(high or 45.0, frequencies[-1]),
            max(self.width, 4 * frequencies[1]),
        )
        return map_chunks(
            lambda trials: (coefficients[trials].take(indices, axis=2) * gains).swapaxes(1, 2),
            len(coefficients),
            coefficients.shape[1] * indices.size,
        )

    def _learn(self, prepared: Array, y: Any) -> None:
        values, vectors = np.linalg.eigh(_reference(prepared))
        kept = slice(-self.n_components, None)
        self.filters_ = (vectors[..., kept] / np.sqrt(values[:, None, kept])).mT

    def _relearn(self, prepared: Array) -> None:
        # New principal components would not line up with the old ones: only whiten again.
        reference = self.filters_ @ _reference(prepared) @ self.filters_.mT
        self.filters_ = inverse_root(reference) @ self.filters_

    def _extract(self, prepared: Array) -> Array:
        def flatten(trials: slice) -> Array:
            sources = self.filters_ @ prepared[trials]
            # A narrow band has so few coefficients that its covariance needs heavy loading.
            vectors = log_cholesky(load_diagonal(sources @ sources.mT, 0.5))
            return vectors.reshape(len(vectors), -1)

        return map_chunks(flatten, len(prepared), prepared[0].size)


def _reference(prepared: Array) -> Array:
    """Return each band's mean covariance over trials of equal power."""
    power = np.einsum("nbck,nbck->nb", prepared, prepared) + FLOOR
    scale = np.sqrt(np.median(power, axis=0) / power / len(prepared))
    reference = []
    for band in range(prepared.shape[1]):
        scaled = prepared[:, band].swapaxes(0, 1) * scale[:, band, None]
        rows = scaled.reshape(len(scaled), -1)
        reference.append(rows @ rows.T)
    return load_diagonal(np.array(reference), 0.02)
