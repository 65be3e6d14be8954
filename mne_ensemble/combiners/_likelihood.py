"""ARIMLE and its family: the likelihood of the votes, under accuracies estimated without labels."""

from typing import Any

import numpy as np

from .._core.options import check_count
from .._core.predictions import Predictions, centred_logits, probability_floor
from .._core.types import Array
from .._core.votes.distinct import DistinctMembers
from .._host.registry import create
from ..accuracy._base import BaseAccuracy
from ._base import apply_tables, table_logits, tie_breaker
from ._bayes import log_confusions, table_weights
from ._unsupervised import UnsupervisedCombiner


def most_beat_chance(tables: Array) -> bool:
    """Tell the right solution from its mirror image, in which the classes are swapped."""
    weights = table_weights(tables)
    return bool(np.sign(weights).sum() + 1e-6 * weights.sum() > 0)


def majority_tables(n_members: int, n_classes: int) -> Array:
    """Return tables under which every vote counts the same."""
    return np.tile(np.eye(n_classes), (n_members, 1, 1))


def hard_em(patterns: Predictions, repeats: Array, labels: Array, max_iter: int) -> Array:
    """Alternate between counting confusions and relabelling, while the likelihood rises.

    Returns the best counts. Run to its fixed point, this EM inflates a rare class step by step,
    and ends below the majority vote.
    """
    best, highest = np.empty(0), -np.inf
    for _ in range(max_iter):
        truth = np.eye(patterns.shape[2])[labels] * repeats[:, None]
        counts = patterns.confusion_counts(truth)
        logits = apply_tables(patterns.one_hot, log_confusions(counts))
        joint = logits + np.log(truth.sum(axis=0) + 0.5)
        likelihood = repeats @ np.logaddexp.reduce(joint, axis=1) / repeats.sum()
        if likelihood <= highest + 1e-9:
            break
        best, highest, labels = counts, likelihood, logits.argmax(axis=1)
    return best


def bare_votes(predictions: Predictions) -> Array:
    """Return class indices with NaN where missing, shape (trials, members)."""
    votes = predictions.votes.astype(int)
    return votes if predictions.present.all() else np.where(votes < 0, np.nan, votes)


def initial_tables(estimator: Any, n_members: int, n_classes: int) -> Array:
    """Turn a fitted accuracy estimator into what each vote says for each class."""
    accuracy = np.asarray(estimator.accuracy_, dtype=float)
    if accuracy.shape != (n_members,) or not np.isfinite(accuracy).all():
        raise ValueError(
            f"{type(estimator).__name__} must set accuracy_ to {n_members} finite numbers."
        )
    if hasattr(estimator, "sensitivity_") and n_classes == 2:
        recalls = np.column_stack([estimator.specificity_, estimator.sensitivity_])
        recalls = np.clip(recalls, 1e-3, 1 - 1e-3)[:, :, None]
        return np.log(np.where(np.eye(2, dtype=bool), recalls, 1 - recalls))
    # Eq. 12: a vote weighted by 2 * accuracy - 1, which is half the log-odds to first order.
    return 2 * ((n_classes * accuracy - 1) / (n_classes - 1))[:, None, None] * np.eye(n_classes)


