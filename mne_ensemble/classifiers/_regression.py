"""Two discriminants that regress on the labels: stepwise and Bayesian LDA."""

from typing import Any, Self

import numpy as np
from scipy.special import fdtrc
from sklearn.linear_model import BayesianRidge

from .._core.calibration import calibration_slope
from .._core.labels import balanced_weights
from .._core.options import check_count, check_range
from .._core.types import Array
from ._base import LinearClassifier, standardize


def stepwise_regression(
    X: Array, target: Array, p_enter: float, p_remove: float, max_features: int
) -> Array:
    """Select columns by partial F-tests, and return least-squares weights, zero for the others.

    ``X`` and ``target`` are centred.
    """
    n_trials, n_features = X.shape
    norms, products = np.einsum("ij,ij->j", X, X), X.T @ target
    chosen: list[int] = []
    cross = np.empty((0, n_features))  # the chosen columns' products with all columns
    for _ in range(10 * max_features):
        inverse = np.linalg.inv(cross[:, chosen])
        weights = inverse @ products[chosen]
        residual = max(target @ target - weights @ products[chosen], 1e-12)
        freedom = n_trials - len(chosen) - 1
        if chosen:
            loss = weights**2 / np.diag(inverse)
            if fdtrc(1, freedom, loss.min() * freedom / residual) > p_remove:
                cross = np.delete(cross, loss.argmin(), axis=0)
                del chosen[loss.argmin()]
                continue
        if len(chosen) >= max_features or freedom < 2 or residual < 1e-9:
            break
        unexplained = norms - np.einsum("ij,ij->j", cross, inverse @ cross)
        unexplained[unexplained <= 1e-8 * norms] = np.inf  # chosen already, or collinear
        gain = (products - weights @ cross) ** 2 / unexplained
        best = int(gain.argmax())
        statistic = gain[best] * (freedom - 1) / max(residual - gain[best], 1e-12)
        if fdtrc(1, freedom - 1, statistic) >= p_enter:
            break
        chosen.append(best)
        cross = np.vstack([cross, X[:, best] @ X])
    coef = np.zeros(n_features)
    coef[chosen] = np.linalg.solve(cross[:, chosen], products[chosen])
    return coef


class RegressionDiscriminant(LinearClassifier):
    """Regress each class against the rest, and put the threshold between the class means."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        X, codes = self._read(X, y)
        X, mean, scale = standardize(X)
        inside = np.eye(len(self.classes_))[codes]
        targets = inside / inside.mean(axis=0) - (1 - inside) / (1 - inside.mean(axis=0))
        if len(self.classes_) == 2:
            coef = np.outer([-1, 1], self._regress(X, targets[:, 1]))
        else:
            coef = np.array([self._regress(X, target) for target in targets.T])
        scores = X @ coef.T
        centre = balanced_weights(codes) @ scores
        slope = calibration_slope(scores - centre, codes)
        self.coef_ = slope * coef / scale
        self.intercept_ = -slope * centre - self.coef_ @ mean
        return self

    def _regress(self, X: Array, target: Array) -> Array:
        raise NotImplementedError


class StepwiseLDA(RegressionDiscriminant):
    """Stepwise linear discriminant analysis (``"swlda"``), after Krusienski et al. (2008).

    Parameters
    ----------
    p_enter : float, default=0.1
        The best candidate joins if its p-value is below this.
    p_remove : float, default=0.15
        The worst feature leaves if its p-value is above this.
    max_features : int, default=60
        The most features in the model.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits, zero for features left out.
    intercept_ : ndarray, shape (n_classes,)
        Their offsets.

    Notes
    -----
    Features enter and leave a least-squares fit by their p-values.

    References
    ----------
    Krusienski, Sellers, McFarland, Vaughan and Wolpaw (2008). Toward enhanced P300 speller
    performance. Journal of Neuroscience Methods 167(1), 15-21.

    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.
    """

    def __init__(
        self, p_enter: float = 0.1, p_remove: float = 0.15, max_features: int = 60
    ) -> None:
        self.p_enter = p_enter
        self.p_remove = p_remove
        self.max_features = max_features

    def _regress(self, X: Array, target: Array) -> Array:
        check_range("p_enter", self.p_enter, 0, 1)
        check_range("p_remove", self.p_remove, self.p_enter, 1)
        check_count("max_features", self.max_features)
        return stepwise_regression(X, target, self.p_enter, self.p_remove, self.max_features)


class BayesianLDA(RegressionDiscriminant):
    """Bayesian linear discriminant analysis (``"blda"``).

    The precisions of the weights and of the noise maximise the evidence, so nothing is tuned.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray, shape (n_classes,)
        Their offsets.

    Notes
    -----
    Cavrini names only a Bayesian classifier. This one is scikit-learn's ``BayesianRidge``, with the
    threshold between the class means.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.
    """

    def _regress(self, X: Array, target: Array) -> Array:
        if X.shape[1] > len(X):  # scikit-learn would form a covariance of all the features
            basis, triangle = np.linalg.qr(X.T)
            return basis @ self._regress(triangle.T, target)
        model = BayesianRidge(max_iter=500, tol=1e-4, alpha_init=1.0, lambda_init=25.0)
        return model.fit(X, target).coef_
