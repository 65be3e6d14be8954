"""xDAWN covariances, in the tangent space."""

from typing import Any

import numpy as np

from .._core.covariance import FLOOR, covariances, load_diagonal
from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature
from ._tangent import TangentVectors


class XdawnTangent(Feature):
    """Covariances of xDAWN sources with the classes' evoked responses (``"xdawn"``).

    The filters are pyRiemann's (Rivet et al. 2009). Each filtered trial is stacked under the
    filtered class means, and the covariance of the stack goes to the tangent space.

    Parameters
    ----------
    n_filters : int, default=2
        Spatial filters a class.
    normalize : bool, default=False
        Whether to scale every trial to the same power, so that artefacts do not steer the filters.

    Attributes
    ----------
    filters_ : ndarray, shape (n_classes * n_filters, n_channels)
        The spatial filters.
    evoked_ : ndarray, shape (n_classes * n_filters, n_times)
        The filtered class means.

    References
    ----------
    Rivet, Souloumiac, Attina and Gibert (2009). xDAWN algorithm to enhance evoked potentials. As
    documented in pyRiemann.

    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface classification
    by Riemannian geometry. As documented in pyRiemann.
    """

    label_free = False
    phase_locked = True
    max_folds = 5

    def __init__(self, n_filters: int = 2, *, normalize: bool = False) -> None:
        self.n_filters = n_filters
        self.normalize = normalize

    def prepare(self, segment: Segment) -> Array:
        """Return decimated samples, shape (n_trials, n_channels, n_times)."""
        self._require(segment, "epochs")
        check_count("n_filters", self.n_filters)
        samples = segment.decimated().samples()
        if self.normalize:
            samples /= np.sqrt(np.mean(samples**2, axis=(1, 2), keepdims=True) + FLOOR)
        return samples

    def _learn(self, prepared: Array, y: Any) -> None:
        from pyriemann.spatialfilters import Xdawn

        n_filters = min(self.n_filters, prepared.shape[1])
        background = load_diagonal(covariances(prepared).mean(axis=0), 1e-3)
        xdawn = Xdawn(n_filters, baseline_cov=background).fit(prepared, np.asarray(y))
        self.filters_, self.evoked_ = xdawn.filters_, xdawn.evokeds_
        self.tangent_ = TangentVectors().fit_prepared(self._covariances(prepared))

    def _extract(self, prepared: Array) -> Array:
        return self.tangent_.transform_prepared(self._covariances(prepared))

    def _covariances(self, prepared: Array) -> Array:
        evoked = np.broadcast_to(self.evoked_, (len(prepared), *self.evoked_.shape))
        stacked = np.concatenate([evoked, self.filters_ @ prepared], axis=1)
        return load_diagonal(covariances(stacked), 1e-3)
