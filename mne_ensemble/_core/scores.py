"""Class scores: reading them from any classifier, and turning them into probabilities."""

from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin

from .types import Array

TINY = 1e-300


def softmax(logits: Array) -> Array:
    """Normalise exponentials along the last axis."""
    # NumPy reduces slowly along a short last axis, so the classes go first.
    by_class = np.array(np.moveaxis(logits, -1, 0), dtype=float, order="C")
    by_class -= by_class.max(axis=0)
    np.exp(by_class, out=by_class)
    by_class /= by_class.sum(axis=0)
    return np.moveaxis(by_class, 0, -1)


def safe_log(probabilities: Array) -> Array:
    """Take logarithms, with zero mapped to a finite value."""
    return np.log(np.maximum(probabilities, TINY))


def centred(probabilities: Array, seen: Any = slice(None)) -> Array:
    """Turn probabilities into logits that sum to zero, with certainty as a large finite value."""
    logits, known = np.zeros_like(probabilities), probabilities[..., seen]
    logs = safe_log(np.where(known > 0, known, 1e-3))
    logits[..., seen] = logs - logs.mean(axis=-1, keepdims=True)
    return logits


def per_class(decision: Array) -> Array:
    """Expand two-class decision values, shape (trials,), to logits, shape (trials, 2)."""
    decision = np.asarray(decision, dtype=float)
    return np.column_stack([-decision, decision]) / 2 if decision.ndim == 1 else decision


def as_decision(logits: Array) -> Array:
    """Give logits scikit-learn's shape: (trials,) for two classes, else (trials, classes)."""
    return logits[:, 1] - logits[:, 0] if logits.shape[1] == 2 else logits


def margins(scores: Array) -> Array:
    """Return the lead of the best class over the second, shape (trials,)."""
    top = np.sort(scores, axis=1)
    return top[:, -1] - top[:, -2]


def class_probabilities(estimator: Any, X: Any, classes: Array) -> Array:
    """Ask any fitted classifier for probabilities, shape (trials, classes).

    Decision values go through a softmax, and bare labels become certainties. A class that the
    estimator never saw has probability zero.
    """
    own = np.asarray(getattr(estimator, "classes_", classes))
    if hasattr(estimator, "predict_proba"):
        scores = np.asarray(estimator.predict_proba(X), dtype=float)
    elif hasattr(estimator, "decision_function"):
        scores = softmax(per_class(estimator.decision_function(X)))
    else:
        scores = (np.asarray(estimator.predict(X))[:, None] == own).astype(float)
        if not scores.any(axis=1).all():
            raise ValueError(f"It predicted labels that are not among {own.tolist()}.")
    if scores.ndim != 2 or scores.shape[1] != len(own):
        raise ValueError(f"It gave scores of shape {scores.shape} for {len(own)} classes.")
    if not np.isfinite(scores).all():
        raise ValueError("It gave NaN or infinite scores.")
    if np.array_equal(own, classes):
        return scores
    column = {label: index for index, label in enumerate(classes.tolist())}
    known = np.array([label in column for label in own.tolist()])
    if not known.all():  # as a frozen model may; given that it is none of those, which is it?
        if known.sum() < 2:
            raise ValueError(f"It knows the classes {own.tolist()}, not {classes.tolist()}.")
        own, scores = own[known], scores[:, known] + TINY
        scores = scores / scores.sum(axis=1, keepdims=True)
    aligned = np.zeros((len(scores), len(classes)))
    aligned[:, [column[label] for label in own.tolist()]] = scores
    return aligned


class LogitClassifierMixin(ClassifierMixin):
    """Derive the three kinds of prediction from one method, so that they always agree."""

    classes_: Array

    def _logits(self, X: Any) -> Array:
        """Return log-probabilities, up to a constant a trial, shape (trials, classes)."""
        raise NotImplementedError

    def predict(self, X: Any) -> Array:
        """Name the most probable class.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...)
            Trials, of the kind given to ``fit``.

        Returns
        -------
        labels : ndarray, shape (n_trials,)
            Labels from ``classes_``.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Array:
        """Estimate the probability of each class.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...)
            Trials, of the kind given to ``fit``.

        Returns
        -------
        probabilities : ndarray, shape (n_trials, n_classes)
            Columns in the order of ``classes_``.
        """
        return softmax(self._logits(X))

    def decision_function(self, X: Any) -> Array:
        """Give a continuous score.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...)
            Trials, of the kind given to ``fit``.

        Returns
        -------
        scores : ndarray, shape (n_trials,) or (n_trials, n_classes)
            For two classes the log-odds of ``classes_[1]``, otherwise one logit a class.
        """
        return as_decision(self._logits(X))
