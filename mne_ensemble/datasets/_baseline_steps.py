"""The few parts of the usual pipelines that MOABB and pyRiemann do not have."""

from typing import Any, Self

import numpy as np
from moabb.pipelines.features import AugmentedDataset
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC

from .._core.covariance import covariances, load_diagonal, typical_covariance
from .._core.options import require_rate
from .._core.scores import per_class, softmax
from .._core.types import Array


class BalancedLDA(LinearDiscriminantAnalysis):
    """scikit-learn's LDA, deciding as if all classes were equally likely."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit, and take the classes' frequencies out of the intercept."""
        logs = np.log(super().fit(X, y).priors_)
        self.intercept_: Array = self.intercept_ - (np.diff(logs) if len(logs) == 2 else logs)
        return self


class ScoringSVC(SVC):
    """scikit-learn's SVM, with probabilities for the scorers that need them."""

    def predict_proba(self, X: Any) -> Array:
        """Return a softmax of the decision values, shape (n_trials, n_classes)."""
        return softmax(per_class(self.decision_function(X)))


class Loading(TransformerMixin, BaseEstimator):
    """A little added to the covariances' diagonals, since a long recording has flat windows."""

    def fit(self, X: Array, y: Any = None) -> Self:
        """Take a millionth of the typical variance."""
        self.loading_ = 1e-6 * np.median(np.einsum("nii->ni", X))
        return self

    def transform(self, X: Array) -> Array:
        """Return positive definite matrices."""
        return X + self.loading_ * np.eye(X.shape[1])


class Delays(TransformerMixin, BaseEstimator):
    """MOABB's delay embedding, with up to four copies 12 ms apart, and at most 48 rows."""

    trialwise = True  # it learns nothing, so each subject can be transformed by itself

    def __init__(self, sfreq: float | None = None) -> None:
        self.sfreq = sfreq

    def fit(self, X: Array, y: Any = None) -> Self:
        """Choose the order and the lag."""
        lag = max(1, round(require_rate(self.sfreq) / 80))
        order = min(4, 48 // X.shape[1], X.shape[2] // (4 * lag))
        self.embedding_ = AugmentedDataset(max(1, order), lag)
        return self

    def transform(self, X: Array) -> Array:
        """Return the trials with their delayed copies as further channels."""
        return self.embedding_.transform(X)


class BandTangents(TransformerMixin, BaseEstimator):
    """The tangent vector of each stimulus frequency's covariance, side by side.

    The covariance of all bands at once would grow with the square of their number.
    """

    def __init__(self, frequencies: Any, sfreq: float | None = None) -> None:
        self.frequencies = frequencies
        self.sfreq = sfreq

    def fit(self, X: Array, y: Any = None) -> Self:
        """Keep the strongest 12 components, and find each band's reference."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Array, y: Any = None) -> Array:
        """Fit, and return the features, shape (n_trials, n_features)."""
        self.filters_ = np.linalg.eigh(typical_covariance(covariances(X)))[1].T[-12:]
        self.spaces_ = [TangentSpace(metric="logeuclid") for _ in self.frequencies]
        pairs = zip(self.spaces_, self._covariances(X), strict=True)
        return np.hstack([space.fit_transform(matrices) for space, matrices in pairs])

    def transform(self, X: Array) -> Array:
        """Return the features, shape (n_trials, n_features)."""
        pairs = zip(self.spaces_, self._covariances(X), strict=True)
        return np.hstack([space.transform(matrices) for space, matrices in pairs])

    def _covariances(self, X: Array) -> Any:
        sources = self.filters_ @ X
        for frequency in self.frequencies:
            band = [frequency - 0.5, frequency + 0.5]
            design = butter(2, band, "bandpass", fs=require_rate(self.sfreq), output="sos")
            filtered = sosfiltfilt(design, sources, padtype="even", padlen=X.shape[2] - 1)
            yield load_diagonal(Covariances().transform(filtered), 0.05)
