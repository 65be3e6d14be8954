"""Principal components of the waveform."""

from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.decomposition import PCA

from .._core.covariance import FLOOR
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._amplitudes import interval_edges
from ._base import Feature

RATE = 64.0


class AmplitudeComponents(Feature):
    """Principal components of the amplitudes at 64 Hz, each scaled to [0, 1] (``"pca"``).

    These are the features of Wu et al. (2016). In a :class:`~mne_ensemble.TransferEnsemble` the
    subjects share the components, and each subject is scaled by its own range.

    Parameters
    ----------
    n_components : int, default=20
        The most components to keep.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_channels * n_times)
        The principal axes.

    References
    ----------
    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.
    """

    phase_locked = True

    def __init__(self, n_components: int = 20, *, sfreq: float | None = None) -> None:
        self.n_components = n_components
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return the amplitudes, shape (n_trials, n_channels * n_times)."""
        check_count("n_components", self.n_components)
        if segment.kind == "epochs":
            amplitudes = segment.interval_means(interval_edges(segment, 1 / RATE))
        else:
            amplitudes = segment.samples()
        return amplitudes.reshape(len(amplitudes), -1)

    def recenter(self, prepared: Array) -> tuple[Self, Array]:
        """Return a copy that scales by the range of these trials, and their features."""
        twin = copy(self)
        twin._relearn(prepared)
        return twin, twin._extract(prepared)

    def _learn(self, prepared: Array, y: Any) -> None:
        n_components = min(self.n_components, len(prepared) - 1, prepared.shape[1])
        self.components_ = PCA(n_components, random_state=0).fit(prepared).components_
        self._relearn(prepared)

    def _relearn(self, prepared: Array) -> None:
        scores = prepared @ self.components_.T
        self.minimum_, self.range_ = scores.min(axis=0), np.ptp(scores, axis=0) + FLOOR

    def _extract(self, prepared: Array) -> Array:
        return (prepared @ self.components_.T - self.minimum_) / self.range_
