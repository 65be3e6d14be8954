"""Log band power, of the channels or of common spatial patterns."""

from typing import Any

import numpy as np

from .._core.covariance import FLOOR, covariances, mean_power
from .._core.labels import check_labels, encode_labels
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature


def csp_filters(first: Array, second: Array, n_pairs: int) -> Array:
    """Diagonalise two covariances together, and return the filters from both ends, as rows."""
    values, vectors = np.linalg.eigh(first + second)
    # Average references and interpolated channels leave directions without any signal.
    kept = values > values[-1] * 1e-10
    whitener = (vectors[:, kept] / np.sqrt(values[kept])).T
    filters = np.linalg.eigh(whitener @ first @ whitener.T)[1].T[::-1] @ whitener
    if len(filters) <= 2 * n_pairs:
        return filters
    return np.vstack([filters[:n_pairs], filters[-n_pairs:]])


class LogBandPower(Feature):
    """The logarithm of each channel's variance (``"bandpower"``).

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def prepare(self, segment: Segment) -> Array:
        """Return the features, shape (n_trials, n_channels)."""
        self._require(segment, "epochs", "covariances")
        if segment.kind == "covariances":
            return np.log(np.einsum("nii->ni", segment.samples()) + FLOOR)
        return segment.map(lambda samples: np.log(samples.var(axis=-1) + FLOOR))


class CommonSpatialPatterns(Feature):
    """Log variance along the directions that best tell the classes apart (``"csp"``).

    The filters come from trace-normalised covariances (Ramoser et al. 2000). Beyond two classes
    each class gets its own filters, against all the others. Covariance matrices are accepted as
    input too.

    Parameters
    ----------
    n_pairs : int, default=3
        Filters from each end of the spectrum. With few channels, all filters are kept.
    relative : bool, default=False
        Whether to divide each variance by the sum over its set of filters, as Chen et al. do.

    Attributes
    ----------
    filters_ : ndarray, shape (n_sets, n_filters, n_channels)
        One set for two classes, otherwise one a class.

    Notes
    -----
    The filters are the extreme solutions of ``S1 w = lambda (S1 + S2) w``, for the two classes'
    covariances.

    References
    ----------
    Ramoser, Müller-Gerking and Pfurtscheller (2000). Optimal spatial filtering of single trial EEG
    during imagined hand movement. IEEE Transactions on Rehabilitation Engineering 8(4), 441-446.

    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    label_free = False

    def __init__(self, n_pairs: int = 3, *, relative: bool = False) -> None:
        self.n_pairs = n_pairs
        self.relative = relative

    def prepare(self, segment: Segment) -> Array:
        """Return covariances, shape (n_trials, n_channels, n_channels)."""
        self._require(segment, "epochs", "covariances")
        check_count("n_pairs", self.n_pairs)
        return segment.samples() if segment.kind == "covariances" else segment.map(covariances)

    def _learn(self, prepared: Array, y: Any) -> None:
        classes, codes = encode_labels(check_labels(y, len(prepared)))
        inside = codes == np.arange(len(classes) if len(classes) > 2 else 1)[:, None]
        weights = np.vstack([inside, ~inside])
        weights = weights / weights.sum(axis=1, keepdims=True) / mean_power(prepared).ravel()
        own, others = np.split(np.tensordot(weights, prepared, axes=1), 2)
        sets = [csp_filters(a, b, self.n_pairs) for a, b in zip(own, others, strict=True)]
        self.filters_ = np.array([filters[: min(map(len, sets))] for filters in sets])

    def _extract(self, prepared: Array) -> Array:
        filters = self.filters_.reshape(-1, prepared.shape[-1])
        variance = np.einsum("nfc,fc->nf", filters @ prepared, filters)
        variance = np.maximum(variance, FLOOR).reshape(len(prepared), len(self.filters_), -1)
        if self.relative:
            variance /= variance.sum(axis=2, keepdims=True)
        return np.log(variance).reshape(len(prepared), -1)
