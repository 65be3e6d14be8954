"""The base of the built-in features: trial-by-trial work first, then what is learned."""

from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.estimator import Estimator
from .._core.inputs import read_trials
from .._core.sampling import sample_of
from .._core.signals import Segment, Signals
from .._core.types import Array


def typical_mean(features: Array, strided: bool = False) -> Array:
    """Average the trials within three times the median distance of the median: no artefacts."""
    flat = features.reshape(len(features), -1)
    sample = flat[:: 1 + len(flat) // 64] if strided else sample_of(flat, 64)
    distance = np.linalg.norm(flat - np.median(sample, axis=0), axis=1)
    return features[distance <= 3 * np.median(distance)].mean(axis=0)


class Feature(TransformerMixin, Estimator):
    """A transformer of epochs that declares its fast paths to the fitting engine."""

    # Fitting ignores the labels, so one fit can serve all the inner folds.
    label_free: ClassVar[bool] = True
    # The class is told by the waveform, and not by its power. Spatial patterns depend on that.
    phase_locked: ClassVar[bool] = False
    # Features stored in formats 1 and 2 sample every k-th trial, and so predict as they did.
    _strided = False

    center_: Array

    @property
    def recenters_fully(self) -> bool:
        """Whether :meth:`recenter` keeps nothing of an earlier fit, and so needs none."""
        return type(self)._relearn is Feature._relearn

    def prepare(self, segment: Segment) -> Array:
        """Do the work in which each trial is on its own. The result has a row a trial."""
        raise NotImplementedError

    def fit_prepared(self, prepared: Array, y: Any = None) -> Self:
        """Learn from rows of what :meth:`prepare` returned."""
        self.prepared_shape_ = prepared.shape[1:]
        self._learn(prepared, y)
        return self

    def transform_prepared(self, prepared: Array) -> Array:
        """Turn rows of what :meth:`prepare` returned into features, shape (n_trials, n)."""
        features = self._extract(prepared)
        return features - self.center_ if hasattr(self, "center_") else features

    def recenter(self, prepared: Array) -> tuple[Self, Array]:
        """Return a copy that takes these trials as its origin, and their features."""
        twin = copy(self)
        twin._relearn(prepared)
        features = twin._extract(prepared)
        twin.center_ = typical_mean(features, self._strided)
        return twin, features - twin.center_

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from trials.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_times), or Epochs
            The trials, already filtered.
        y : array-like, shape (n_trials,), default=None
            The labels, for features that use them.

        Returns
        -------
        self : object
            The fitted feature.
        """
        return self.fit_prepared(self._prepare_input(X), y)

    def transform(self, X: Any) -> Array:
        """Extract the features.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_times), or Epochs
            The trials, already filtered.

        Returns
        -------
        features : ndarray, shape (n_trials, n_features)
            One row a trial.
        """
        check_is_fitted(self)
        prepared = self._prepare_input(X)
        if prepared.shape[1:] != self.prepared_shape_:
            raise ValueError("X has other channels or another length than it had in fit.")
        return self.transform_prepared(prepared)

    def _learn(self, prepared: Array, y: Any) -> None:
        pass

    def _relearn(self, prepared: Array) -> None:
        self._learn(prepared, None)

    def _extract(self, prepared: Array) -> Array:
        return prepared.reshape(len(prepared), -1)

    def _prepare_input(self, X: Any) -> Array:
        trials = read_trials(X)
        sfreq = getattr(self, "sfreq", None) if trials.info is None else trials.info["sfreq"]
        return self.prepare(Signals(trials.X, sfreq, trials.kind).segment())

    def _require(self, segment: Segment, *kinds: str) -> None:
        if segment.kind not in kinds:
            raise ValueError(
                f"{type(self).__name__} needs {' or '.join(kinds)}, "
                f"but X holds a {segment.kind} array."
            )
