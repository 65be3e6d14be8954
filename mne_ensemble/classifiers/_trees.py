"""Extremely randomised trees, whose inner folds are the model."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.estimator import Estimator
from .._core.folds import make_folds
from .._core.labels import check_labels, check_weights, draw_by_weight, encode_labels
from .._core.options import check_count
from .._core.scores import LogitClassifierMixin, class_probabilities, softmax
from .._core.types import Array, Folds

FLOOR = 0.03  # added to each fraction of the votes: a class that no tree names is not impossible


class Trees(LogitClassifierMixin, Estimator):
    """scikit-learn's extremely randomised trees, a small forest for each fold (``"trees"``).

    The forests that give the held-out scores also predict together, so none is grown twice.

    Parameters
    ----------
    n_trees : int, default=30
        The trees in each of five folds.
    random_state : int, default=0
        Seeds the folds and the trees.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    forests_ : list of ExtraTreesClassifier
        The forests.

    References
    ----------
    Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. As documented in scikit-learn.
    """

    max_folds: ClassVar[int] = 5

    def __init__(self, n_trees: int = 30, *, random_state: Any = 0) -> None:
        self.n_trees = n_trees
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table, shape (n_trials, n_features), and labels, shape (n_trials,)."""
        y = check_labels(y, len(validate_data(self, X)))
        self.fit_out_of_fold(X, y, make_folds(y, self.max_folds, seed=self.random_state))
        return self

    def fit_out_of_fold(self, X: Any, y: Any, folds: Folds, sample_weight: Any = None) -> Array:
        """Fit, and return out-of-fold probabilities, shape (n_trials, n_classes)."""
        check_count("n_trees", self.n_trees)
        X = validate_data(self, X)
        self.classes_, codes = encode_labels(check_labels(y, len(X)))
        weights = check_weights(sample_weight, len(X))
        self._shares = np.bincount(codes) / len(codes) * len(self.classes_)
        seeds = check_random_state(self.random_state)
        votes, self.forests_ = np.tile(self._shares, (len(X), 1)) / len(self._shares), []
        for train, test in folds:
            forest = ExtraTreesClassifier(self.n_trees, random_state=seeds.randint(2**31))
            drawn = (
                train if weights is None else train[draw_by_weight(codes[train], weights[train])]
            )
            self.forests_.append(forest.fit(X[drawn], codes[drawn]))
            votes[test] = self._votes(forest, X[test])
        return softmax(self._balanced(votes))

    def _votes(self, forest: Any, X: Array) -> Array:
        return class_probabilities(forest, X, np.arange(len(self.classes_)))

    def _balanced(self, votes: Array) -> Array:
        return np.log(votes / self._shares + FLOOR)

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "forests_")
        X = validate_data(self, X, reset=False)
        return self._balanced(np.mean([self._votes(forest, X) for forest in self.forests_], axis=0))
