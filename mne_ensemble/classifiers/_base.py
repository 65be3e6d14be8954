"""The base of the built-in linear classifiers."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.estimator import Estimator
from .._core.labels import check_labels, encode_labels
from .._core.scores import LogitClassifierMixin
from .._core.types import Array


class LinearClassifier(LogitClassifierMixin, Estimator):
    """A classifier whose logits are ``X @ coef_.T + intercept_``, one row of ``coef_`` a class."""

    coef_: Array
    intercept_: Array

    def _read(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Check the training data and set ``classes_``. Return the table and class indices."""
        table = validate_data(self, X, dtype=np.float64)
        self.classes_, codes = encode_labels(check_labels(y, len(table)))
        return table, codes

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        # scikit-learn's checks cost more than a single trial's prediction.
        plain = type(X) is np.ndarray and X.dtype == float and X.shape[1:] == self.coef_.shape[1:]
        if not (plain and len(X) and np.isfinite(X).all()):
            X = validate_data(self, X, dtype=np.float64, reset=False)
        return X @ self.coef_.T + self.intercept_


def standardize(X: Array) -> tuple[Array, Array, Array]:
    """Return the standardised table, its mean and its scale. Constant columns become zero."""
    mean, scale = X.mean(axis=0), X.std(axis=0)
    constant = scale <= 1e-12 * np.abs(mean)
    scale = np.where(constant, np.inf, scale)
    return (X - mean) / scale, mean, scale
