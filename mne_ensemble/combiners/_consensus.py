"""A vote without labels that allows for blocs, and leaves the majority only on evidence."""

import numpy as np

from .._core.predictions import Predictions
from .._core.scores import softmax
from .._core.types import Array
from .._core.votes.dependence import (
    correlations,
    has_blocs,
    residual_covariance,
    sample_predictions,
)
from .._core.votes.distinct import DistinctMembers
from ._base import apply_tables, table_logits, weighted_sum
from ._bayes import log_confusions, table_weights
from ._unsupervised import UnsupervisedCombiner

N_STEPS = 30
SLIGHT = 0.03  # departure from independence, in correlation, that is allowed for
HALF_TRUSTED = 150  # balanced trials at which the estimates and the majority count alike
BORROWED = 5  # votes a class of the typical member, which join those of one who seldom votes
FEW = 7  # members, below which a failure of the model would not show


def tempered_em(predictions: Predictions, blocs: bool) -> tuple[Array, Array]:
    """Run Dawid and Skene's EM, with each member's evidence divided by the size of its bloc.

    That size is the sum of a member's positive correlations with all members, within the classes.
    Returns what each vote says for each class, and the class proportions.
    """
    sample, (patterns, repeats) = sample_predictions(predictions), predictions.patterns()
    discounts = np.ones(predictions.shape[1])
    borrowed = BORROWED * (1 - predictions.present.mean(axis=0))[:, None, None] ** 2
    if blocs:  # at first the classes are unknown, and only a high correlation speaks of a bloc
        discounts /= (np.maximum(correlations(residual_covariance(sample)), 0) ** 2).sum(axis=1)
    posterior, of_sample = (
        weighted_sum(p.one_hot, discounts) ** 2 + 1e-9 for p in (patterns, sample)
    )
    for _ in range(N_STEPS):
        posterior, of_sample = (p / p.sum(axis=1, keepdims=True) for p in (posterior, of_sample))
        if blocs:
            discounts = 1 / np.maximum(correlations(residual_covariance(sample, of_sample)), 0).sum(
                axis=1
            )
        counts = patterns.confusion_counts(posterior * repeats[:, None])
        typical = np.exp(log_confusions(counts.sum(axis=0, keepdims=True)))
        tables = log_confusions(counts + borrowed * typical)
        tables *= discounts[:, None, None]
        priors = (repeats @ posterior + 1e-9) / repeats.sum()
        posterior, of_sample = (
            softmax(apply_tables(p.one_hot, tables) + np.log(priors)) for p in (patterns, sample)
        )
    return tables, priors


class Consensus(UnsupervisedCombiner):
    """The combiner to use without labels (``"consensus"``), for any number of classes.

    It estimates each member's confusions, as ``"dawid-skene"`` does. Where the votes show blocs of
    look-alikes, each bloc counts as about one member. The result is blended with the majority
    vote, which counts the more the fewer the trials or members are. A member that seldom votes is
    taken to be much like the others.

    Parameters
    ----------
    min_batch : int or None, default=30
        An ensemble estimates anew from every test batch of at least this many trials.

    Attributes
    ----------
    blocs_ : bool
        Whether the votes showed blocs.
    trust_ : float
        The estimates' weight in the blend, from 0 to 1.
    tables_ : ndarray, shape (n_members, n_classes, n_classes)
        What each vote (last axis) adds to the logit of each class (middle axis).
    weights_ : ndarray, shape (n_members,)
        The mean evidence in a member's vote.

    Notes
    -----
    The allowance for blocs and the blend are this project's own.

    References
    ----------
    Dawid and Skene (1979). Maximum likelihood estimation of observer error-rates using the EM
    algorithm. As implemented in crowd-kit.
    """

    _assumes_independence = False

    def __init__(self, *, min_batch: int | None = 30) -> None:
        self.min_batch = min_batch

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        n_trials, _, n_classes = predictions.shape
        self.blocs_, self.trust_ = False, 0.0
        self.tables_ = (members.fractions > 0)[:, None, None] * np.eye(n_classes)
        if members.informative:
            distinct = predictions.take(members=members.indices)
            self.blocs_ = has_blocs(distinct, SLIGHT)
            tables, priors = tempered_em(distinct, self.blocs_)
            weights, n_balanced = table_weights(tables), n_trials * n_classes * priors.min()
            trust = n_balanced / (n_balanced + HALF_TRUSTED)
            if len(weights) < FEW:
                # Slight differences would only settle ties, which the members' scores do better.
                alike = weights.max() < 3 * weights.min()
                trust *= 0.5 * (predictions.hard or not alike)
            if np.sign(weights).sum() > 0:  # or else the classes may be swapped
                votes = members.fractions if trust > 0.5 else members.fractions > 0
                majority = (
                    np.abs(weights).sum() * (votes / votes.sum())[:, None, None] * np.eye(n_classes)
                )
                self.tables_ = trust * members.divide(tables) + (1 - trust) * majority
                self.trust_ = float(trust)
        self.weights_ = table_weights(self.tables_)

    def _evidence(self, predictions: Predictions) -> Array:
        return table_logits(predictions, self.tables_)
