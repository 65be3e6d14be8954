"""Abstention: not answering when the two best classes are too close (Cavrini et al. 2014)."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.abstention import best_threshold, mask_uncertain
from .._core.combining import combiner_logits, fit_combiner, held_out_logits
from .._core.estimator import Estimator
from .._core.labels import check_labels, encode_labels
from .._core.predictions import Predictions
from .._core.scores import LogitClassifierMixin, softmax
from .._core.types import Array, Folds


class AbstainingCombiner(LogitClassifierMixin, Estimator):
    """Give any combiner the option not to answer, on bare votes or scores.

    Parameters
    ----------
    combiner : str, dict or estimator, default="default"
        The combiner.
    abstention_cost : float, default=0.5
        The cost of not answering, from 0 to 1. An error costs 1.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    combiner_ : estimator
        The combiner, fitted on all trials.
    threshold_ : float
        It abstains when the best class leads the second by no more than this probability. The
        threshold has the least cost on decisions that the combiner was not fitted on.

    Notes
    -----
    It abstains where the two largest probabilities are close. The threshold minimises the paper's
    eq. 8 exactly, and not on a grid.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.
    """

    _components = ("combiner",)

    def __init__(self, combiner: Any = "default", abstention_cost: float = 0.5) -> None:
        self.combiner = combiner
        self.abstention_cost = abstention_cost

    def fit(self, X: Any, y: Any, *, folds: Folds | None = None, member_names: Any = None) -> Self:
        """Fit the combiner and its threshold.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores, on trials that they were not trained on.
        y : array-like, shape (n_trials,)
            The true labels.
        folds : list of (train, test) index arrays, default=None
            The folds behind the threshold, for trials that belong together. By default five
            stratified ones.
        member_names : sequence of str, default=None
            The members' names.

        Returns
        -------
        self : object
            The fitted combiner.
        """
        y = check_labels(y, len(X))
        self.classes_, codes = encode_labels(y)
        context = {"classes": self.classes_, "member_names": member_names}
        self.combiner_ = fit_combiner(self.combiner, X, y, **context)
        scores = Predictions.read(X, self.classes_).probabilities
        scores = np.where(scores.any(axis=2, keepdims=True), scores, np.nan)
        logits = held_out_logits(self.combiner, scores, y, folds, **context)
        self.threshold_ = best_threshold(softmax(logits), codes, self.abstention_cost)
        return self

    def predict_or_abstain(self, X: Any) -> Any:
        """Name a class, or abstain.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores.

        Returns
        -------
        labels : masked array, shape (n_trials,)
            Masked where it abstains.
        """
        return mask_uncertain(self.predict_proba(X), self.classes_, self.threshold_)

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "combiner_")
        return combiner_logits(self.combiner_, X, self.classes_)
