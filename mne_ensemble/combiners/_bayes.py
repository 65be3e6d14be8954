"""The naive Bayes combination of votes."""

import numpy as np

from .._core.predictions import Predictions
from .._core.types import Array
from ._base import BaseCombiner, table_logits


def log_confusions(counts: Array) -> Array:
    """Return smoothed log P(vote | class), from counts of shape (members, classes, classes)."""
    return np.log((counts + 1 / counts.shape[2]) / (counts.sum(axis=2, keepdims=True) + 1))


def table_weights(tables: Array) -> Array:
    """Say by how much each member's vote favours its own class over the others, on average."""
    n_classes = tables.shape[1]
    own = np.einsum("mkk->m", tables) / n_classes
    return (own - tables.mean(axis=(1, 2))) * n_classes / (n_classes - 1)


class BayesCombination(BaseCombiner):
    """The likelihood of the votes under each member's confusion matrix.

    As ``"bayes"`` this is eq. 2.3.5 of Karch (2012), with B = 1 and smoothing by ``1 / L``.

    Parameters
    ----------
    oracle : bool, default=False
        Whether the transfer study fits it on the labels of the very trials that it is scored on.
        That is Wu et al.'s (2016) upper bound ``"oracle-sml"``. It changes nothing elsewhere.

    Attributes
    ----------
    tables_ : ndarray, shape (n_members, n_classes, n_classes)
        ``log P(vote | class)``, with the true class on the middle axis.
    weights_ : ndarray, shape (n_members,)
        The mean evidence in a member's vote.

    Notes
    -----
    The thesis smooths by one over the number of members, which does not sum to one. Fitted on the
    test labels, it is Wu's oracle, ``"oracle-sml"``.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.

    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.
    """

    def __init__(self, *, oracle: bool = False) -> None:
        self.oracle = oracle

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Count the confusions."""
        self.tables_ = log_confusions(predictions.confusion_counts(y))
        self.weights_ = table_weights(self.tables_)

    def combine(self, predictions: Predictions) -> Array:
        """Return log-likelihoods, shape (n_trials, n_classes)."""
        return table_logits(predictions, self.tables_)
