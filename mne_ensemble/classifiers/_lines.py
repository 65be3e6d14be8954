"""Finding each class's spectral lines, whatever their phase."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from .._core.signals import Segment
from .._core.types import Array
from ._epochs import class_means, scatter
from ._fourier import FourierClassifier, channel_power
from ._screening import has_spectral_line

STANDARD_ERRORS = 3.0  # by which a frequency must stand out to be, as likely as not, a line
N_FILTERS = 2
N_STRONGEST = 6  # frequencies a class, from which the filters are learned


def line_weights(amplitudes: Array, indicators: Array) -> tuple[Array, Array]:
    """Return a linear discriminant that heeds only the frequencies that stand out in a class.

    The weights have the shape (classes, frequencies), and the offsets (classes,).
    """
    counts = indicators.sum(axis=0)
    means = class_means(amplitudes, indicators)
    residual = indicators.sum(axis=1) @ amplitudes**2 - counts @ means**2
    variance = uniform_filter1d(np.maximum(residual, 0), 7) / max(1, counts.sum() - len(counts))
    variance = np.maximum(variance, 0) + 1e-6 * np.mean(means**2) + 1e-12
    centre = means.mean(axis=0)
    excess = means - centre
    squared_t = excess * abs(excess) / variance * (counts / (1 - 1 / len(counts)))[:, None]
    weights = (expit((squared_t - STANDARD_ERRORS**2) / 2) + 1e-3) * excess / variance
    return weights, -(weights * (centre + excess / 2)).sum(axis=1)


class SpectralLines(FourierClassifier):
    """The amplitude at frequencies that it finds for each class (``"lines"``).

    It decodes steady-state responses that are not locked to the event, however close their
    frequencies, if the epoch resolves them. It first finds the frequencies at which a class is
    louder over all channels. It then learns the spatial filters that bring those out, and finds
    them again in the filtered signal.

    Parameters
    ----------
    edges : sequence of float, default=(4, 20, 45, 90)
        The edges in Hz of adjacent bands, each of which gets filters of its own.
    sfreq : float, default=None
        The rate in Hz. Epochs and ensembles supply it.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.

    Notes
    -----
    The method is this project's own, and has no paper.
    """

    _oversampling = 2

    def __init__(
        self, edges: Sequence[float] = (4, 20, 45, 90), *, sfreq: float | None = None
    ) -> None:
        self.edges = edges
        self.sfreq = sfreq

    def screen(self, segment: Segment, y: Array) -> bool:
        """Tell, at a fraction of a fit's cost, whether any frequency stands out in a class."""
        return has_spectral_line(segment, y)

    def _learner(self, band: Array) -> Callable[[Array], Any]:
        return partial(self._learn_lines, band, _amplitudes(band))

    def _learn_lines(self, band: Array, amplitudes: Array, indicators: Array) -> Any:
        weights = np.maximum(line_weights(amplitudes, indicators)[0], 0)
        strongest = np.unique(np.argsort(-weights, axis=1)[:, :N_STRONGEST])
        weights, lines = weights[:, strongest] + 1e-12, band[..., strongest]
        own = indicators @ weights
        others = indicators.sum(axis=1)[:, None] * weights.sum(axis=0) - own
        lit, unlit = (scatter(lines * np.sqrt(abs(w) / w.sum())[:, None]) for w in (own, others))
        whitener = np.linalg.inv(np.linalg.cholesky(unlit + np.eye(len(unlit))))
        ratios, vectors = np.linalg.eigh(whitener @ lit @ whitener.conj().T)
        strength = np.maximum(ratios / (np.median(ratios) + 1e-12) - 1, 1e-6)[-N_FILTERS:]
        filters = (vectors[:, -N_FILTERS:] * strength / strength[-1]).conj().T @ whitener
        return filters, *line_weights(_amplitudes(filters @ band), indicators)

    def _score(self, models: list[Any], bands: list[Array]) -> Array:
        scores = [
            _amplitudes(filters @ band) @ weights.T + offsets
            for (filters, weights, offsets), band in zip(models, bands, strict=True)
        ]
        return np.sum(scores, axis=0)


def _amplitudes(sources: Array) -> Array:
    """Return the cube root of the summed power, which is close to normal."""
    return np.cbrt(channel_power(sources))
