"""The base of the classifiers that take epochs, and learn their own spatial filters."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy.linalg.blas import zherk
from sklearn.utils.validation import check_is_fitted

from .._core.calibration import calibration_slope
from .._core.estimator import Estimator
from .._core.folds import make_folds
from .._core.inputs import read_trials
from .._core.labels import check_labels, encode_labels
from .._core.options import require_rate
from .._core.scores import LogitClassifierMixin, softmax
from .._core.types import Array, Folds


class EpochsClassifier(LogitClassifierMixin, Estimator):
    """Split the trials into bands without labels, learn a model of each, and add their scores.

    The bands are made once, and only the models are refitted for held-out scores. Those scores
    also calibrate the probabilities.
    """

    # More inner folds than this cost time, and change little.
    max_folds: ClassVar[int] = 5

    sfreq: float | None

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from trials.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_times), or Epochs
            The trials, unfiltered or in a wide band.
        y : array-like, shape (n_trials,)
            Their labels.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        y = check_labels(y, len(read_trials(X).X))
        self.fit_out_of_fold(X, y, make_folds(y, self.max_folds))
        return self

    def fit_out_of_fold(self, X: Any, y: Any, folds: Folds) -> Array:
        """Fit, and return out-of-fold probabilities, shape (n_trials, n_classes)."""
        trials = read_trials(X)
        if trials.kind != "epochs":
            raise ValueError(f"{type(self).__name__} needs epochs, but X is a {trials.kind} array.")
        self.classes_, codes = encode_labels(check_labels(y, len(trials.X)))
        self.sfreq_ = require_rate(self.sfreq if trials.info is None else trials.info["sfreq"])
        self._shape = trials.X.shape[1:]
        bands = self._learn_bands(trials.X)
        learners = [self._learner(band) for band in bands]
        indicators = np.eye(len(self.classes_))[codes]
        logits = np.zeros(indicators.shape)
        for train, test in folds:
            known = indicators * np.bincount(train, minlength=len(codes))[:, None]
            seen = np.flatnonzero(known.any(axis=0))
            if len(seen) > 1:
                models = [learn(known[:, seen]) for learn in learners]
                logits[np.ix_(test, seen)] = self._score(models, [band[test] for band in bands])
        self._models = [learn(indicators) for learn in learners]
        self.slope_ = calibration_slope(logits, codes)
        return softmax(self.slope_ * logits)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self, "slope_")
        trials = read_trials(X)
        rate = self.sfreq_ if trials.info is None else trials.info["sfreq"]
        if trials.X.shape[1:] != self._shape or not np.isclose(rate, self.sfreq_, rtol=1e-4):
            raise ValueError("X has other channels, another length or another rate than in fit.")
        return self.slope_ * self._score(self._models, self._bands(trials.X))

    def _learn_bands(self, data: Array) -> list[Array]:
        """Learn whatever :meth:`_bands` needs, and return its result."""
        return self._bands(data)

    def _bands(self, data: Array) -> list[Array]:
        """Return an array for each band, with a row a trial."""
        raise NotImplementedError

    def _learner(self, band: Array) -> Callable[[Array], Any]:
        """Return :meth:`_learn` for one band. Work that all folds share belongs here."""
        return partial(self._learn, band)

    def _learn(self, band: Array, indicators: Array) -> Any:
        """Return a band's model. Trials whose row of (trials, classes) is zero are held out."""
        raise NotImplementedError

    def _score(self, models: list[Any], bands: list[Array]) -> Array:
        """Return a score for each trial and class."""
        raise NotImplementedError


def class_means(values: Array, indicators: Array) -> Array:
    """Average the first axis by class, given indicators of shape (trials, classes)."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    # Seen as real numbers, complex ones need only a real product.
    means = (indicators / indicators.sum(axis=0)).T @ flat.view(float)
    return means.view(values.dtype).reshape(-1, *values.shape[1:])


def scatter(values: Array) -> Array:
    """Sum the outer products of the channels, from shape (trials, channels, samples)."""
    rows = values.swapaxes(0, 1).reshape(values.shape[1], -1)
    if rows.dtype.kind != "c":
        return rows @ rows.T
    upper = zherk(1.0, rows.T, trans=2).conj()  # half the work of a plain product
    return upper + np.triu(upper, 1).conj().T
