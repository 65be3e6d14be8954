"""Ridge regression on the classes, with leave-one-out scores from one decomposition."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._core.calibration import calibration_slope
from .._core.labels import balanced_weights, check_weights, effective_trials
from .._core.sampling import sample_of
from .._core.scores import softmax
from .._core.types import Array, Folds
from ._base import LinearClassifier, standardize

PENALTIES = tuple(4 * np.logspace(-2, 1.5, 8))


def ridge_path(
    X: Array,
    targets: Array,
    penalties: Array,
    folds: Folds | None = None,
    weights: Array | None = None,
) -> tuple[Array, Array]:
    """Solve ridge regression for every penalty. ``X`` and ``targets`` are centred, by the weights.

    Returns the coefficients, shape (penalties, features, outputs), and the predictions for each
    trial or fold left out, shape (penalties, trials, outputs). These are less the mean of the
    other trials' targets: that mean leans away from what is left out, and would make an
    uninformative table look worse than chance.
    """
    n_trials, n_features = X.shape
    root = np.ones((n_trials, 1)) if weights is None else np.sqrt(weights / weights.mean())[:, None]
    if weights is not None:
        X, targets = X * root, targets * root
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
    coefficients = coefficients.reshape(n_features, len(penalties), -1).swapaxes(0, 1)
    residuals = targets - fitted.reshape(n_trials, len(penalties), -1).swapaxes(0, 1)
    shrinkage = values[:, None] * inverse

    if folds is None:
        leverage = np.square(left, out=left) @ shrinkage + root**2 / n_trials
        held_out = targets - residuals / (1 - leverage.T[:, :, None])
        return coefficients, (held_out + targets * root**2 / (n_trials - root**2)) / root
    # With the intercept as one more direction, the hat matrix is basis @ diag(factors) @ basis.T.
    basis = np.hstack([left, root / np.sqrt(n_trials)])
    factors = np.vstack([shrinkage, np.ones(len(penalties))]).T
    held_out = np.zeros_like(residuals)
    for train, test in folds:
        out = np.setdiff1d(np.arange(n_trials), train)
        errors = _errors_when_left_out(basis[out], factors, residuals[:, out])
        others = root[train, 0] @ targets[train] / np.sum(root[train] ** 2)
        held_out[:, test] = ((targets[out] - errors) / root[out] - others)[
            :, out.searchsorted(test)
        ]
    return coefficients, held_out


def _errors_when_left_out(basis: Array, factors: Array, residuals: Array) -> Array:
    """Solve ``(I - H) e = r`` for a block of the hat matrix, in the smaller of its two spaces."""
    if len(basis) <= basis.shape[1]:
        identity = np.eye(len(basis))
        pairs = zip(factors, residuals, strict=True)
        return np.array([np.linalg.solve(identity - basis * s @ basis.T, r) for s, r in pairs])
    gram, pairs = basis.T @ basis, zip(factors, residuals, strict=True)
    return np.array(
        [r + basis @ np.linalg.solve(np.diag(1 / s) - gram, basis.T @ r) for s, r in pairs]
    )


def pull_in_outliers(X: Array) -> Array:
    """Move rows toward the median, until none is beyond three times the median distance."""
    centre = np.median(sample_of(X, 32), axis=0)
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
        Each penalty's weight.

    Notes
    -----
    The method is this project's own, and has no paper.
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

    def fit_leave_one_out(
        self, X: Any, y: Any, *, folds: Folds | None = None, sample_weight: Any = None
    ) -> Array:
        """Fit, and return leave-one-out probabilities, shape (n_trials, n_classes).

        With ``folds``, pairs of training and test indices, one fold is left out at a time and not
        one trial. ``sample_weight`` holds positive weights, shape (n_trials,).
        """
        X, codes = self._read(X, y)
        given = check_weights(sample_weight, len(X))
        if folds is not None:
            folds = [fold for fold in folds if len(np.unique(codes[fold[0]])) > 1]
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
        n_classes, weights = len(self.classes_), balanced_weights(codes, given)
        if given is not None:
            shift = np.average(X, axis=0, weights=given)
            X, mean = X - shift, mean + shift * np.where(np.isfinite(scale), scale, 0)
        indicators = np.eye(n_classes)[codes]
        # Dividing by the class sizes makes each output a discriminant, whatever the imbalance.
        targets = indicators / np.average(indicators, axis=0, weights=given)
        targets -= targets.mean(axis=1, keepdims=True)
        variance = np.einsum("ij,ij->", X, X) / len(X)
        coefficients, scores = ridge_path(X, targets, penalties * (variance or 1.0), folds, given)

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
        slope = calibration_slope(logits, codes, given)
        self.coef_ = slope * np.tensordot(mix, coefficients, axes=1).T / scale
        self.intercept_ = -slope * mix @ centres - self.coef_ @ mean
        return softmax(slope * logits)
