"""Each channel's power spectrum, up to the Nyquist frequency."""

import numpy as np
import scipy.fft
from scipy.signal.windows import tukey

from .._core.covariance import FLOOR
from .._core.options import check_range
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature


def bin_edges(low: float, high: float, width: float, growth: float) -> Array:
    """Return edges that lie ``width`` apart, or ``growth`` times the frequency if that is more."""
    edges = [low]
    while edges[-1] < high:
        edges.append(edges[-1] + max(width, growth * edges[-1]))
    return np.minimum(edges, high)


class LogSpectrum(Feature):
    """The logarithm of each channel's power in successive frequency bins (``"psd"``).

    The bins span the member's band, or else 0.5 Hz to the Nyquist frequency. They widen with the
    frequency, the more so the shorter the epoch, which keeps the features few and steady. Mains
    noise is removed beforehand for a member with ``clean=True``.

    Parameters
    ----------
    width : float, default=1.0
        The least width of a bin in Hz. Short epochs get the narrowest that they resolve.
    growth : float, default=None
        A bin's width as a fraction of its frequency. By default 0.15, or less in epochs over 4 s.
    relative : bool, default=False
        Whether to give each bin's power as a fraction of the channel's sum over the bins, which
        is blind to the gain of an amplifier or a skull.
    sfreq : float, default=None
        The rate in Hz. An ensemble supplies it.
    """

    def __init__(
        self,
        width: float = 1.0,
        *,
        growth: float | None = None,
        relative: bool = False,
        sfreq: float | None = None,
    ) -> None:
        self.width = width
        self.growth = growth
        self.relative = relative
        self.sfreq = sfreq

    def prepare(self, segment: Segment) -> Array:
        """Return the features, shape (n_trials, n_channels, n_bins)."""
        self._require(segment, "epochs")
        check_range("width", self.width, 0)
        duration, nyquist = segment.n_times / segment.sfreq, segment.sfreq / 2
        growth = min(0.15, 0.6 / duration) if self.growth is None else self.growth
        check_range("growth", growth, 0)
        low, high = segment.band or (None, None)
        hertz = bin_edges(
            low or 0.5, min(high or nyquist, nyquist), max(self.width, 2 / duration), growth
        )
        length = scipy.fft.next_fast_len(segment.n_times, real=True)
        edges = np.unique(np.round(hertz / nyquist * length).astype(int))
        if len(edges) < 2:
            raise ValueError(f"Epochs of {duration:.2g} s resolve no bin of this band.")
        # The taper keeps the strong low frequencies from leaking into the weak high ones.
        taper = tukey(segment.n_times + 2, 0.2)[1:-1]

        def log_power(samples: Array) -> Array:
            centred = samples - samples.mean(axis=-1, keepdims=True)
            power = scipy.fft.dct(centred * taper, n=length, norm="ortho")[..., : edges[-1]] ** 2
            binned = np.add.reduceat(power, edges[:-1], axis=-1) / np.diff(edges)
            binned = binned + 1e-12 * binned.mean(axis=(1, 2), keepdims=True) + FLOOR
            return np.log(binned / binned.sum(axis=2, keepdims=True) if self.relative else binned)

        return segment.map(log_power)
