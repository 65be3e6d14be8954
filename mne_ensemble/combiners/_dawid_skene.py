"""Dawid and Skene's EM for confusion matrices."""

import numpy as np

from .._core.options import check_choice, check_count, check_range
from .._core.predictions import Predictions
from .._core.scores import softmax
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from ._base import apply_tables, table_logits, weighted_sum
from ._bayes import log_confusions, table_weights
from ._likelihood import majority_tables, most_beat_chance
from ._unsupervised import UnsupervisedCombiner


def soft_em(predictions: Predictions, max_iter: int, tol: float) -> tuple[Array, Array]:
    """Start from the fraction of the vote. Return log P(vote | class) and the class priors."""
    n_trials, n_members, n_classes = predictions.shape
    patterns, repeats = predictions.patterns()
    posterior = weighted_sum(patterns.one_hot, np.ones(n_members)) + 1e-9
    posterior /= (posterior @ np.ones(n_classes))[:, None]
    previous = np.array(np.inf)
    for _ in range(max_iter):
        tables = log_confusions(patterns.confusion_counts(posterior * repeats[:, None]))
        priors = (repeats @ posterior + 1 / n_classes) / (n_trials + 1)
        if np.abs(np.exp(tables) - previous).max() < tol:
            break
        previous = np.exp(tables)
        posterior = softmax(apply_tables(patterns.one_hot, tables) + np.log(priors))
    return tables, priors


class DawidSkene(UnsupervisedCombiner):
    """Confusion matrices by soft EM, without labels (``"dawid-skene"``).

    After Dawid and Skene (1979). Constant members are ignored and identical ones share one vote.
    With fewer than three distinct members, or votes that look independent, the result is the
    majority vote.

    Parameters
    ----------
    priors : {"balanced", "estimated"}, default="balanced"
        Whether predictions aim at balanced accuracy, or use the class priors that EM found, as
        the paper does. EM itself always estimates them.
    max_iter : int, default=100
        The most EM steps.
    tol : float, default=1e-3
        EM stops when no confusion probability moves by more than this.
    min_batch : int or None, default=30
        An ensemble estimates anew from every test batch of at least this many trials.

    Attributes
    ----------
    tables_ : ndarray, shape (n_members, n_classes, n_classes)
        What each vote (last axis) adds to the logit of each class (middle axis).
    priors_ : ndarray, shape (n_classes,)
        The estimated fraction of each class.
    weights_ : ndarray, shape (n_members,)
        The mean evidence in a member's vote.

    References
    ----------
    Dawid and Skene (1979). Maximum likelihood estimation of observer error-rates using the EM
    algorithm. As implemented in crowd-kit.
    """

    def __init__(
        self,
        priors: str = "balanced",
        *,
        max_iter: int = 100,
        tol: float = 1e-3,
        min_batch: int | None = 30,
    ) -> None:
        self.priors = priors
        self.max_iter = max_iter
        self.tol = tol
        self.min_batch = min_batch

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        check_choice("priors", self.priors, ["balanced", "estimated"])
        check_count("max_iter", self.max_iter)
        check_range("tol", self.tol, 0)
        distinct = predictions.take(members=members.indices)
        _, n_members, n_classes = distinct.shape
        tables, self.priors_ = soft_em(distinct, self.max_iter, self.tol)
        if not members.informative or not most_beat_chance(tables):
            tables = majority_tables(n_members, n_classes)
            self.priors_ = np.full(n_classes, 1 / n_classes)
        self.tables_ = members.divide(tables)
        self.weights_ = table_weights(self.tables_)

    def _evidence(self, predictions: Predictions) -> Array:
        logits = table_logits(predictions, self.tables_)
        return logits + np.log(self.priors_) if self.priors == "estimated" else logits
