"""A nonlinear classifier whose leave-one-out scores come for free."""

from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.estimator import Estimator
from .._core.options import check_count
from .._core.sampling import sample_trials
from .._core.scores import LogitClassifierMixin
from .._core.types import Array, Folds
from ._base import standardize
from ._ridge import LeaveOneOutRidge

PENALTIES = tuple(np.logspace(-2, 2, 8))


class KernelRidge(LogitClassifierMixin, Estimator):
    """The ``"ridge"`` classifier with a Laplace kernel, on standardised features (``"kernel"``).

    The kernel is ``exp(-d) + exp(-4 d)``, where ``d`` is the city-block distance over its median.
    The broad term is close to linear, and the narrow one follows classes made of several clusters.

    Parameters
    ----------
    n_landmarks : int, default=500
        The most training trials that a trial is compared with (Nyström's method). Beyond that,
        the cost grows only linearly.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.

    Notes
    -----
    The method is this project's own, and has no paper.
    """

    def __init__(self, n_landmarks: int = 500) -> None:
        self.n_landmarks = n_landmarks

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        self.fit_leave_one_out(X, y)
        return self

    def fit_leave_one_out(
        self, X: Any, y: Any, *, folds: Folds | None = None, sample_weight: Any = None
    ) -> Array:
        """Fit, and return held-out probabilities, as :class:`LeaveOneOutRidge` does."""
        check_count("n_landmarks", self.n_landmarks)
        X, self._mean, self._scale = standardize(validate_data(self, X, dtype=np.float64))
        chosen = sample_trials(len(X), self.n_landmarks)
        self._landmarks = X[chosen]
        distances = cdist(X, self._landmarks, "cityblock")
        self._reach = float(np.median(distances)) or float(distances.max()) or 1.0
        kernel = self._kernel(distances)
        root = np.linalg.cholesky(kernel[chosen] + 1e-6 * np.eye(len(chosen)))
        basis = np.linalg.inv(root).T
        ridge = LeaveOneOutRidge(PENALTIES)
        held_out = ridge.fit_leave_one_out(
            kernel @ basis, y, folds=folds, sample_weight=sample_weight
        )
        self.classes_ = ridge.classes_
        self._weights, self._offsets = basis @ ridge.coef_.T, ridge.intercept_
        return held_out

    def _kernel(self, distances: Array) -> Array:
        broad = np.exp(-distances / self._reach)
        return broad + np.square(broad**2)

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "classes_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        distances = cdist((X - self._mean) / self._scale, self._landmarks, "cityblock")
        return self._kernel(distances) @ self._weights + self._offsets
