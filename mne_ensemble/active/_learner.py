"""The active learner: ask for labels, take them, and refit."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._core.estimator import Estimator, with_rate
from .._core.inputs import (
    amplitude,
    count_trials,
    read_trials,
    same_rate,
    unit_factor,
    without_rejected,
)
from .._core.labels import check_labels
from .._core.match_training import crop_like, warn_of_bad_channels, warn_of_differences
from .._core.options import check_count
from .._core.overlap import trial_ids
from .._core.scores import LogitClassifierMixin, class_probabilities, safe_log
from .._core.storage.file import SaveMixin
from .._core.types import Array
from .._host.registry import create
from ._pool import Pool


class ActiveLearner(SaveMixin, LogitClassifierMixin, Estimator):
    """Choose which trials to label, so that fewer labels are needed.

    Parameters
    ----------
    estimator : estimator, str or dict, default="chen"
        Any classifier that gives class scores, or a classifier's name. The default is
        :func:`~mne_ensemble.active.chen_pipeline`. It is refitted after every :meth:`teach`. With
        a :class:`TransferEnsemble`, ``fit`` takes the source subjects, and the learner starts
        from no target labels.
    strategy : str, dict or object, default="nacd"
        The query strategy.
    random_state : int, default=0
        Seeds random choices.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels seen so far.
    estimator_ : estimator or None
        The fitted model. It is ``None`` until two classes are known; until then the queries are
        random, and the one known class is predicted.
    X_labeled_ : ndarray, shape (n_labeled, ...)
        The labelled trials.
    y_labeled_ : ndarray, shape (n_labeled,)
        Their labels.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """

    _components = ("estimator", "strategy")

    def __init__(
        self, estimator: Any = "chen", strategy: Any = "nacd", *, random_state: Any = 0
    ) -> None:
        self.estimator = estimator
        self.strategy = strategy
        self.random_state = random_state

    def fit(self, X: Any, y: Any, *, subjects: Any = None, X_target_unlabeled: Any = None) -> Self:
        """Start from the first labelled trials, forgetting any others.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            Epochs, covariances or features. For a transfer model, the source subjects'.
        y : array-like, shape (n_trials,)
            Their labels. They may lack classes.
        subjects : array-like, shape (n_trials,), default=None
            For a transfer model, whose trial each one is.
        X_target_unlabeled : array-like, shape (n_unlabeled, ...), or Epochs, default=None
            For a transfer model, the new subject's pool, by which it is aligned.

        Returns
        -------
        self : object
            The fitted learner.
        """
        X, y, subjects = without_rejected(X, y, subjects)
        return self._begin(X, y, subjects, X_target_unlabeled, slice(None))

    def _begin(self, X: Any, y: Any, subjects: Any, X_target_unlabeled: Any, known: slice) -> Self:
        create("query", self.strategy)
        trials = read_trials(X, min_trials=0)
        self._info, self._shape = trials.info, trials.X.shape[1:]
        self._tmin = trials.tmin
        self._amplitude = amplitude(trials.X) if trials.X.ndim == 3 and len(trials.X) else 0.0
        self._columns = list(X.columns) if hasattr(X, "columns") else None
        self._seed = int(check_random_state(self.random_state).randint(2**31))
        self._transfer = has_fit_parameter(self._new_estimator(), "X_target_labeled")
        data, labels = trials.X[known].copy(), check_labels(y, len(trials.X[known])).copy()
        if self._transfer:
            self._sources = data, labels, None if subjects is None else np.array(subjects)
            self._unlabeled = self._read(X_target_unlabeled).copy()
            data, labels = data[:0], labels[:0]
        elif subjects is not None or X_target_unlabeled is not None:
            raise ValueError("subjects and X_target_unlabeled are for a TransferEnsemble.")
        return self._refit(data, labels)

    def query(self, X_pool: Any, batch_size: int | None = None) -> Array:
        """Choose the trials to label next. This changes no state.

        Trials that are labelled already are passed over, so the same pool can be offered in every
        round. They are recognised by their values. A learner that has no label yet, fitted or not,
        asks at random.

        Parameters
        ----------
        X_pool : array-like, shape (n_pool, ...), Epochs or list of Epochs
            The candidates.
        batch_size : int, default=None
            How many to ask for. By default two for each class, as in Chen et al. (2014).

        Returns
        -------
        indices : ndarray of int, shape (at most batch_size,)
            Distinct indices into the pool. It is empty only when no candidate is left.
        """
        if not self.__sklearn_is_fitted__():
            return clone(self)._start(X_pool).query(X_pool, batch_size)
        batch_size = 2 * max(2, len(self.classes_)) if batch_size is None else batch_size
        check_count("batch_size", batch_size, 0)
        data = self._read(X_pool)
        free = _new_trials(data, self.X_labeled_)
        batch_size = min(batch_size, len(free))
        rng = np.random.default_rng([self._seed, len(self.y_labeled_)])
        if not batch_size or self.estimator_ is None:
            return rng.permutation(free)[:batch_size]

        codes = self.classes_.searchsorted(self.y_labeled_)
        pool = Pool(
            data[free], self.X_labeled_, codes, self.classes_, self.estimator_, rng, self._wrap
        )
        strategy = create("query", self.strategy)
        chosen = np.asarray(strategy.select(pool, batch_size))
        if not 0 < len(np.intersect1d(chosen, range(len(free)))) == chosen.size <= batch_size:
            raise ValueError(
                f"{type(strategy).__name__}.select must return 1 to {batch_size} distinct indices "
                f"below {len(free)}; got {chosen.tolist()}."
            )
        return free[chosen]

    def teach(self, X: Any, y: Any) -> Self:
        """Add labelled trials and refit. If that fails, the learner is unchanged.

        Parameters
        ----------
        X : array-like, shape (n_new, ...), Epochs or list of Epochs
            The trials.
        y : array-like, shape (n_new,)
            Their labels. A new class is welcome.

        Returns
        -------
        self : object
            The updated learner.
        """
        if not self.__sklearn_is_fitted__():
            self._start(X)
        X, y = without_rejected(X, y)
        data = self._read(X)
        labels = check_labels(np.atleast_1d(y), len(data))
        if not len(data):
            return self
        if len(self.classes_) and isinstance(labels[0], str) != isinstance(self.classes_[0], str):
            raise ValueError(f"The labels {labels.tolist()} are not of the kind {self.classes_}.")
        if len(self.y_labeled_):
            labels = np.concatenate([self.y_labeled_, labels])
        return self._refit(np.concatenate([self.X_labeled_, data]), labels)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def _start(self, X: Any) -> Self:
        """Begin without any label, on trials like these."""
        if has_fit_parameter(create("classifier", self.estimator), "X_target_labeled"):
            check_is_fitted(self, msg="A transfer model needs its sources first. Call fit.")
        return self._begin(X, np.empty(0), None, None, slice(0))

    def _refit(self, data: Array, labels: Array) -> Self:
        classes, model = np.unique(labels), None
        if self._transfer:
            sources, source_labels, subjects = self._sources
            unlabeled = self._unlabeled[_new_trials(self._unlabeled, data)]
            model = self._new_estimator().fit(
                self._wrap(sources),
                source_labels,
                subjects=subjects,
                X_target_unlabeled=self._wrap(unlabeled) if len(unlabeled) else None,
                X_target_labeled=self._wrap(data) if len(data) else None,
                y_target_labeled=labels if len(data) else None,
            )
            classes = model.classes_
        elif len(classes) > 1:
            model = self._new_estimator().fit(self._wrap(data), labels)
        self.X_labeled_, self.y_labeled_ = data, labels
        self.classes_, self.estimator_ = classes, model
        return self

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self)
        data = self._read(X)
        if not len(self.classes_):
            raise ValueError("The learner knows no label yet. Teach it some first.")
        if self.estimator_ is None or not len(data):
            return np.zeros((len(data), len(self.classes_)))
        return safe_log(class_probabilities(self.estimator_, self._wrap(data), self.classes_))

    def _new_estimator(self) -> Any:
        model = create("classifier", self.estimator)
        return model if self._info is None else with_rate(model, self._info["sfreq"], self._tmin)

    def _read(self, X: Any) -> Array:
        if X is None or not count_trials(X):
            return np.empty((0, *self._shape))
        if (
            self._columns is not None
            and list(getattr(X, "columns", self._columns)) != self._columns
        ):
            raise ValueError(f"The columns must be those of fit, in their order: {self._columns}.")
        trials = read_trials(X, None if self._info is None else self._info["ch_names"])
        if trials.X.shape[1:] != self._shape:
            raise ValueError(
                f"A trial has the shape {trials.X.shape[1:]}, but in fit it had {self._shape}."
            )
        if trials.info and self._info and not same_rate(trials.info["sfreq"], self._info["sfreq"]):
            raise ValueError(
                f"The Epochs must be sampled at {self._info['sfreq']:g} Hz, as in fit."
            )
        if trials.info and self._info:
            crop_like(trials, self._tmin, self._shape[1])
            warn_of_differences(trials.info, self._info)
            warn_of_bad_channels(trials)
        return trials.X * unit_factor(trials.X, self._amplitude)

    def _wrap(self, data: Array) -> Any:
        """Give an ensemble its rate and channels back, as Epochs without the events."""
        if self._info is None or not hasattr(self.estimator, "member_scores"):
            return data
        import mne

        return mne.EpochsArray(data, self._info, tmin=self._tmin, proj=False, verbose="error")


def _new_trials(pool: Array, known: Array) -> Array:
    """Return the indices of the pool's trials that are no copies of known or of earlier ones."""
    first = np.unique(trial_ids(np.concatenate([known, pool])), return_index=True)[1]
    return np.sort(first[first >= len(known)]) - len(known)
