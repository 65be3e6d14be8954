"""How good and how alike the members are."""

import numpy as np
from scipy.special import entr, ndtr

from .labels import balanced_weights, effective_trials
from .predictions import Predictions
from .types import Array

# Held-out scores of noise spread this much wider than independent ones, as the folds share their
# training trials. Measured on simulations.
INFLATION = 1.55


def balanced_accuracies(confusions: Array) -> Array:
    """Return each member's mean recall, from counts of shape (members, classes, classes)."""
    totals = confusions.sum(axis=2)
    recalls = np.einsum("mkk->mk", confusions) / np.maximum(totals, 1)
    n_seen = np.count_nonzero(totals, axis=1)
    return np.where(n_seen > 1, recalls.sum(axis=1) / np.maximum(n_seen, 1), 1 / totals.shape[1])


def chance_p_value(balanced_accuracy: Array | float, class_counts: Array) -> Array:
    """Test a balanced accuracy against guessing: Karch (2012), eq. 2.1.3, for any class count.

    Parameters
    ----------
    balanced_accuracy : float or ndarray
        The scores to test.
    class_counts : array-like, shape (..., n_classes)
        The number of trials of each class behind them.

    Returns
    -------
    p_value : ndarray
        One-sided, from the normal approximation. It has the shape of ``balanced_accuracy``.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """
    counts = np.asarray(class_counts)
    n_classes = np.maximum(np.count_nonzero(counts, axis=-1), 2)
    chance = 1 / n_classes
    inverse_counts = np.where(counts > 0, 1 / np.maximum(counts, 1e-9), 0).sum(axis=-1)
    deviation = np.sqrt(chance * (1 - chance) * inverse_counts) / n_classes
    return ndtr((chance - np.asarray(balanced_accuracy)) / np.maximum(deviation, 1e-12))


def mutual_information(joint_counts: Array) -> Array:
    """Return the mutual information, in bits, of contingency tables on the last two axes."""
    joint = joint_counts / np.maximum(joint_counts.sum(axis=(-2, -1), keepdims=True), 1)
    marginal = entr(joint.sum(axis=-1)).sum(axis=-1) + entr(joint.sum(axis=-2)).sum(axis=-1)
    return np.maximum(marginal - entr(joint).sum(axis=(-2, -1)), 0) / np.log(2)


def disagreement(predictions: Predictions, codes: Array) -> Array:
    """Return how often exactly one of two members is right, shape (members, members)."""
    right = (predictions.votes == codes[:, None]).astype(float)
    only_first = right.T @ (1 - right) / len(right)
    return only_first + only_first.T


def design_effect(values: Array, codes: Array, groups: Array | None) -> Array:
    """Return how many trials are worth one independent trial, for each column of the values.

    Trials of one group may be right or wrong together. This is the variance of the mean over the
    classes given that, over its variance if they were not, and at least one.
    """
    values = values.reshape(len(values), -1).astype(float)
    if groups is None:
        return np.ones(values.shape[1])
    indicators = np.eye(codes.max() + 1)[codes]
    residuals = values - indicators @ (indicators.T @ values) / indicators.sum(axis=0)[codes, None]
    residuals *= len(codes) * balanced_weights(codes)[:, None]
    group = np.unique(groups, return_inverse=True)[1]
    sums = np.zeros((group.max() + 1, values.shape[1]))
    np.add.at(sums, group, residuals)
    pure = len(np.unique(group * indicators.shape[1] + codes)) == len(sums)
    freedom = max(1, len(sums) - (len(np.unique(codes)) if pure else 1)) / len(sums)
    ratio = (sums**2).sum(axis=0) / freedom / np.maximum((residuals**2).sum(axis=0), 1e-12)
    return np.clip(ratio, 1, len(values) / len(sums))


def evidence(logits: Array, codes: Array, groups: Array | None) -> float:
    """Return by how many standard errors held-out logits correlate with the classes."""
    weights, n_classes = balanced_weights(codes), logits.shape[1]
    centred = logits - logits.mean(axis=1, keepdims=True)
    centred = centred - weights @ centred
    own = centred[np.arange(len(centred)), codes]
    spread = np.sqrt(weights @ (centred**2).sum(axis=1) * (1 - 1 / n_classes)) + 1e-12
    n_trials = effective_trials(weights) / design_effect(own, codes, groups)[0]
    fisher = np.arctanh(np.clip(weights @ own / spread, -0.999, 0.999))
    return float(fisher * np.sqrt(max(n_trials - 3, 0) * (n_classes - 1)) / INFLATION)
