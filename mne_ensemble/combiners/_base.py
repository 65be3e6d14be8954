"""The base of the combiners: it reads votes or scores, so that a method is just its formula."""

from collections.abc import Sequence
from inspect import signature
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.estimator import Estimator
from .._core.labels import check_groups, check_labels, check_weights, draw_by_weight, encode_labels
from .._core.predictions import Predictions
from .._core.scores import LogitClassifierMixin
from .._core.types import Array

TIE_BREAK = 1e-6


class BaseCombiner(LogitClassifierMixin, Estimator):
    """A classifier of the members' predictions. Subclasses write ``learn`` and ``combine``.

    Attributes
    ----------
    supervised : bool
        Whether ``fit`` needs labels.
    classes_ : ndarray, shape (n_classes,)
        The labels.
    member_names_ : list of str
        As given to ``fit``, a DataFrame's columns, or the members' positions.
    member_priors_ : ndarray, shape (n_members,)
        How promising each member was beforehand, relative to the others.
    """

    _teams: Array | None = None

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels."""
        return True

    @property
    def member_teams_(self) -> Array | None:
        """As given to ``fit``, shape (n_members, n_teams), or ``None``."""
        if not hasattr(self, "classes_"):
            raise AttributeError("member_teams_ is set by fit.")
        return self._teams

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Set the fitted attributes.

        If it has the parameters ``groups`` or ``sample_weight``, it gets those of ``fit``.

        Parameters
        ----------
        predictions : Predictions
            The members' output, of shape (n_trials, n_members, n_classes).
        y : ndarray, shape (n_trials,)
            The index of each trial's class. It is empty unless the combiner is supervised.
        """

    def combine(self, predictions: Predictions) -> Array:
        """Fuse the members' output.

        Parameters
        ----------
        predictions : Predictions
            The members' output, of shape (n_trials, n_members, n_classes).

        Returns
        -------
        logits : ndarray, shape (n_trials, n_classes)
            Log-probabilities, up to a constant a trial.
        """
        raise NotImplementedError

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        classes: Any = None,
        member_names: Sequence[str] | None = None,
        member_priors: Any = None,
        member_teams: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
    ) -> Self:
        """Learn how to combine.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores, on trials that they were not trained on. ``None``,
            NaN and masked entries are missing votes, as is a -1 that ``y`` or ``classes`` lack.
        y : array-like, shape (n_trials,), default=None
            The true labels. An unsupervised combiner takes only the classes' names from them.
        classes : array-like, shape (n_classes,), default=None
            All labels, in the order of the scores' last axis. By default those in ``y`` or the
            votes, sorted.
        member_names : sequence of str, default=None
            The members' names.
        member_priors : array-like, shape (n_members,), default=None
            Positive prior odds that each member is useful. The default combiner heeds them.
        member_teams : array-like, shape (n_members, n_teams), default=None
            Each member's fixed weight within groups of members, such as a transfer's sources.
            The default combiner then learns a weight for each team only.
        groups : array-like, shape (n_trials,), default=None
            Trials of one group stay together in any folds that the combiner makes.
        sample_weight : array-like, shape (n_trials,), default=None
            How much each trial counts. Unless the method has a formula for weights, trials are
            repeated and left out in proportion to them.

        Returns
        -------
        self : object
            The fitted combiner.
        """
        labels = check_labels(y, len(X)) if self.supervised or y is not None else None
        if self.supervised and labels is not None:
            encode_labels(labels)
        predictions = Predictions.read(X, classes, labels=labels)
        n_members = predictions.shape[1]
        self.classes_, self._logit_members = predictions.classes, predictions._logits
        self._columns = list(map(str, X.columns)) if hasattr(X, "columns") else None
        names = self._columns if member_names is None else member_names
        self.member_names_ = [str(name) for name in (range(n_members) if names is None else names)]
        priors = np.ones(n_members) if member_priors is None else member_priors
        self.member_priors_ = np.asarray(priors, dtype=float)
        self._teams = None if member_teams is None else np.asarray(member_teams, dtype=float)
        if not len(self.member_names_) == len(self.member_priors_) == n_members:
            raise ValueError(f"Give a name and a prior for each of the {n_members} members.")

        codes = np.empty(0, dtype=int)
        if self.supervised and labels is not None:
            matches = labels[:, None] == self.classes_
            if not matches.any(axis=1).all():
                raise ValueError(f"y has labels beyond the classes {self.classes_.tolist()}.")
            codes = matches.argmax(axis=1)
        if len(self.classes_) > 1:
            n_trials = len(predictions)
            groups, weights = check_groups(groups, n_trials), check_weights(sample_weight, n_trials)
            self._learn(predictions, codes, groups, weights)
        return self

    def _learn(self, predictions: Predictions, y: Array, groups: Any, weights: Any) -> None:
        """Call ``learn`` with what it asks for. If it takes no weights, trials are redrawn."""
        asked = signature(self.learn).parameters
        if weights is not None and "sample_weight" not in asked:
            drawn = draw_by_weight(y if len(y) else np.zeros(len(weights)), weights)
            predictions, y = predictions.take(drawn), y[drawn] if len(y) else y
            groups = drawn if groups is None else groups[drawn]  # copies stay together
        context = {"groups": groups, "sample_weight": weights}
        self.learn(predictions, y, **{name: context[name] for name in context if name in asked})

    def _read(self, X: Any) -> Predictions:
        check_is_fitted(self, "classes_")
        if self._columns is not None and hasattr(X, "columns"):
            columns = list(map(str, X.columns))
            if sorted(columns) != sorted(self._columns):
                raise ValueError(
                    f"The columns are {columns}, but in fit they were {self._columns}."
                )
            if columns != self._columns:
                X = X.iloc[:, [columns.index(name) for name in self._columns]]
        predictions = Predictions.read(X, self.classes_, logits=self._logit_members)
        if predictions.shape[1] != len(self.member_names_):
            raise ValueError(
                f"There are {predictions.shape[1]} members, but in fit there were "
                f"{len(self.member_names_)}."
            )
        return predictions

    def _logits(self, X: Any) -> Array:
        predictions = self._read(X)
        if len(self.classes_) == 1:
            return np.zeros((len(predictions), 1))
        return self.combine(predictions)


def weighted_sum(values: Array, weights: Array) -> Array:
    """Sum (trials, members, classes) over the members, with a weight each."""
    n_classes = values.shape[2]
    if n_classes > 8:
        return weights @ values
    # One large product with mostly empty tables is faster than many tiny ones.
    return apply_tables(values, weights[:, None, None] * np.eye(n_classes))


def apply_tables(values: Array, tables: Array) -> Array:
    """Sum over the members what each vote says for each class.

    ``tables`` has the shape (members, true classes, voted classes).
    """
    return values.reshape(len(values), -1) @ tables.mT.reshape(-1, tables.shape[1])


def tie_breaker(predictions: Predictions) -> Array:
    """Return a tiny multiple of the mean probability, which orders trials with equal votes."""
    n_members = predictions.shape[1]
    return weighted_sum(predictions.probabilities, np.full(n_members, TIE_BREAK / n_members))


def table_logits(predictions: Predictions, tables: Array) -> Array:
    """Apply tables to the votes, and break ties."""
    _, n_members, n_classes = predictions.shape
    if predictions.hard:  # the votes are the probabilities, so one pass does both
        return apply_tables(predictions.one_hot, tables + TIE_BREAK / n_members * np.eye(n_classes))
    return apply_tables(predictions.one_hot, tables) + tie_breaker(predictions)