class LikelihoodCombiner(UnsupervisedCombiner):
    """Combine without labels: estimate each member's accuracy, and refine by EM.

    With the agreement rate this is ``"arimle"`` (Wu et al. 2016), here for any number of classes.
    ``"sml"`` and ``"imle"`` use the spectral estimator without and with EM, ``"isml"`` the
    imbalance estimator and ``"lsml"`` the latent one; those four are for two classes only.

    Most members must beat chance; the others are inverted. Constant members are ignored, and
    identical ones share one vote. Nothing can be estimated from fewer than three distinct members,
    or from votes that look independent, as they do when all trials are of one class, or if most
    members are alike on a few hundred trials, as accurate ones are. The result is then the majority
    vote of all members that vary.

    Parameters
    ----------
    accuracy : str, dict or estimator, default="agreement"
        Any accuracy estimator.
    em : bool, default=True
        Whether to refine by hard-label EM. It has no class prior, so it aims at balanced accuracy.
    soft : bool, default=False
        Whether to apply the weights to the members' standardised logits instead of their votes.
        That gives a finer ROC curve.
    max_iter : int, default=50
        The most EM steps. EM stops earlier once the likelihood of the votes no longer rises.
    min_batch : int or None, default=30
        An ensemble estimates anew from every test batch of at least this many trials. For
        smaller ones, or with ``None``, it uses what was learned in ``fit``. On its own the
        combiner always uses what was learned in ``fit``.

    Attributes
    ----------
    accuracy_ : ndarray, shape (n_members,)
        The estimated accuracies, balanced after EM.
    tables_ : ndarray, shape (n_members, n_classes, n_classes)
        What each vote (last axis) adds to the logit of each class (middle axis).
    weights_ : ndarray, shape (n_members,)
        The mean evidence in a member's vote.

    Notes
    -----
    The first vote is weighted by ``2 accuracy - 1``. EM then works on hard labels, without a class
    prior. It stops when the likelihood no longer rises, where Wu has a fixed count: at its fixed
    point it falls below the majority vote on rare classes. ``"arimle-soft"``, this project's own,
    puts the same weights on standardised logits.

    References
    ----------
    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.

    Parisi, Strino, Nadler and Kluger (2014). Ranking and combining multiple predictors without
    labeled data. PNAS 111(4), 1253-1258.

    Jaffe, Nadler and Kluger (2015). Estimating the accuracies of multiple classifiers without
    labeled data. AISTATS.

    Jaffe, Fetaya, Nadler, Jiang and Kluger (2016). Unsupervised ensemble learning with dependent
    classifiers. arXiv:1510.05830.
    """

    _components = ("accuracy",)

    def __init__(
        self,
        accuracy: Any = "agreement",
        *,
        em: bool = True,
        soft: bool = False,
        max_iter: int = 50,
        min_batch: int | None = 30,
    ) -> None:
        self.accuracy = accuracy
        self.em = em
        self.soft = soft
        self.max_iter = max_iter
        self.min_batch = min_batch

    def _estimate(self, predictions: Predictions, members: DistinctMembers) -> None:
        check_count("max_iter", self.max_iter)
        self._distinct = members.indices
        distinct = predictions.take(members=members.indices)
        _, n_members, n_classes = distinct.shape
        estimator = create("accuracy", self.accuracy)
        ours = isinstance(estimator, BaseAccuracy)
        if ours:
            estimator.fit(distinct)
        elif n_members < 3:
            estimator = create("accuracy", "agreement").fit(distinct)
        else:
            estimator.fit(bare_votes(distinct))
        tables = initial_tables(estimator, n_members, n_classes)
        self._model = estimator if hasattr(estimator, "class_log_likelihoods") else None
        if ours and not members.informative:
            tables, self._model = majority_tables(n_members, n_classes), None
        self.accuracy_ = members.expand(np.asarray(estimator.accuracy_), 1 / n_classes)
        self.tables_ = members.divide(tables)

        if self.em and members.informative:
            patterns, repeats = predictions.patterns()
            labels = self._vote_logits(patterns).argmax(axis=1)
            patterns = patterns.take(members=members.indices)
            tables = log_confusions(hard_em(patterns, repeats, labels, self.max_iter))
            if most_beat_chance(tables):
                accuracy = np.einsum("mkk->m", np.exp(tables)) / n_classes
                self.accuracy_ = members.expand(accuracy, 1 / n_classes)
                self.tables_, self._model = members.divide(tables), None
        self.weights_ = table_weights(self.tables_)
        if self.soft:
            self._floor = probability_floor(predictions)
            power = (centred_logits(predictions, self._floor) ** 2).sum(axis=(0, 2))
            votes_power = predictions.present.sum(axis=0) * (1 - 1 / n_classes)
            self._scale = np.sqrt(votes_power / np.maximum(power, 1e-24))

    @property
    def _assumes_independence(self) -> bool:  # type: ignore[override]
        return self._model is None

    def _evidence(self, predictions: Predictions) -> Array:
        if not self.soft:
            return self._vote_logits(predictions)
        # Scaled like centred indicators, the logits can stand in for the votes.
        scores = centred_logits(predictions, self._floor) * self._scale[:, None]
        scores += predictions.present[:, :, None] / predictions.shape[2]
        return apply_tables(scores, self.tables_)

    def _remembered(self, predictions: Predictions) -> Array:
        return predictions.probabilities if self.soft else predictions.votes

    def _vote_logits(self, predictions: Predictions) -> Array:
        if self._model is None:
            return table_logits(predictions, self.tables_)
        distinct = predictions.take(members=self._distinct)
        votes = distinct if isinstance(self._model, BaseAccuracy) else bare_votes(distinct)
        return self._model.class_log_likelihoods(votes) + tie_breaker(predictions)
