"""A linear support vector machine that chooses its C by cross-validation."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.class_weight import compute_class_weight

from .._core.calibration import calibration_slope
from .._core.folds import make_folds
from .._core.labels import balanced_weights
from .._core.options import check_count
from .._core.scores import softmax
from .._core.types import Array, Folds
from ._base import LinearClassifier, standardize
from ._squared_hinge import SquaredHingePath

KARCH_CS = tuple(10.0 ** np.arange(-5, 16, 2))


class LinearSVM(LinearClassifier):
    """A linear SVM whose C has the best cross-validated balanced accuracy (``"svm"``).

    This is algorithm 3.2 of Karch (2012), with the squared hinge loss in place of the hinge: for
    one C it is scikit-learn's ``LinearSVC``. Ties go to the smallest C. Beyond two classes it is
    one against the rest. The probabilities are calibrated on the cross-validated scores.

    Parameters
    ----------
    Cs : sequence of float, default=None
        The candidates. By default 1e-5, 1e-3, ... 1e15. The path stops once the decision values
        no longer change.
    cv : int, default=10
        The number of stratified folds.
    class_weight : "balanced", dict or None, default="balanced"
        The cost of each class's errors.
    standardize : bool, default=True
        Whether to give every feature zero mean and unit variance first.
    random_state : int, default=0
        Seeds the folds.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    C_ : float
        The chosen C.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray, shape (n_classes,)
        Their offsets.
    slope_ : float
        The factor from the SVM's decision values to the logits.

    Notes
    -----
    It minimises ``|w|^2 / 2 + C sum(max(0, 1 - y f)^2)`` exactly, by Newton's method, on
    standardised features. The search over C stops when the solution no longer changes.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def __init__(
        self,
        Cs: Sequence[float] | None = None,
        *,
        cv: int = 10,
        class_weight: Any = "balanced",
        standardize: bool = True,
        random_state: Any = 0,
    ) -> None:
        self.Cs = Cs
        self.cv = cv
        self.class_weight = class_weight
        self.standardize = standardize
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        self.fit_out_of_fold(X, y, [])
        return self

    def fit_out_of_fold(self, X: Any, y: Any, folds: Folds, *, groups: Any = None) -> Array:
        """Fit, and return out-of-fold probabilities, shape (n_trials, n_classes).

        Every fold searches for its own C, keeping ``groups``, shape (n_trials,), together. Only
        the scaling of the features is shared.
        """
        X, codes = self._read(X, y)
        check_count("cv", self.cv, 2)
        Cs = np.sort(np.atleast_1d(KARCH_CS if self.Cs is None else self.Cs)).astype(float)
        if Cs[0] <= 0:
            raise ValueError(f"Cs must be positive; got {self.Cs!r}.")
        mean, scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
        if self.standardize:
            X, mean, scale = standardize(X)
        path = SquaredHingePath(X)

        probabilities = np.full((len(X), len(self.classes_)), 1 / len(self.classes_))
        for train, test in folds:
            weights, slope, _ = self._search(path, codes, train, Cs, groups)
            probabilities[test] = softmax(slope * path.rows[test] @ weights.T)
        weights, self.slope_, self.C_ = self._search(path, codes, np.arange(len(X)), Cs, groups)
        weights = self.slope_ * path.expand(weights)
        self.coef_ = weights[:, :-1] / scale
        self.intercept_ = weights[:, -1] - self.coef_ @ mean
        return probabilities

    def _search(
        self, path: SquaredHingePath, codes: Array, train: Array, Cs: Array, groups: Any
    ) -> tuple[Array, float, float]:
        """Choose C among the training trials. Return the weights, their slope and that C."""
        scores = np.zeros((len(Cs), len(train), len(self.classes_)))
        own = None if groups is None else np.asarray(groups)[train]
        for inner, test in make_folds(codes[train], self.cv, groups=own, seed=self.random_state):
            if len(inner):
                solutions = self._solve(path, codes, train[inner], Cs)
                scores[:, test] = path.rows[train[test]] @ solutions.mT
        accuracy = (scores.argmax(axis=2) == codes[train]) @ balanced_weights(codes[train])
        best = int(accuracy.round(12).argmax())
        weights = self._solve(path, codes, train, Cs[: best + 1])[-1]
        return weights, calibration_slope(scores[best], codes[train]), float(Cs[best])

    def _solve(self, path: SquaredHingePath, codes: Array, train: Array, Cs: Array) -> Array:
        """Return the weights for every C and class, shape (Cs, classes, coordinates)."""
        n_classes, costs = len(self.classes_), np.zeros(len(codes))
        if isinstance(self.class_weight, str) and self.class_weight == "balanced":
            costs[train] = balanced_weights(codes[train]) * len(train)
        else:
            by_class = compute_class_weight(
                self.class_weight, classes=self.classes_, y=self.classes_[codes]
            )
            costs[train] = by_class[codes[train]]
        if n_classes == 2:
            half = path.solve(2.0 * codes - 1, costs, Cs) / 2
            return np.stack([-half, half], axis=1)
        signs = np.where(codes == np.arange(n_classes)[:, None], 1.0, -1.0)
        return np.stack([path.solve(row, costs, Cs) for row in signs], axis=1)
