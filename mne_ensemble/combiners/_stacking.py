"""Stacking: a classifier of the members' votes."""

from typing import Any

import numpy as np

from .._core.predictions import Predictions
from .._core.scores import class_probabilities, safe_log
from .._core.types import Array
from .._host.registry import create
from ._base import BaseCombiner, tie_breaker


class Stacking(BaseCombiner):
    """Any classifier, fitted on the members' votes (``"stlda"`` and ``"stlrlda"``).

    Parameters
    ----------
    classifier : str, dict or estimator, default="lrlda"
        The classifier. It sees one column a member for two classes, otherwise one for each
        member and class.
    soft : bool, default=False
        Whether it sees the members' probabilities instead of their votes.

    Attributes
    ----------
    classifier_ : estimator
        The fitted classifier.
    weights_ : ndarray, shape (n_members,)
        For a linear classifier, how much a member's vote favours its own class.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    _components = ("classifier",)

    def __init__(self, classifier: Any = "lrlda", *, soft: bool = False) -> None:
        self.classifier = classifier
        self.soft = soft

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Fit the classifier."""
        _, n_members, n_classes = predictions.shape
        table = self._table(predictions)
        self.classifier_ = create("classifier", self.classifier).fit(table, self.classes_[y])
        coef = getattr(self.classifier_, "coef_", None)
        if coef is not None and np.array_equal(self.classifier_.classes_, self.classes_):
            if n_classes == 2:
                self.weights_ = coef[-1] - coef[0] if len(coef) == 2 else coef[0]
            elif len(coef) == n_classes:
                self.weights_ = np.einsum("kmk->m", coef.reshape(n_classes, n_members, n_classes))

    def combine(self, predictions: Predictions) -> Array:
        """Return its log-probabilities, shape (n_trials, n_classes)."""
        table = self._table(predictions)
        logits = safe_log(class_probabilities(self.classifier_, table, self.classes_))
        return logits + tie_breaker(predictions)

    def _table(self, predictions: Predictions) -> Array:
        votes = predictions.probabilities if self.soft else predictions.one_hot
        if votes.shape[2] == 2:
            return votes[:, :, 1] - votes[:, :, 0]
        return (votes - votes.mean(axis=2, keepdims=True)).reshape(len(votes), -1)
