"""The waveform itself: its samples, or their means over intervals."""

from typing import Any

import numpy as np

from .._core.covariance import (
    FLOOR,
    inverse_root,
    load_diagonal,
    second_moments,
    typical_covariance,
)
from .._core.options import check_count, check_range
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature


def interval_edges(segment: Segment, width: float) -> Array:
    """Return the edges, in samples, of as many whole intervals of ``width`` seconds as fit."""
    size = min(max(1.0, width * segment.sfreq), segment.n_times)
    return np.round(np.arange(int(segment.n_times / size + 1e-9) + 1) * size).astype(int)


class RawSamples(Feature):
    """All samples of all channels in one row (``"raw"``). A feature table passes through.

    Parameters
    ----------
    decimate : bool, default=False
        Whether to keep only as many samples as the member's band needs.
    """

    phase_locked = True

    def __init__(self, decimate: bool = False) -> None:
        self.decimate = decimate

    def prepare(self, segment: Segment) -> Array:
        """Return the samples, shape (n_trials, n_channels, n_times)."""
        return (segment.decimated() if self.decimate else segment).samples()


class IntervalMeans(Feature):
    """Each channel's mean over successive intervals (``"means"``).

    The defaults give Karch's (2012) local means. Five intervals give his regional means, and
    one his global mean.

    Parameters
    ----------
    width : float, default=0.05
        The length of an interval in seconds. A remainder at the end is dropped.
    n_intervals : int, default=None
        Instead of ``width``, the number of equal intervals that span the trial.
    whiten : bool, default=False
        Whether to whiten across channels.
    normalize : bool, default=False
        Whether to scale every trial to the same power, which tames artefacts.
    sfreq : float, default=None
        The rate in Hz, for ``width``. An ensemble supplies it.

    Attributes
    ----------
    whitener_ : ndarray, shape (n_channels, n_channels), or None
        The spatial filter.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    phase_locked = True

    def __init__(
        self,
        width: float = 0.05,
        *,
        n_intervals: int | None = None,
        whiten: bool = False,
        normalize: bool = False,
        sfreq: float | None = None,
    ) -> None:
        self.width = width
        self.n_intervals = n_intervals
        self.whiten = whiten
        self.normalize = normalize
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return the means, shape (n_trials, n_channels, n_intervals)."""
        self._require(segment, "epochs")
        if self.n_intervals is None:
            check_range("width", self.width, 0)
            return segment.interval_means(interval_edges(segment, self.width))
        check_count("n_intervals", self.n_intervals)
        edges = np.linspace(0, segment.n_times, min(self.n_intervals, segment.n_times) + 1)
        return segment.interval_means(np.round(edges).astype(int))

    def _learn(self, prepared: Array, y: Any) -> None:
        self.whitener_ = None
        if self.whiten:
            reference = typical_covariance(second_moments(prepared))
            self.whitener_ = inverse_root(load_diagonal(reference, 0.01))

    def _extract(self, prepared: Array) -> Array:
        means = prepared if self.whitener_ is None else self.whitener_ @ prepared
        features = means.reshape(len(means), -1)
        if self.normalize:
            return features / np.sqrt((features**2).mean(axis=1, keepdims=True) + FLOOR)
        return features
