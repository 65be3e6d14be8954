"""Spatial covariances in many narrow bands at once."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._core.covariance import FLOOR, inverse_root, load_diagonal, upper_triangle
from .._core.options import check_count, check_range
from .._core.sampling import sample_of
from .._core.signals import Segment, band_gain, map_chunks
from .._core.types import Array
from ._base import Feature

N_DIRECTIONS = 24  # the most features a sub-band contributes
LOUDEST = 10.0  # trials of more than this times the median power are not learned from
N_LEARNED = 500  # more trials than this do not improve the filters


def log_cholesky(matrices: Array) -> Array:
    """Flatten positive definite matrices through their Cholesky factors.

    Near the identity this agrees with the matrix logarithm to first order, at a fortieth of
    the cost.
    """
    size = matrices.shape[-1]
    rows, columns, weights = upper_triangle(size)
    # With the entries on the first axis, picking them copies whole rows.
    factor = np.linalg.cholesky(matrices).reshape(-1, size * size).T
    diagonal = factor[:: size + 1].copy()
    root = diagonal**-0.5
    vectors = factor[columns * size + rows] * weights[:, None] * root[rows] * root[columns]
    vectors[rows == columns] = 2 * np.log(diagonal)
    return vectors.T.reshape(*matrices.shape[:-2], -1)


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
    whitened, and their covariance is flattened by a log-Cholesky map. The trial's overall gain is
    removed. The directions in which a sub-band varies most between trials are then stretched,
    since a response that comes and goes is such a direction.

    Parameters
    ----------
    width : float, default=2.0
        The width of a sub-band in Hz. Short epochs get the narrowest that they resolve.
    n_components : int, default=10
        The most spatial components a sub-band keeps.
    rotate : bool, default=True
        Whether to learn components and directions at all. Without them the features mean the same
        in every subject, and more than ``n_components`` channels give only their powers.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.

    Attributes
    ----------
    filters_ : ndarray, shape (n_bands, n_components, n_channels)
        The whitening spatial filters.

    Notes
    -----
    The method is this project's own, and has no paper.
    """

    def __init__(
        self,
        width: float = 2.0,
        *,
        n_components: int = 10,
        rotate: bool = True,
        sfreq: float | None = None,
    ) -> None:
        self.width = width
        self.n_components = n_components
        self.rotate = rotate
        self.sfreq = sfreq

    @property
    def recenters_fully(self) -> bool:
        """Whether :meth:`recenter` keeps nothing of an earlier fit, and so needs none."""
        return not self.rotate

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
        prepared = sample_of(prepared, N_LEARNED)
        power = np.einsum("nbck,nbck->n", prepared, prepared)
        if power.max() > LOUDEST * np.median(
            power
        ):  # artefacts would be the directions that vary most
            prepared = prepared[power <= LOUDEST * np.median(power)]
        if not self.rotate:
            self.filters_ = inverse_root(_reference(prepared))
            return
        values, vectors = np.linalg.eigh(_reference(prepared))
        kept = slice(-self.n_components, None)
        self.filters_ = (vectors[..., kept] / np.sqrt(values[:, None, kept])).mT
        flat = self._flatten(prepared).swapaxes(0, 1)
        flat -= flat.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(flat.mT @ flat / len(prepared))
        kept = slice(-N_DIRECTIONS, None)
        self.directions_ = vectors[..., kept] * np.sqrt(np.maximum(values[:, None, kept], 0))

    def _relearn(self, prepared: Array) -> None:
        if not self.rotate:
            self._learn(prepared, None)
            return
        # New principal components would not line up with the old ones: only whiten again.
        reference = self.filters_ @ _reference(prepared) @ self.filters_.mT
        self.filters_ = inverse_root(reference) @ self.filters_

    def _extract(self, prepared: Array) -> Array:
        if not self.rotate and prepared.shape[2] > self.n_components:
            power = np.square(self.filters_ @ prepared).sum(axis=3)
            logs = np.log(power + 0.5 * power.mean(axis=2, keepdims=True) + FLOOR)
            return (logs - logs.mean(axis=(1, 2), keepdims=True)).reshape(len(prepared), -1)
        if not self.rotate:
            return self._flatten(prepared).reshape(len(prepared), -1)
        features = self._flatten(prepared).swapaxes(0, 1) @ self.directions_
        return features.swapaxes(0, 1).reshape(len(prepared), -1)

    def _flatten(self, prepared: Array) -> Array:
        """Return the covariances as vectors, shape (trials, bands, entries)."""
        rows, columns, _ = upper_triangle(self.filters_.shape[1])

        def flatten(trials: slice) -> Array:
            sources = self.filters_ @ prepared[trials]
            # A narrow band has so few coefficients that its covariance needs heavy loading.
            vectors = log_cholesky(load_diagonal(sources @ sources.mT, 0.5))
            # A line stands out from the other bands. What they all share is mostly drift.
            gain = vectors[..., rows == columns].mean(axis=(1, 2), keepdims=True)
            return vectors - gain * (rows == columns) * (vectors.shape[1] > 1)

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
