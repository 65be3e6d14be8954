"""Matching trials with each class's response, after the noise has been taken out of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.covariance import FLOOR
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._epochs import class_means, scatter
from ._fourier import FourierClassifier, power
from ._screening import has_locked_response

SMOOTHING = 5.0  # Hz over which the powers of signal and of noise are averaged


def signal_share(ratios: Array, aspect: float) -> Array:
    """Return how much of each eigenvalue's excess over 1 is signal that its vector has caught.

    Noise alone gives eigenvalues up to ``(1 + sqrt(aspect))^2``, where ``aspect`` is the number
    of channels over that of the samples. Beyond that this is the spiked covariance model.
    """
    excess = ratios - 1 - aspect
    spike = (excess + np.sqrt(np.maximum(excess**2 - 4 * aspect, 0))) / 2
    caught = (spike**2 - aspect) / np.maximum(spike + aspect, FLOOR)
    fraction = np.where(excess > 2 * np.sqrt(aspect), caught, 0) + 0.1 * np.maximum(excess, 0)
    return np.clip(fraction / np.maximum(ratios - 1, 1e-9), 1e-3, 1)


class TemplateMatching(FourierClassifier):
    """Correlation with denoised class means, under shared spatial filters (``"templates"``).

    It decodes whatever is locked to the event: c-VEP, phase-coded SSVEP and evoked responses.
    As in TDCA, the filters maximise the variance between the classes' means. Here they are
    learned on Fourier coefficients, and each source and frequency counts by
    ``signal / (signal + noise)`` of the means. So no stimulus frequency or code is needed, and
    no band needs a weight.

    Parameters
    ----------
    edges : sequence of float, default=(1, 8, 20, 45, 90)
        The edges in Hz of adjacent bands, each of which gets filters of its own.
    n_filters : int, default=3
        The most spatial filters a band.
    whiten : bool, default=True
        Whether to flatten the spectrum first, with an autoregressive filter. That suits responses
        that last through the trial. Otherwise its first and last 0.1 s are tapered.
    delays : bool, default=True
        Whether a filter may shift each channel's phase.
    sfreq : float, default=None
        The rate in Hz. Epochs and ensembles supply it.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.

    Notes
    -----
    The weighting of Fourier coefficients is this project's own.

    References
    ----------
    Liu, Chen, Li, Wang, Gao and Gao (2021). Improving the performance of individually calibrated
    SSVEP-BCI by task-discriminant component analysis. As documented in MOABB.
    """

    phase_locked = True

    def __init__(
        self,
        edges: Sequence[float] = (1, 8, 20, 45, 90),
        n_filters: int = 3,
        *,
        whiten: bool = True,
        delays: bool = True,
        sfreq: float | None = None,
    ) -> None:
        self.edges = edges
        self.n_filters = n_filters
        self.whiten = whiten
        self.delays = delays
        self.sfreq = sfreq

    def screen(self, segment: Segment, y: Array) -> bool:
        """Tell, at a fraction of a fit's cost, whether the classes' means differ above 4 Hz."""
        return has_locked_response(segment, y)

    def _scatter(self, values: Array) -> Array:
        return scatter(values) if self.delays else scatter(values).real

    def _learn(self, band: Array, indicators: Array) -> Any:
        check_count("n_filters", self.n_filters)
        counts, (_, n_channels, n_bins) = indicators.sum(axis=0), band.shape
        freedom, noise_of_mean = len(counts) - 1, np.mean(1 / counts)
        means = class_means(band, indicators)
        centre = means.mean(axis=0)
        ratios, vectors = np.linalg.eigh(self._scatter(means - centre))
        filters = vectors[:, ::-1][:, : self.n_filters].conj().T
        ratios = ratios[::-1][: self.n_filters] / (freedom * n_bins * noise_of_mean)
        aspect = n_channels / (freedom * n_bins * (1 if self.delays else 2))

        def smooth(values: Array) -> Array:
            return uniform_filter1d(values, 1 + 2 * int(SMOOTHING / self._spacing / 2))

        means, centre = filters @ means, filters @ centre
        total = np.tensordot(indicators.sum(axis=1), power(filters @ band), axes=1)
        residual = total - np.tensordot(counts, power(means), axes=1)
        noise = smooth(np.maximum(residual, 1e-6 * total)) / max(1, counts.sum() - len(counts))
        noise += 1e-12
        means -= centre
        # The rest is in units of the noise that a class's mean holds.
        energy = power(means) / (noise_of_mean * noise)
        signal = smooth(energy.sum(axis=0)) / freedom - 1
        signal = np.maximum(signal, 0.02 * np.maximum(ratios - 1, 0.01)[:, None])
        signal *= signal_share(ratios, aspect)[:, None]
        # A class is taken to respond at half of the frequencies, which sharpens spectral lines.
        gain = 2 * signal / (1 + 2 * signal)
        templates = gain / (1 + np.exp(-energy * gain) / (1 - gain)) * means
        weights = (templates / noise).reshape(len(counts), -1).conj()
        return filters, centre, weights, (power(templates) / noise).sum(axis=(1, 2))

    def _score(self, models: list[Any], bands: list[Array]) -> Array:
        products, norms = 0.0, FLOOR
        for (filters, centre, weights, norm), band in zip(models, bands, strict=True):
            products += ((filters @ band - centre).reshape(len(band), -1) @ weights.T).real
            norms += norm
        return products / np.sqrt(norms)
