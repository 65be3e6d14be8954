"""Abstention: not answering when the two best classes are too close (Cavrini et al. 2014)."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.estimator import Estimator
from .._core.folds import make_folds
from .._core.labels import check_labels, encode_labels
from .._core.options import check_range
from .._core.predictions import Predictions
from .._core.scores import LogitClassifierMixin, margins, softmax
from .._core.types import Array, Folds
from ._adapter import combiner_logits, comparable_logits, fit_combiner, of_trials


def best_threshold(
    probabilities: Array, codes: Array, abstention_cost: float, sample_weight: Any = None
) -> float:
    """Minimise eq. 8 exactly: errors cost one, and margins up to the threshold abstain."""
    check_range("abstention_cost", abstention_cost, 0, 1)
    levels, level = np.unique(margins(probabilities).round(12), return_inverse=True)
    wrong = probabilities.argmax(axis=1) != codes
    # The change in total cost from abstaining on every level up to each one.
    costs = (abstention_cost - wrong) * (1 if sample_weight is None else sample_weight)
    change = np.cumsum(np.bincount(level, costs))[levels < 1]
    # A threshold of zero already abstains on exact ties.
    if not len(change) or change.min() > (change[0] if levels[0] == 0 else 0) - 1e-9:
        return 0.0
    last = int(change.round(9).argmin())
    return float(levels[last] + np.append(levels, 1.0)[last + 1]) / 2


def held_out_logits(
    spec: Any,
    scores: Array,
    y: Array,
    folds: Folds | None = None,
    comparable: bool = False,
    **context: Any,
) -> Array:
    """Return the logits of a combiner that was not fitted on the trial, (trials, classes)."""
    classes = context["classes"]
    logits = np.zeros((len(y), len(classes)))
    for train, test in make_folds(y, groups=context.get("groups")) if folds is None else folds:
        if len(np.unique(y[train])) == len(classes):
            combiner = fit_combiner(spec, scores[train], y[train], **of_trials(context, train))
            logits[test] = (comparable_logits if comparable else combiner_logits)(
                combiner, scores[test], classes
            )
    return logits


def mask_uncertain(probabilities: Array, classes: Array, threshold: float | None) -> Any:
    """Return the labels, masked where the margin does not exceed the threshold."""
    labels = classes[probabilities.argmax(axis=1)]
    unsure = False if threshold is None else margins(probabilities) <= threshold
    return np.ma.MaskedArray(labels, mask=np.broadcast_to(unsure, labels.shape).copy())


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
