"""Tangent vectors of covariance matrices."""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.ndimage import uniform_filter1d

from .._core.covariance import (
    FLOOR,
    inverse_root,
    load_diagonal,
    matrix_function,
    second_moments,
    typical_covariance,
    upper_triangle,
)
from .._core.options import check_count, check_range
from .._core.signals import Segment, embed_delays, map_chunks
from .._core.types import Array
from ._base import Feature

ENVELOPE = 0.25  # seconds over which a burst is measured


def level_bursts(samples: Array, width: int) -> Array:
    """Divide out the slow envelope of each trial's whitened power, keeping its mean.

    This is one step toward Tyler's scatter estimator: a blink or a spindle no longer dominates
    the trial's covariance.
    """
    roots = np.linalg.cholesky(load_diagonal(second_moments(samples), 0.02))
    white = np.array([dtrtri(root.T)[0].T for root in roots]) @ samples
    envelope = uniform_filter1d(np.einsum("nct,nct->nt", white, white), max(1, width))
    mean = envelope.mean(axis=1, keepdims=True) + FLOOR
    return samples * (np.maximum(envelope / mean, 1e-3) ** -0.5)[:, None]


class TangentVectors(Feature):
    """The matrix logarithm of each trial's whitened covariance (``"tangent"``).

    The vector is the upper triangle of ``log(R^-1/2 C R^-1/2)``, as in Barachant et al. (2012).
    The reference ``R`` is an arithmetic mean in which every trial has the same power. It needs
    no iteration, and artefacts do not move it. Covariance matrices are accepted as input too.

    Parameters
    ----------
    n_copies : int, default=1
        Delayed copies of the channels, the original included. With more than one, the
        covariance also describes the spectrum.
    shrinkage : float, default=0.02
        The fraction of the mean power that is added to the diagonal.
    robust : bool, default=False
        Whether to level bursts of power within each trial.
    gain_weight : float, default=1.0
        The weight of the direction in which all channels get louder together.
    sfreq : float, default=None
        The rate in Hz, for ``robust``. An ensemble supplies it.

    Attributes
    ----------
    whitener_ : ndarray, shape (n_channels * n_copies, n_channels * n_copies)
        ``R^-1/2``.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface classification
    by Riemannian geometry. As documented in pyRiemann.
    """

    def __init__(
        self,
        n_copies: int = 1,
        *,
        shrinkage: float = 0.02,
        robust: bool = False,
        gain_weight: float = 1.0,
        sfreq: float | None = None,
    ) -> None:
        self.n_copies = n_copies
        self.shrinkage = shrinkage
        self.robust = robust
        self.gain_weight = gain_weight
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return shrunk covariances, shape (n_trials, size, size)."""
        self._require(segment, "epochs", "covariances")
        check_count("n_copies", self.n_copies)
        check_range("shrinkage", self.shrinkage, 0)
        if segment.kind == "covariances":
            return load_diagonal(segment.samples(), self.shrinkage)
        segment = segment.decimated()
        if self.n_copies >= segment.n_times:
            raise ValueError(f"{segment.n_times} samples are too few for {self.n_copies} copies.")

        def estimate(samples: Array) -> Array:
            if segment.band is None or not segment.band[0]:
                samples = samples - samples.mean(axis=-1, keepdims=True)
            if self.robust:
                samples = level_bursts(samples, int(ENVELOPE * segment.sfreq))
            moments = second_moments(embed_delays(samples, self.n_copies))
            return load_diagonal(moments, self.shrinkage)

        return segment.map(estimate)

    def _learn(self, prepared: Array, y: Any) -> None:
        self.whitener_ = inverse_root(typical_covariance(prepared))

    def _extract(self, prepared: Array) -> Array:
        rows, columns, weights = upper_triangle(prepared.shape[-1])

        def logarithm(values: Array) -> Array:
            logs = np.log(values)
            return logs - (1 - self.gain_weight) * logs.mean(axis=-1, keepdims=True)

        def project(trials: slice) -> Array:
            whitened = self.whitener_ @ prepared[trials] @ self.whitener_
            return matrix_function(whitened, logarithm)[:, rows, columns] * weights

        return map_chunks(project, len(prepared), prepared[0].size)
