"""Linear discriminant analysis, plain or with Ledoit and Wolf's shrinkage."""

from typing import Any, Self

import numpy as np
import scipy.linalg

from .._core.labels import class_priors
from .._core.options import check_range
from .._core.types import Array
from ._base import LinearClassifier


def ledoit_wolf_intensity(centred: Array) -> float:
    """Return Ledoit and Wolf's shrinkage, from the smaller of the two Gram matrices."""
    n_trials, n_features = centred.shape
    gram = centred @ centred.T if n_trials < n_features else centred.T @ centred
    norms = np.einsum("ij,ij->i", centred, centred)
    squared_norm = np.einsum("ij,ij->", gram, gram) / n_trials**2
    dispersion = squared_norm - norms.mean() ** 2 / n_features
    error = (np.mean(norms**2) - squared_norm) / n_trials
    return float(np.clip(error / dispersion, 0, 1)) if dispersion > 1e-12 * squared_norm else 1.0


def solve_scatter(rows: Array, ridge: float, targets: Array) -> Array:
    """Solve ``(rows.T @ rows + ridge * I) x = targets``, in the trials' space if that is smaller.

    Without a ridge this is the pseudo-inverse.
    """
    wide = len(rows) < rows.shape[1]
    gram = rows @ rows.T if wide else rows.T @ rows
    if ridge <= 1e-12 * np.trace(gram):
        inverse = scipy.linalg.pinvh(gram, rtol=1e-11)
        return rows.T @ (inverse @ (inverse @ (rows @ targets))) if wide else inverse @ targets
    gram[np.diag_indices_from(gram)] += ridge
    if wide:
        return (targets - rows.T @ np.linalg.solve(gram, rows @ targets)) / ridge
    return np.linalg.solve(gram, targets)


class LinearDiscriminant(LinearClassifier):
    """Linear discriminant analysis (``"lda"``, and with shrinkage ``"lrlda"``).

    As in Karch (2012), eqs. 2.2.7 to 2.2.10: each class's covariance is shrunk toward a multiple
    of the identity, and the classes are averaged with equal weight. With more features than
    trials no covariance matrix is ever formed.

    Parameters
    ----------
    shrinkage : "auto", float or None, default="auto"
        Ledoit and Wolf's estimate, a fraction from 0 to 1, or none.
    priors : "balanced", "empirical" or array-like, shape (n_classes,), default="balanced"
        The probabilities of the classes.
    one_vs_rest : bool, default=False
        Whether each class gets a two-class discriminant of its own, as in Chen et al. (2014).

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray, shape (n_classes,)
        Their offsets.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.

    Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance matrices.
    Journal of Multivariate Analysis 88(2), 365-411.
    """

    def __init__(
        self,
        shrinkage: str | float | None = "auto",
        *,
        priors: Any = "balanced",
        one_vs_rest: bool = False,
    ) -> None:
        self.shrinkage = shrinkage
        self.priors = priors
        self.one_vs_rest = one_vs_rest

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        X, codes = self._read(X, y)
        if self.shrinkage not in ("auto", None):
            check_range("shrinkage", self.shrinkage, 0, 1)
        n_classes = len(self.classes_)
        if self.one_vs_rest and n_classes > 2:
            pairs = [self._discriminants(X, (codes == k).astype(int)) for k in range(n_classes)]
            self.coef_ = np.array([coef[1] - coef[0] for coef, _ in pairs])
            offsets = np.array([offset[1] - offset[0] for _, offset in pairs])
        else:
            self.coef_, offsets = self._discriminants(X, codes)
        self.intercept_ = offsets + np.log(n_classes * class_priors(self.priors, codes, n_classes))
        return self

    def _discriminants(self, X: Array, codes: Array) -> tuple[Array, Array]:
        counts = np.bincount(codes)
        rows = X[np.argsort(codes, kind="stable")]
        means, ridge = np.empty((len(counts), X.shape[1])), 0.0
        for k, block in enumerate(np.split(rows, np.cumsum(counts)[:-1])):
            means[k] = block.mean(axis=0)
            block -= means[k]
            shrinkage = self._intensity(block)
            ridge += shrinkage * np.einsum("ij,ij->", block, block) / block.size / len(counts)
            block *= np.sqrt((1 - shrinkage) / (len(block) * len(counts)))
        centre = means.mean(axis=0)
        means -= centre
        if not ridge and not rows.any():  # no spread within the classes: take the nearest mean
            ridge = float(np.mean(means**2)) / 10 or 1.0
        coef = solve_scatter(rows, ridge, means.T).T
        return coef, -np.einsum("kf,kf->k", coef, means) / 2 - coef @ centre

    def _intensity(self, centred: Array) -> float:
        if self.shrinkage != "auto":
            return float(self.shrinkage or 0.0)
        # Two centred trials are mirror images, which the estimate mistakes for certainty.
        return ledoit_wolf_intensity(centred) if len(centred) > 2 else 1.0
