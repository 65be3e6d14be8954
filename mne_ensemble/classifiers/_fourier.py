"""Fourier coefficients in which the background is white, in time and across channels."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import scipy.fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import correlate1d
from scipy.signal.windows import tukey

from .._core.covariance import FLOOR
from .._core.sampling import sample_of
from .._core.signals import map_chunks
from .._core.types import Array
from ._epochs import EpochsClassifier, scatter

MEMORY = 0.05  # seconds of the past from which a sample is predicted
TAPER = 0.1  # seconds over which each end fades, if the signal is not whitened in time
N_PROBED = 256  # single-channel epochs from which the background's spectrum is measured
N_PROBED_BINS = 2000  # coefficients a channel that suffice for a rough covariance
N_HEARD = 16  # whitened channels that suffice to tell how loud a trial is
LOADING = 1e-4  # of each channel's own power, added to it


def power(values: Array) -> Array:
    """Return the squared magnitudes."""
    return values.real**2 + values.imag**2


def channel_power(band: Array) -> Array:
    """Sum the squared magnitudes over the channels, to the shape (trials, frequencies)."""
    parts = np.ascontiguousarray(band).view(float)
    squares = np.einsum("ncj,ncj->nj", parts, parts)
    return squares[:, ::2] + squares[:, 1::2]


def prediction_error_filter(samples: Array, order: int) -> Array:
    """Return the taps that leave of a sample what its past does not predict (Yule and Walker)."""
    n_times = samples.shape[-1]
    length = 2 * scipy.fft.next_fast_len((n_times + order) // 2 + 1, real=True)
    spectra = power(scipy.fft.rfft(samples * tukey(n_times, 0.5), length))
    spectrum = (spectra / (spectra.mean(axis=2, keepdims=True) + FLOOR)).mean(axis=(0, 1))
    floor = 1e-3 * np.median(spectrum) + 1e-10
    autocorrelation = scipy.fft.irfft(spectrum + floor)[: order + 1]
    return np.r_[1, -solve_toeplitz(autocorrelation[:-1], autocorrelation[1:])]


class FourierClassifier(EpochsClassifier):
    """A classifier of whitened Fourier coefficients, shape (trials, channels, frequencies).

    Every trial gets the same power in each band, so that artefacts weigh no more than others.
    """

    # Coefficients for each that the epoch resolves.
    _oversampling: ClassVar[int] = 1

    edges: Sequence[float]
    whiten: bool = True

    def _learn_bands(self, data: Array) -> list[Array]:
        if len(self.edges) < 2 or (np.diff(self.edges) <= 0).any() or self.edges[0] <= 0:
            raise ValueError(f"edges must be rising positive frequencies; got {self.edges!r}.")
        # Most of a high rate's band would be empty, and the filter would spend itself on that.
        n_times = data.shape[-1]
        n_kept = int(np.ceil(n_times * 2.5 * self.edges[-1] / self.sfreq_))
        self._n_kept = n_kept if self.whiten and n_kept < 0.7 * n_times else n_times
        rate = self.sfreq_ * self._n_kept / n_times
        order = min(round(MEMORY * rate), self._n_kept // 5) if self.whiten else 0
        probe = sample_of(data, max(8, N_PROBED // data.shape[1]))
        self._taps = prediction_error_filter(self._resampled(probe), order) if order else np.ones(1)
        self._length = scipy.fft.next_fast_len(self._oversampling * (self._n_kept - order), True)
        self._spacing = rate / self._length
        cuts = np.ceil(np.array(self.edges) / self._spacing).astype(int)
        self._cuts = np.unique(np.minimum(cuts, (self._length + 1) // 2))
        if len(self._cuts) < 2:
            raise ValueError(
                f"Epochs of {n_times} samples at {self.sfreq_:g} Hz resolve nothing between "
                f"{self.edges[0]:g} and {self.edges[-1]:g} Hz."
            )
        learned = [self._learn_whitening(band) for band in self._coefficients(data)]
        self._whitening = [steps for steps, _ in learned]
        return [band for _, band in learned]

    def _bands(self, data: Array) -> list[Array]:
        pairs = zip(self._whitening, self._coefficients(data), strict=True)
        return [exact @ _levelled(band, rough, gain) for (rough, gain, exact), band in pairs]

    def _resampled(self, data: Array) -> Array:
        samples = data - data.mean(axis=2, keepdims=True, dtype=float)
        if self._n_kept == samples.shape[2]:
            return samples
        return scipy.fft.idct(scipy.fft.dct(samples)[..., : self._n_kept])

    def _coefficients(self, data: Array) -> list[Array]:
        order = len(self._taps) - 1
        taper = None if order else tukey(self._n_kept, 2 * TAPER * self.sfreq_ / data.shape[2])

        def transform(trials: slice) -> Array:
            samples = self._resampled(data[trials])
            if taper is None:  # the first samples have no past
                samples = correlate1d(samples, self._taps[::-1], origin=order // 2)[..., order:]
            else:
                samples *= taper
            return scipy.fft.rfft(samples, self._length)[..., : self._cuts[-1]]

        spectrum = map_chunks(transform, len(data), data[0].size)
        return [spectrum[..., start:stop] for start, stop in pairwise(self._cuts)]

    def _learn_whitening(self, band: Array) -> tuple[tuple[Array, Array, Array], Array]:
        """Return a rough spatial filter, a gain a frequency and an exact filter, and the band.

        The rough filter only tells how loud a trial is. The other must be exact, as a weak
        response is a small departure from whiteness.
        """
        probe = sample_of(band, -(-N_PROBED_BINS // band.shape[2]))
        typical = np.median(power(probe).sum(axis=2), axis=0)
        scale = np.diag(np.where(typical > 0, typical, np.inf) ** -0.5)
        rough = self._whitener(_levelled(probe, scale, 1.0))
        some = rough[:: 1 + len(rough) // N_HEARD]
        spectrum = power(some @ _levelled(probe, some, 1.0)).mean(axis=(0, 1))
        gain = (spectrum + 1e-6) ** -0.5
        band = _levelled(band, some, gain)
        exact = self._whitener(band)
        return (some, gain, exact), exact @ band

    def _whitener(self, band: Array) -> Array:
        independent = band[..., :: self._oversampling]
        covariance = self._scatter(independent) / independent[:, 0].size
        loading = np.diag(covariance).real
        loading = LOADING * loading + (loading <= 1e-20 * loading.max())
        return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(loading)))

    def _scatter(self, values: Array) -> Array:
        return scatter(values)


def _levelled(band: Array, filters: Array, gain: Any) -> Array:
    """Apply each frequency's gain, and scale each trial to a power of one behind the filters."""
    loudness = channel_power(filters @ band) @ np.broadcast_to(gain, band.shape[2:]) ** 2
    return (
        band * (gain / np.sqrt(loudness[:, None] / (len(filters) * band.shape[2]) + FLOOR))[:, None]
    )
