"""Accuracies of members that come in dependent groups (L-SML)."""

import warnings
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from .._core.predictions import Predictions
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from .._core.votes.rank_one import rank_one_factor, tensor_imbalance, vote_moments
from ._base import BaseAccuracy
from ._imbalance import MARGIN, estimate_recalls, log_tables, recalls

MAX_MEMBERS = 300


def dependence_scores(covariance: Array) -> Array:
    """Sum, for each pair, the 2 x 2 minors that hold it. They vanish for independent members."""
    size = len(covariance)
    scores = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1, size):
            minors = np.abs(covariance[i, j] * covariance - np.outer(covariance[j], covariance[i]))
            minors[[i, j]] = minors[:, [i, j]] = 0
            scores[i, j] = minors.sum() - np.trace(minors)
    return scores + scores.T


def structure_residual(covariance: Array, groups: Array) -> float:
    """Return the squared error of one rank-one fit between the groups and one inside each."""
    between = groups[:, None] != groups
    factor = rank_one_factor(covariance, between)
    model = np.outer(factor, factor)
    for group in np.flatnonzero(np.bincount(groups) >= 3):
        block = np.ix_(groups == group, groups == group)
        inner = rank_one_factor(covariance[block])
        model[block] = np.outer(inner, inner)
    return float((np.triu(covariance - model, 1) ** 2).sum())


def find_groups(covariance: Array) -> Array:
    """Cluster the members spectrally, into the number of groups that fits the covariance best."""
    size = len(covariance)
    scores = dependence_scores(covariance)
    degree = scores.sum(axis=1) + 1e-12
    # k-means depends on the order of its points, so give it one that the data determine.
    order = np.argsort(degree)
    vectors = np.linalg.eigh(scores / np.sqrt(np.outer(degree, degree)))[1][order, ::-1]
    candidates = [np.arange(size)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for n_groups in range(3, size - 1):
            labels = KMeans(n_groups, n_init=3, random_state=0).fit_predict(vectors[:, :n_groups])
            candidates.append(labels[np.argsort(order)])
    return min(candidates, key=lambda groups: round(structure_residual(covariance, groups), 12))


class LatentGroups(BaseAccuracy):
    """The latent spectral estimate (``"latent"``), after Jaffe et al. (2016).

    The members of a group see the class only through a hidden binary variable that they share,
    so a bloc of look-alikes counts as one witness. Groups of one or two are taken as independent
    members, and without any larger group this is the ``"imbalance"`` estimator. It is for two
    classes and at most 300 members, as its cost grows with their fourth power.

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        The labels.
    accuracy_ : ndarray, shape (n_members,)
        The estimated balanced accuracies.
    sensitivity_ : ndarray, shape (n_members,)
        The recall of the second class.
    specificity_ : ndarray, shape (n_members,)
        The recall of the first.
    groups_ : ndarray, shape (n_members,)
        Each member's group, or -1 if it is constant.

    Notes
    -----
    The groups come from spectral clustering of the 2 x 2 minors of the votes' covariance, with the
    parameters as in the authors' code. Groups that miss the same items are taken for more sensitive
    than they are.

    References
    ----------
    Jaffe, Fetaya, Nadler, Jiang and Kluger (2016). Unsupervised ensemble learning with dependent
    classifiers. arXiv:1510.05830.
    """

    _distinct: Any = slice(None)

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        n_members, self._distinct = predictions.shape[1], members.indices
        if n_members > MAX_MEMBERS:
            raise ValueError(
                f"The latent model takes {MAX_MEMBERS} members at most, not {n_members}."
            )
        means, covariance = vote_moments(predictions)
        groups = find_groups(covariance) if n_members >= 5 else np.arange(n_members)
        blocs = [np.flatnonzero(groups == g) for g in np.flatnonzero(np.bincount(groups) >= 3)]
        if blocs:
            factor = rank_one_factor(covariance, groups[:, None] != groups)
            recall = recalls(means, factor, tensor_imbalance(predictions, factor, groups))
        else:
            recall = estimate_recalls(predictions)[0]

        self._tables, self._blocs = log_tables(recall).reshape(-1, 2, 2), []
        for bloc in blocs:
            inner = estimate_recalls(predictions.take(members=bloc))[0]
            skill = inner.sum(axis=1) - 1
            hidden = skill @ (recall[bloc] + inner[:, ::-1] - 1) / (skill @ skill + 1e-12)
            hidden = np.clip(hidden, MARGIN, 1 - MARGIN)
            self._blocs.append((bloc, log_tables(inner), log_tables(hidden[None])))
            self._tables[bloc] = 0
        self.specificity_, self.sensitivity_ = members.expand(recall, 0.5).T
        self.accuracy_ = (self.specificity_ + self.sensitivity_) / 2
        self.groups_ = members.expand(groups, -1).astype(int)

    def class_log_likelihoods(self, votes: Any) -> Array:
        """Return log P(votes | class), allowing for the groups.

        Parameters
        ----------
        votes : array-like, shape (n_trials, n_members)
            The members' labels, with NaN where missing.

        Returns
        -------
        log_likelihoods : ndarray, shape (n_trials, 2)
            One column a class.
        """
        predictions = Predictions.read(votes, self.classes_).take(members=self._distinct)
        indicators, n_trials = predictions.one_hot, len(predictions)
        logits = indicators.reshape(n_trials, -1) @ self._tables.reshape(-1, 2)
        for members, inner, hidden in self._blocs:
            given = indicators[:, members].reshape(n_trials, -1) @ inner
            logits += np.logaddexp(given[:, :1] + hidden[0], given[:, 1:] + hidden[1])
        return logits
