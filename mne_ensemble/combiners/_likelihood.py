"""ARIMLE and its family: the likelihood of the votes, under accuracies estimated without labels."""

from typing import Any, Self

import numpy as np
from sklearn.utils.metaestimators import available_if

from .._checks.options import check_count
from .._checks.predictions import Predictions
from .._checks.types import Array
from .._host.registry import create
from ..accuracy._base import BaseAccuracy, Roster
from ._base import BaseCombiner, apply_tables, table_logits, tie_breaker
from ._bayes import log_confusions, table_weights
from ._logits import centred_logits, probability_floor

WARM_UP = 200  # trials of a stream that are kept, and refitted from scratch


def most_beat_chance(tables: Array) -> bool:
    """Tell the right solution from its mirror image, in which the classes are swapped."""
    weights = table_weights(tables)
    return bool(np.sign(weights).sum() + 1e-6 * weights.sum() > 0)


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


class LikelihoodCombiner(BaseCombiner):
    """Combine without labels: estimate each member's accuracy, and refine by EM.

    With the agreement rate this is ``"arimle"`` (Wu et al. 2016), here for any number of classes.
    ``"sml"`` and ``"imle"`` use the spectral estimator without and with EM, ``"isml"`` the
    imbalance estimator and ``"lsml"`` the latent one; those four are for two classes only.

    Most members must beat chance; the others are inverted. Constant members are ignored, and
    identical ones share one vote. With fewer than three distinct members nothing can be
    estimated, and the result is their majority vote.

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

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return False

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Estimate the members' accuracies from their votes."""
        check_count("max_iter", self.max_iter)
        self._roster = Roster(predictions)
        distinct = predictions.take(members=self._roster.distinct)
        _, n_members, n_classes = distinct.shape
        estimator = create("accuracy", self.accuracy)
        if isinstance(estimator, BaseAccuracy):
            estimator.fit(distinct)
        elif n_members < 3:
            estimator = create("accuracy", "agreement").fit(distinct)
        else:
            votes = distinct.votes.astype(int)
            estimator.fit(votes if distinct.present.all() else np.where(votes < 0, np.nan, votes))
        tables = initial_tables(estimator, n_members, n_classes)
        self.accuracy_ = self._roster.spread(np.asarray(estimator.accuracy_), 1 / n_classes)
        self._model = estimator if hasattr(estimator, "_log_likelihood") else None
        self._store(self._roster.share(tables))

        self._counts: Array | None = None
        if self.em and n_members >= 3:
            patterns, repeats = predictions.patterns()
            labels = self._vote_logits(patterns).argmax(axis=1)
            counts = hard_em(
                patterns.take(members=self._roster.distinct), repeats, labels, self.max_iter
            )
            if most_beat_chance(log_confusions(counts)):
                self._count(self._roster.spread(counts, 0.0))
        if self.soft:
            self._floor = probability_floor(predictions)
            power = (centred_logits(predictions, self._floor) ** 2).sum(axis=(0, 2))
            votes_power = predictions.present.sum(axis=0) * (1 - 1 / n_classes)
            self._scale = np.sqrt(votes_power / np.maximum(power, 1e-24))
        self._kept = predictions.probabilities if len(predictions) < WARM_UP else None

    def combine(self, predictions: Predictions) -> Array:
        """Return log-likelihoods, shape (n_trials, n_classes)."""
        if not self.soft:
            return self._vote_logits(predictions)
        # Scaled like centred indicators, the logits can stand in for the votes.
        scores = centred_logits(predictions, self._floor) * self._scale[:, None]
        scores += predictions.present[:, :, None] / predictions.shape[2]
        return apply_tables(scores, self.tables_)

    @available_if(lambda self: self.em)
    def partial_fit(self, X: Any, y: Any = None, classes: Any = None) -> Self:
        """Learn from the next trials of a stream, at a cost that does not grow with it.

        The first 200 trials are kept and refitted. After them, each trial is labelled by the
        current model and added to the confusion counts (incremental EM).

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores.
        y : None
            Ignored.
        classes : array-like, shape (n_classes,), default=None
            All labels. Give them in the first call, unless its votes show every class.

        Returns
        -------
        self : object
            The updated combiner.
        """
        if not hasattr(self, "tables_"):
            if Predictions.read(X, classes).shape[2] < 2:
                raise ValueError("The first votes show one class. Name them all with classes=.")
            return self.fit(X, classes=classes)
        predictions = self._read(X)
        if self._kept is not None:
            seen = np.concatenate([self._kept, predictions.probabilities])
            self.learn(Predictions(seen, self.classes_), np.empty(0))
        elif self._counts is not None:
            labels = self._vote_logits(predictions).argmax(axis=1)
            self._roster.admit(predictions)
            self._count(self._counts + predictions.confusion_counts(labels))
        else:  # Nothing could be estimated so far. Collect a new warm-up.
            self._kept = predictions.probabilities
        return self

    def _count(self, counts: Array) -> None:
        self._counts, self._model = counts, None
        tables = log_confusions(counts)
        self.accuracy_ = np.einsum("mkk->m", np.exp(tables)) / tables.shape[1]
        self._store(tables * self._roster.shares[:, None, None])

    def _store(self, tables: Array) -> None:
        self.tables_, self.weights_ = tables, table_weights(tables)

    def _vote_logits(self, predictions: Predictions) -> Array:
        if self._model is None:
            return table_logits(predictions, self.tables_)
        distinct = predictions.take(members=self._roster.distinct)
        return self._model._log_likelihood(distinct) + tie_breaker(predictions)
