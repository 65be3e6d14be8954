"""Query by committee."""

import numpy as np
from scipy.special import entr

from .._core.estimator import Estimator
from .._core.options import check_count
from .._core.scores import class_probabilities
from .._core.types import Array
from ..classifiers import LinearDiscriminant
from ._pool import Pool


def vote_entropy(scores: Array, weights: Array) -> Array:
    """Return the entropy of the weighted votes. That of the mean probability breaks ties."""
    votes = np.eye(scores.shape[2])[scores.argmax(axis=2)]
    fractions, mean = (np.einsum("nmk,m->nk", v, weights / weights.sum()) for v in (votes, scores))
    return entr(fractions).sum(axis=1) + 1e-3 * entr(mean).sum(axis=1)


class CommitteeDisagreement(Estimator):
    """Ask for the trials on which the members disagree most (``"committee"``).

    An ensemble's members are the committee, weighted as its combiner weighs them. Any other
    model gets a committee of shrinkage LDAs, fitted on bootstrap samples of its features.

    Parameters
    ----------
    n_members : int, default=7
        The size of a bootstrap committee.
    """

    def __init__(self, n_members: int = 7) -> None:
        self.n_members = n_members

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        scores = self._bootstrap(pool) if pool.member_scores is None else pool.member_scores
        weights = getattr(getattr(pool.estimator, "combiner_", None), "weights_", None)
        if weights is None or len(weights) != scores.shape[1] or max(weights) <= 0:
            weights = np.ones(scores.shape[1])
        return np.argsort(-vote_entropy(scores, np.maximum(weights, 0)), kind="stable")[:batch_size]

    def _bootstrap(self, pool: Pool) -> Array:
        check_count("n_members", self.n_members, 2)
        groups = [np.flatnonzero(pool.y_labeled == code) for code in np.unique(pool.y_labeled)]
        if len(groups) < 2:
            return pool.probabilities[:, None]
        scores = []
        for _ in range(self.n_members):
            sample = np.concatenate([pool.rng.choice(group, len(group)) for group in groups])
            model = LinearDiscriminant().fit(pool.labeled_features[sample], pool.y_labeled[sample])
            scores.append(class_probabilities(model, pool.features, np.arange(len(pool.classes))))
        return np.stack(scores, axis=1)
