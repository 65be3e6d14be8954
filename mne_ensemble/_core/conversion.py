"""Fitting a classifier that wants class indices or single precision, or has no ``classes_``."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .failures import reason_of
from .scores import TINY, class_probabilities
from .storage.stored import Stored
from .types import Array


class Converted(Stored):
    """A classifier behind the conversions that it needs."""

    def __init__(self, classifier: Any, classes: Array, indices: bool, single: bool) -> None:
        self.classes_ = classes
        self.classifier, self.indices, self.single = classifier, indices, single

    def fit(self, X: Array, y: Array, **params: Any) -> Self:
        """Fit it. Of ``params``, a transfer's extra trials and labels are converted too."""
        params = {k: self._input(v) if k.startswith("X") else v for k, v in params.items()}
        params = {k: self._labels(v) if k.startswith("y") else v for k, v in params.items()}
        self.classifier.fit(self._input(X), self._labels(y), **params)
        return self

    def tried(self, X: Array) -> Self:
        """Return itself if it can score two trials."""
        self.predict_proba(X[:2])
        return self

    def predict_proba(self, X: Array) -> Array:
        """Return probabilities, shape (trials, classes)."""
        X, n_classes = self._input(X), len(self.classes_)
        if self.indices and hasattr(self.classifier, "predict_proba"):
            scores = np.asarray(self.classifier.predict_proba(X), dtype=float)
            if scores.ndim == 2 and scores.shape[1] >= n_classes:
                # A network has an output for each class, also where a fold lacks one.
                scores = scores[:, :n_classes] + TINY
                return scores / scores.sum(axis=1, keepdims=True)
        return class_probabilities(self.classifier, X, self._labels(self.classes_))

    def _input(self, X: Array) -> Array:
        return np.array(X, dtype=np.float32, order="C") if self.single else X.copy()

    def _labels(self, y: Array) -> Array:
        return self.classes_.searchsorted(y).astype(np.int64) if self.indices else y


def fit_classifier(unfitted: Any, X: Array, y: Array, frozen: bool, **params: Any) -> Any:
    """Return a fitted copy: of the classifier itself if it can, or else behind conversions.

    A ``frozen`` one was trained on other labels, so class indices would be a guess.
    """
    classes, errors = np.unique(y), []
    try:
        fitted = clone(unfitted, safe=False)
        fitted.fit(X, y, **params)
        if frozen and hasattr(fitted, "predict"):
            fitted.predict(X[:2].copy())
        if frozen or _names_its_classes(fitted, classes):
            return fitted
        if not hasattr(fitted, "classes_"):
            return Converted(fitted, classes, False, False).tried(X)
    except Exception as error:
        errors.append(error)
    for indices, single in [(False, True)] if frozen else [(True, False), (True, True)]:
        try:
            converted = Converted(clone(unfitted, safe=False), classes, indices, single)
            return converted.fit(X, y, **params).tried(X)
        except Exception as error:
            errors.append(error)
    if str(errors[-1]) == str(errors[0]):
        raise errors[0]
    # The fault that matters may show only after the conversions.
    raise ValueError(
        f"{reason_of(errors[0])} With {'' if frozen else 'class indices and '}float32: "
        f"{reason_of(errors[-1])}"
    ) from errors[-1]


def _names_its_classes(fitted: Any, classes: Array) -> bool:
    """Tell whether ``classes_`` holds the labels, and not numbers of the classifier's own."""
    own = getattr(fitted, "classes_", None)
    return own is not None and set(classes.tolist()) <= set(np.ravel(own).tolist())
