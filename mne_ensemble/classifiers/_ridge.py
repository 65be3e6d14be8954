"""Ridge regression on the classes, with leave-one-out scores from one decomposition."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._core.calibration import calibration_slope
from .._core.labels import balanced_weights, effective_trials
from .._core.scores import softmax
from .._core.types import Array
from ._base import LinearClassifier, standardize

PENALTIES = tuple(4 * np.logspace(-2, 1.5, 8))


def ridge_path(X: Array, targets: Array, penalties: Array) -> tuple[Array, Array]:
    """Solve ridge regression for every penalty. ``X`` and ``targets`` are centred.

    Returns the coefficients, shape (penalties, features, outputs), and the leave-one-out
    predictions, shape (penalties, trials, outputs). These are less the mean of the other
    trials' targets: that mean leans away from the trial left out, and would make an
    uninformative table look worse than chance.
    """
    n_trials, n_features = X.shape
    wide = n_trials <= n_features
    values, vectors = np.linalg.eigh(X @ X.T if wide else X.T @ X)
    kept = values > values[-1] * 1e-12
    values, vectors = values[kept], vectors[:, kept]
    left = vectors if wide else X @ (vectors / np.sqrt(values))

    inverse = 1 / (values[:, None] + penalties)
    solved = inverse[:, :, None] * (left.T @ targets)[:, None, :]
    solved = solved.reshape(len(values), len(penalties) * targets.shape[1])
    fitted = left @ (values[:, None] * solved)
    coefficients = X.T @ (left @ solved) if wide else vectors @ (np.sqrt(values)[:, None] * solved)
    leverage = np.square(left, out=left) @ (values[:, None] * inverse) + 1 / n_trials

    fitted = fitted.reshape(n_trials, len(penalties), -1).swapaxes(0, 1)
    held_out = targets - (targets - fitted) / (1 - leverage.T[:, :, None])
    held_out += targets / (n_trials - 1)
    return coefficients.reshape(n_features, len(penalties), -1).swapaxes(0, 1), held_out


def pull_in_outliers(X: Array) -> Array:
    """Move rows toward the median, until none is beyond three times the median distance."""
    centre = np.median(X[:: 1 + len(X) // 32], axis=0)
    distance = np.sqrt(
        np.maximum(np.einsum("ij,ij->i", X, X) - X @ (2 * centre) + centre @ centre, 0)
    )
    limit = 3 * np.median(distance)
    far = distance > limit
    if not limit or not far.any():
        return X
    X = X.copy()
    X[far] = centre + (X[far] - centre) * (limit / distance[far, None])
    return X


class LeaveOneOutRidge(LinearClassifier):
    """A calibrated ridge classifier that averages over its penalties (``"ridge"``).

    Each penalty is weighted by a tempered likelihood of its leave-one-out scores, which is
    steadier than choosing one. The probabilities assume equally likely classes.

    Parameters
    ----------
    penalties : sequence of float, default=None
        In multiples of the total variance of the features, so the unit does not matter. By
        default, eight from 0.04 to 126.
    standardize : bool, default=False
        Whether to give every feature the same variance first.
    robust : bool, default=False
        Whether training trials that lie far out are pulled in, to three times the median
        distance from the centre.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray, shape (n_classes,)
        Their offsets.
    penalty_weights_ : ndarray, shape (n_penalties,)
        Each penalty's share.
    """

    def __init__(
        self,
        penalties: Sequence[float] | None = None,
        *,
        standardize: bool = False,
        robust: bool = False,
    ) -> None:
        self.penalties = penalties
        self.standardize = standardize
        self.robust = robust

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        self.fit_leave_one_out(X, y)
        return self

    def fit_leave_one_out(self, X: Any, y: Any) -> Array:
        """Fit, and return leave-one-out probabilities, shape (n_trials, n_classes)."""
        X, codes = self._read(X, y)
        penalties = np.atleast_1d(PENALTIES if self.penalties is None else self.penalties)
        if not (penalties > 0).all():
            raise ValueError(f"penalties must be positive; got {self.penalties!r}.")
        if self.robust:
            X = pull_in_outliers(X)
        if self.standardize:
            X, mean, scale = standardize(X)
        else:
            mean, scale = X.mean(axis=0), np.ones(X.shape[1])
            X = X - mean
        n_classes, weights = len(self.classes_), balanced_weights(codes)
        indicators = np.eye(n_classes)[codes]
        # Dividing by the class sizes makes each output a discriminant, whatever the imbalance.
        targets = indicators / indicators.mean(axis=0)
        targets -= targets.mean(axis=1, keepdims=True)
        variance = np.einsum("ij,ij->", X, X) / len(X)
        coefficients, scores = ridge_path(X, targets, penalties * (variance or 1.0))

        centres = weights @ scores
        scores -= centres[:, None]
        spread = np.sqrt((scores**2).sum(axis=2) @ weights)
        spread[spread < 1e-12] = np.inf
        correlation = scores[:, np.arange(len(X)), codes] @ weights / spread
        correlation = np.clip(correlation / np.sqrt(1 - 1 / n_classes), 0, 0.999)
        evidence = -effective_trials(weights) * (n_classes - 1) / 4 * np.log1p(-(correlation**2))
        self.penalty_weights_ = softmax(evidence)

        mix = self.penalty_weights_ / spread
        logits = np.tensordot(mix, scores, axes=1)
        slope = calibration_slope(logits, codes)
        self.coef_ = slope * np.tensordot(mix, coefficients, axes=1).T / scale
        self.intercept_ = -slope * mix @ centres - self.coef_ @ mean
        return softmax(slope * logits)
