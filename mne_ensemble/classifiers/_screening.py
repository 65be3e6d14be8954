"""Quick looks at the shared spectrum, to tell whether a costly classifier can find anything."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtr

from .._core.covariance import FLOOR
from .._core.signals import Segment
from .._core.types import Array
from ._epochs import class_means, scatter

EDGES = (4, 8, 20, 45, 90)  # Hz; what is slower is left to cheaper members
TRACY_WIDOM = 2.0  # noise passes this in one band of a hundred
FALSE_ALARMS = 0.5  # lines that noise shows, on average: a weak true one must pass too
LINE_WIDTH = 1.5  # Hz of the neighbourhood from which a line must stand out


def has_locked_response(segment: Segment, y: Array) -> bool:
    """Tell whether the classes' means differ along some direction by more than noise would.

    Below that bound on the largest eigenvalue, no spatial filter can be learned from them.
    """
    indicators = _indicators(y)
    counts = indicators.sum(axis=0)
    for _, band in _white_bands(segment):
        band -= band.mean(axis=0)
        means = class_means(band, indicators) * np.sqrt(counts)[:, None, None]
        # Where a filter has left only its transients, the frequencies are far from independent.
        # Any EEG is somewhat so, and is given the benefit of the doubt.
        rest = band.reshape(len(band), -1)
        overlap = np.einsum("ij,ij->i", rest[1:], rest[:-1]) ** 2
        redundancy = np.clip(np.mean(overlap) / rest.shape[1] / 2, 1, band.shape[2])
        n_channels, n_samples = band.shape[1], (len(counts) - 1) * band.shape[2] / redundancy
        between = scatter(means) / redundancy
        root = np.sqrt(n_samples) + np.sqrt(n_channels)
        spread = root * np.cbrt(n_samples**-0.5 + n_channels**-0.5)
        if np.linalg.eigvalsh(between)[-1] > root**2 + TRACY_WIDOM * spread:
            return True
    return False


def has_spectral_line(segment: Segment, y: Array) -> bool:
    """Tell whether some frequency stands out from its neighbours in one class."""
    indicators = _indicators(y)
    counts, p_values = indicators.sum(axis=0), []
    freedom = max(1, counts.sum() - len(counts))
    for spacing, white in _white_bands(segment):
        # Three cosines hold a sinusoid of any phase.
        power = uniform_filter1d(np.einsum("ncj,ncj->nj", white, white), 3)
        amplitudes = np.cbrt(power)
        amplitudes -= uniform_filter1d(amplitudes, max(9, int(LINE_WIDTH / spacing) | 1))
        means = class_means(amplitudes, indicators)
        variance = np.maximum((amplitudes**2).sum(axis=0) - counts @ means**2, 0) / freedom
        errors = np.sqrt(np.outer(1 / counts - 1 / counts.sum(), variance) + FLOOR)
        excess = (means - amplitudes.mean(axis=0)) / errors
        p_values += [stdtr(freedom, -excess.max())] * (excess.size // 2)
    return bool(p_values and min(p_values) * len(p_values) < FALSE_ALARMS)


def _indicators(y: Array) -> Array:
    return (y[:, None] == np.unique(y)).astype(float)


def _white_bands(segment: Segment) -> Iterator[tuple[float, Array]]:
    """Yield the spacing in Hz, and a band with level trials, a flat spectrum and white channels."""
    frequencies, coefficients = segment.spectrum()
    for start, stop in pairwise(np.unique(frequencies.searchsorted(EDGES))):
        band = coefficients[..., start:stop]
        power = np.einsum("ncj,ncj->nj", band, band) + FLOOR
        levels = power.mean(axis=1, keepdims=True)
        band = band / np.sqrt(levels * (power / levels).mean(axis=0))[:, None]
        covariance = scatter(band) / band[:, 0].size
        loading = (1e-4 * np.trace(covariance) / len(covariance) + FLOOR) * np.eye(len(covariance))
        yield frequencies[1], np.linalg.inv(np.linalg.cholesky(covariance + loading)) @ band
