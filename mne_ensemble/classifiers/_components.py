"""Task-related and task-discriminant component analysis, the usual decoders of coded flicker."""

from typing import Any

import numpy as np
import scipy.linalg

from .._core.covariance import FLOOR
from .._core.options import check_count
from .._core.signals import Signals, embed_delays
from .._core.types import Array
from ._epochs import EpochsClassifier, class_means, scatter

HIGHEST = 88.0  # Hz


def leading_filters(signal: Array, noise: Array, n_filters: int) -> Array:
    """Return, as rows, the filters with the greatest ratio of one scatter to another."""
    diagonal = np.diag(noise)
    loading = np.diag(1e-6 * diagonal + 1e-15 * diagonal.mean() + FLOOR)
    return scipy.linalg.eigh(signal, noise + loading)[1].T[-n_filters:]


def unit_rows(sources: Array) -> Array:
    """Flatten each trial to a unit vector, so that products are correlations."""
    rows = sources.reshape(len(sources), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + FLOOR)


class ComponentTemplates(EpochsClassifier):
    """Correlation with the class means under spatial filters, summed over sub-bands.

    Sub-band ``k`` runs from ``8k - 2`` to 88 Hz, and has the weight ``k^-1.25 + 0.25``.
    """

    phase_locked = True

    n_bands: int

    def _bands(self, data: Array) -> list[Array]:
        check_count("n_bands", self.n_bands)
        signals = Signals(data, self.sfreq_)
        lows = [8.0 * k - 2 for k in range(1, self.n_bands + 1)]
        lows = lows[:1] + [low for low in lows[1:] if low + 4 < min(HIGHEST, self.sfreq_ / 2)]
        return [signals.segment((low, HIGHEST)).samples() for low in lows]

    def _learn(self, band: Array, indicators: Array) -> Any:
        means = class_means(band, indicators)
        filters = self._filters(band, indicators, means)
        return filters, unit_rows(filters @ means)

    def _filters(self, band: Array, indicators: Array, means: Array) -> Array:
        raise NotImplementedError

    def _score(self, models: list[Any], bands: list[Array]) -> Array:
        scores = [
            (k**-1.25 + 0.25) * unit_rows(filters @ band) @ templates.T
            for k, ((filters, templates), band) in enumerate(zip(models, bands, strict=True), 1)
        ]
        return np.sum(scores, axis=0)


class TRCA(ComponentTemplates):
    """Ensemble task-related component analysis (``"trca"``), after Nakanishi et al. (2018).

    Each class gets the spatial filter under which its trials are most alike. A trial is
    correlated with each class's mean under all these filters.

    Parameters
    ----------
    n_bands : int, default=5
        The sub-bands, each of which starts 8 Hz above the last: from 6, 14, ... to 88 Hz.
    sfreq : float, default=None
        The rate in Hz. Epochs and ensembles supply it.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.

    Notes
    -----
    The correlations of five sub-bands are summed with the weights ``k^-1.25 + 0.25``.

    References
    ----------
    Nakanishi, Wang, Chen, Wang, Gao and Jung (2018). Enhancing detection of SSVEPs for a high-speed
    brain speller using task-related component analysis. As documented in MOABB.
    """

    def __init__(self, n_bands: int = 5, *, sfreq: float | None = None) -> None:
        self.n_bands = n_bands
        self.sfreq = sfreq

    def _filters(self, band: Array, indicators: Array, means: Array) -> Array:
        return np.vstack(
            [
                leading_filters(mean @ mean.T, scatter(band[own > 0]), 1)
                for mean, own in zip(means, indicators.T, strict=True)
            ]
        )


class TDCA(ComponentTemplates):
    """Task-discriminant component analysis (``"tdca"``), after Liu et al. (2021).

    All classes share the filters, which act on delayed copies of the channels and maximise the
    scatter between the classes over that within them. The paper's projection on sinusoids is
    left out, so that no frequency is needed and codes are decoded too.

    Parameters
    ----------
    n_bands : int, default=5
        The sub-bands, each of which starts 8 Hz above the last: from 6, 14, ... to 88 Hz.
    n_filters : int, default=8
        The spatial filters a sub-band.
    n_copies : int, default=5
        Copies of the channels, each one sample later than the last.
    sfreq : float, default=None
        The rate in Hz. Epochs and ensembles supply it.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.

    Notes
    -----
    The correlations of five sub-bands are summed with the weights ``k^-1.25 + 0.25``.

    References
    ----------
    Liu, Chen, Li, Wang, Gao and Gao (2021). Improving the performance of individually calibrated
    SSVEP-BCI by task-discriminant component analysis. As documented in MOABB.
    """

    def __init__(
        self, n_bands: int = 5, n_filters: int = 8, *, n_copies: int = 5, sfreq: float | None = None
    ) -> None:
        self.n_bands = n_bands
        self.n_filters = n_filters
        self.n_copies = n_copies
        self.sfreq = sfreq

    def _bands(self, data: Array) -> list[Array]:
        check_count("n_filters", self.n_filters)
        check_count("n_copies", self.n_copies)
        if self.n_copies >= data.shape[2]:
            raise ValueError(f"{data.shape[2]} samples are too few for {self.n_copies} copies.")
        return [embed_delays(band, self.n_copies) for band in super()._bands(data)]

    def _filters(self, band: Array, indicators: Array, means: Array) -> Array:
        known = indicators.any(axis=1)
        within = scatter(band[known] - means[indicators[known].argmax(axis=1)])
        return leading_filters(scatter(means - means.mean(axis=0)), within, self.n_filters)
