"""scikit-learn's classifiers, on standardised features and aimed at balanced accuracy."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.estimator import Estimator
from .._core.labels import check_labels, encode_labels
from .._core.scores import LogitClassifierMixin, per_class, safe_log
from .._core.types import Array
from ._base import standardize


class Standardized(LogitClassifierMixin, Estimator):
    """Fit the model of ``_fit_model`` on standardised features."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        X = validate_data(self, X, dtype=np.float64)
        y = check_labels(y, len(X))
        self.classes_, codes = encode_labels(y)
        self.class_counts_ = np.bincount(codes)
        X, self.mean_, self.scale_ = standardize(X)
        self.model_ = self._fit_model(X, y)
        return self

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "model_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return self._model_logits((X - self.mean_) / self.scale_)

    def _fit_model(self, X: Array, y: Array) -> Any:
        raise NotImplementedError

    def _model_logits(self, X: Array) -> Array:
        return per_class(self.model_.decision_function(X))


class Logistic(Standardized):
    """Logistic regression on standardised features (``"logistic"``).

    Parameters
    ----------
    C : float, default=1.0
        The inverse of the ridge penalty.
    class_weight : "balanced", dict or None, default="balanced"
        The cost of each class's errors.
    """

    def __init__(self, C: float = 1.0, *, class_weight: Any = "balanced") -> None:
        self.C = C
        self.class_weight = class_weight

    def _fit_model(self, X: Array, y: Array) -> Any:
        model = LogisticRegression(class_weight=self.class_weight, max_iter=1000)
        # scikit-learn 1.10 replaces C by its inverse.
        penalty = {"alpha": 1 / self.C} if "alpha" in model.get_params() else {"C": self.C}
        return model.set_params(**penalty).fit(X, y)


class RadialSVM(Standardized):
    """An SVM with a Gaussian kernel, on standardised features (``"svm-rbf"``).

    Its probabilities are a softmax of the decision values, and are not calibrated.

    Parameters
    ----------
    C : float, default=1.0
        The cost of violating the margin.
    gamma : "scale", "auto" or float, default="scale"
        The kernel's inverse squared width.
    class_weight : "balanced", dict or None, default="balanced"
        The cost of each class's errors.
    """

    def __init__(
        self, C: float = 1.0, *, gamma: str | float = "scale", class_weight: Any = "balanced"
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.class_weight = class_weight

    def _fit_model(self, X: Array, y: Array) -> Any:
        model = SVC(C=self.C, gamma=self.gamma, class_weight=self.class_weight, tol=1e-5)
        return model.fit(X, y)


class NearestNeighbors(Standardized):
    """The vote of the nearest training trials, corrected for the classes' sizes (``"knn"``).

    Parameters
    ----------
    n_neighbors : int, default=5
        How many trials vote, at most all of them.
    """

    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def _fit_model(self, X: Array, y: Array) -> Any:
        return KNeighborsClassifier(min(self.n_neighbors, len(X))).fit(X, y)

    def _model_logits(self, X: Array) -> Array:
        # A tenth of a vote for every class keeps the logits finite.
        votes = self.model_.predict_proba(X) * self.model_.n_neighbors
        return np.log(votes * self.class_counts_.mean() / self.class_counts_ + 0.1)


class NeuralNetwork(Standardized):
    """A perceptron with one hidden layer, corrected for the classes' sizes (``"mlp"``).

    Parameters
    ----------
    n_hidden : int, default=16
        The number of hidden units.
    alpha : float, default=10.0
        The weight decay.
    max_iter : int, default=100
        The most L-BFGS steps. Stopping there is part of the regularisation.
    random_state : int, default=0
        Seeds the initial weights.
    """

    def __init__(
        self, n_hidden: int = 16, *, alpha: float = 10.0, max_iter: int = 100, random_state: Any = 0
    ) -> None:
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.max_iter = max_iter
        self.random_state = random_state

    def _fit_model(self, X: Array, y: Array) -> Any:
        model = MLPClassifier(
            (self.n_hidden,),
            activation="tanh",
            solver="lbfgs",
            alpha=self.alpha,
            max_iter=self.max_iter,
            random_state=self.random_state,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            self.n_iter_ = model.fit(X, y).n_iter_
        return model

    def _model_logits(self, X: Array) -> Array:
        return safe_log(self.model_.predict_proba(X)) - np.log(self.class_counts_)
