"""Moments of the votes, and the rank-one structure that independent members give them."""

import numpy as np

from ..predictions import Predictions
from ..types import Array


def signed_votes(predictions: Predictions) -> Array:
    """Return two-class votes as -1 and +1, with 0 for a missing one, shape (trials, members)."""
    return predictions.one_hot[:, :, 1] - predictions.one_hot[:, :, 0]


def vote_moments(predictions: Predictions, code: int = 1) -> tuple[Array, Array]:
    """Return the mean and covariance of the votes, as +1 for one class and -1 for the others.

    Each pair's covariance rests on the trials where both voted.
    """
    signs = np.where(np.arange(predictions.shape[2]) == code, 1.0, -1.0)
    counts = predictions.joint_counts
    joint = counts / np.maximum(counts.sum(axis=(2, 3), keepdims=True), 1)
    means = joint.sum(axis=3) @ signs
    return np.diag(means).copy(), joint @ signs @ signs - means * means.T


def majority_sign(vector: Array) -> Array:
    """Of a vector and its negative, return the one in which most members beat chance."""
    return -vector if np.sign(vector.round(12)).sum() + 1e-6 * vector.sum() < 0 else vector


def rank_one_factor(matrix: Array, trusted: Array | None = None) -> Array:
    """Find ``v`` with ``matrix[i, j] = v[i] * v[j]`` on the trusted entries.

    The others, by default the diagonal, are first completed by least squares over the 2 x 2
    minors. Below three members only the product is known, and it is split evenly.
    """
    size = len(matrix)
    if size < 3:
        return np.full(size, np.sqrt(np.clip(matrix[0, -1], 0.01, 1)))
    mask = 1 - np.eye(size) if trusted is None else trusted.astype(float)
    known = mask * matrix
    completed = known @ known @ known / (mask @ known**2 @ mask + 1e-12)
    leading = np.linalg.eigh(np.where(mask > 0, matrix, np.clip(completed, -1, 1)))[1][:, -1]
    outer = np.outer(leading, leading)
    scale = (known * outer).sum() / ((mask * outer**2).sum() + 1e-12)
    if scale <= 1e-9:  # no shared signal: trust everybody a little
        return np.full(size, 0.1)
    return np.clip(majority_sign(leading) * np.sqrt(scale), -1, 1)


def tensor_imbalance(predictions: Predictions, factor: Array, groups: Array) -> float:
    """Estimate ``P(+1) - P(-1)`` from the third moments of members in three different groups.

    The sum over triples is an elementary symmetric polynomial, so no tensor is formed.
    """
    present = predictions.present
    centred = (signed_votes(predictions) - vote_moments(predictions)[0]) * present
    membership = (groups[:, None] == np.unique(groups)).astype(float)
    if membership.shape[1] < 3:
        return 0.0
    loadings = factor / np.maximum(present.mean(axis=0), 1e-12)
    observed = _sum_of_triples(centred @ (loadings[:, None] * membership)).mean()
    skew = observed / (_sum_of_triples(factor**2 @ membership) + 1e-12)
    return float(np.clip(-skew / np.sqrt(4 + skew**2), -0.99, 0.99))


def _sum_of_triples(terms: Array) -> Array:
    first, squares = terms.sum(axis=-1), terms * terms
    return (first**3 - 3 * first * squares.sum(axis=-1) + 2 * (squares * terms).sum(axis=-1)) / 6
