"""Weighted adaptation regularisation: a linear classifier for a new subject."""

from typing import Any, Self

import numpy as np
from sklearn.svm import SVC
from sklearn.utils.validation import validate_data

from .._core.calibration import calibration_slope
from .._core.labels import check_labels
from .._core.options import check_choice, check_count, check_range
from .._core.types import Array
from ._base import LinearClassifier


def domain_weights(codes: Array) -> Array:
    """Give the largest class's trials weight one, and every other class the same total."""
    counts = np.bincount(codes, minlength=1)
    return counts.max() / counts[codes]


def mean_gaps(source: Array, source_codes: Array, target: Array, target_codes: Array) -> Array:
    """Return the differences between the domains' means: overall, then for each shared class.

    With these as the rows of ``G``, the paper's ``X'MX`` is ``G'G``.
    """
    if not len(target):
        return target
    gaps = [source.mean(axis=0) - target.mean(axis=0)]
    for code in np.intersect1d(source_codes, target_codes):
        gaps.append(source[source_codes == code].mean(0) - target[target_codes == code].mean(0))
    return np.array(gaps)


class WeightedAdaptation(LinearClassifier):
    """Weighted adaptation regularisation, wAR (``"war"``), after Wu et al. (2015).

    Class-weighted least squares on the source's and the target's labelled trials, with a penalty
    on the gap between the two domains' mean outputs, overall and class by class. The kernel is
    linear and there is no intercept, so scale the features to [0, 1]. Beyond two classes it is
    one against the rest.

    Parameters
    ----------
    target_weight : float, default=2.0
        How much more a labelled target trial counts.
    ridge : float, default=0.1
        The penalty on the weights (sigma).
    adaptation : float, default=10.0
        The penalty on the gaps (lambda).
    n_rounds : int, default=5
        The most times that the unlabelled trials get pseudo-labels.
    init : {"linear", "svm"}, default="linear"
        What gives the first pseudo-labels: this model before it knows the unlabelled trials'
        classes, or a class-weighted RBF SVM as in the paper, which is far slower.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    coef_ : ndarray, shape (n_classes, n_features)
        The weights of the logits.
    intercept_ : ndarray, shape (n_classes,)
        Zeros.

    Notes
    -----
    The weights are ``(X' (E + lambda M) X + sigma I)^-1 X' E y``, where ``E`` weighs the classes
    and the target's trials, and ``M`` the gaps between the means. Without target data in ``fit``
    this is weighted ridge regression.

    References
    ----------
    Wu, Lawhern and Lance (2015). Reducing offline BCI calibration effort using weighted adaptation
    regularization with source domain selection. IEEE SMC.

    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.
    """

    def __init__(
        self,
        target_weight: float = 2.0,
        ridge: float = 0.1,
        adaptation: float = 10.0,
        *,
        n_rounds: int = 5,
        init: str = "linear",
    ) -> None:
        self.target_weight = target_weight
        self.ridge = ridge
        self.adaptation = adaptation
        self.n_rounds = n_rounds
        self.init = init

    def fit(
        self,
        X: Any,
        y: Any,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: Any = None,
    ) -> Self:
        """Fit to a source subject, and to what is known of the target.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_features)
            The source's features.
        y : array-like, shape (n_trials,)
            Their labels.
        X_target_unlabeled : array-like, shape (n_unlabeled, n_features), default=None
            Target trials without labels.
        X_target_labeled : array-like, shape (n_labeled, n_features), default=None
            Target trials with labels.
        y_target_labeled : array-like, shape (n_labeled,), default=None
            Those labels.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        check_choice("init", self.init, ["linear", "svm"])
        check_count("n_rounds", self.n_rounds)
        check_range("ridge", self.ridge, 1e-12)
        source, source_codes = self._read(X, y)
        unlabeled, labeled = self._table(X_target_unlabeled), self._table(X_target_labeled)
        codes = np.empty(0, dtype=int)
        if len(labeled):
            labels = check_labels(y_target_labeled, len(labeled), "y_target_labeled")
            source_labels = self.classes_[source_codes]
            self.classes_ = np.union1d(self.classes_, labels)
            source_codes, codes = (self.classes_.searchsorted(v) for v in (source_labels, labels))

        known, known_codes = np.vstack([source, labeled]), np.concatenate([source_codes, codes])
        weights = np.concatenate(
            [domain_weights(source_codes), self.target_weight * domain_weights(codes)]
        )
        weighted = known.T * weights
        system = weighted @ known + self.ridge * np.eye(known.shape[1])
        right = weighted @ (2 * np.eye(len(self.classes_))[known_codes] - 1)
        target = np.vstack([labeled, unlabeled])

        def solve(guesses: Array) -> Array:
            gaps = mean_gaps(source, source_codes, target, np.concatenate([codes, guesses]))
            return np.linalg.solve(system + self.adaptation * gaps.T @ gaps, right)

        guesses = np.full(len(unlabeled), -1)
        if self.init == "svm" and len(unlabeled):
            guesses = SVC(class_weight="balanced").fit(known, known_codes).predict(unlabeled)
        coef = solve(guesses)
        for _ in range(self.n_rounds):
            previous, guesses = guesses, (unlabeled @ coef).argmax(axis=1)
            if np.array_equal(previous, guesses):
                break
            coef = solve(guesses)
        self.coef_ = coef.T * calibration_slope(known @ coef, known_codes)
        self.intercept_ = np.zeros(len(self.classes_))
        return self

    def _table(self, X: Any) -> Array:
        if X is None or not len(X):
            return np.empty((0, self.n_features_in_))
        return validate_data(self, X, dtype=np.float64, reset=False)
