"""Measures of abstention and of calibration, and scorers for MOABB and scikit-learn."""

from typing import Any

import numpy as np

from .._core.labels import balanced_weights
from .._core.scores import margins
from .._core.types import Array


def coverage(y_pred: Any) -> float:
    """Return the fraction of the trials that got an answer.

    Parameters
    ----------
    y_pred : masked array, shape (n_trials,)
        Predictions, masked where the decoder abstained.

    Returns
    -------
    coverage : float
        From 0 to 1.
    """
    return float(1 - np.ma.getmaskarray(y_pred).mean())


def weighted_accuracy(y_true: Any, y_pred: Any, abstention_cost: float = 0.5) -> float:
    """Return one, less the error rate, less the cost of the abstentions (Cavrini et al., eq. 9).

    Parameters
    ----------
    y_true : array-like, shape (n_trials,)
        The true labels.
    y_pred : masked array, shape (n_trials,)
        Predictions, masked where the decoder abstained.
    abstention_cost : float, default=0.5
        The cost of an abstention, where an error costs 1.

    Returns
    -------
    score : float
        At most 1.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.
    """
    if np.shape(y_true) != np.shape(y_pred):
        raise ValueError(f"y_true has the shape {np.shape(y_true)}, y_pred {np.shape(y_pred)}.")
    wrong = np.ma.getdata(y_pred) != np.asarray(y_true)
    return float(1 - np.where(np.ma.getmaskarray(y_pred), abstention_cost, wrong).mean())


def risk_coverage_curve(y_true: Any, probabilities: Any, classes: Any) -> tuple[Array, Array]:
    """Trace the error rate among the answers, as ever smaller margins are answered too.

    Parameters
    ----------
    y_true : array-like, shape (n_trials,)
        The true labels.
    probabilities : array-like, shape (n_trials, n_classes)
        The predicted probabilities.
    classes : array-like, shape (n_classes,)
        The labels of their columns.

    Returns
    -------
    coverage : ndarray, shape (n_thresholds,)
        The fraction of trials answered, rising to 1. Equal margins are answered together.
    risk : ndarray, shape (n_thresholds,)
        The error rate among them.
    """
    probabilities = np.asarray(probabilities)
    wrong = np.asarray(classes)[probabilities.argmax(axis=1)] != np.asarray(y_true)
    _, level, counts = np.unique(-margins(probabilities), return_inverse=True, return_counts=True)
    answered = np.cumsum(counts)
    return answered / len(wrong), np.cumsum(np.bincount(level, wrong)) / answered


def calibration_error(y_true: Any, probabilities: Any, classes: Any, n_bins: int = 5) -> float:
    """Return the mean gap between confidence and accuracy, with all classes weighing the same.

    Parameters
    ----------
    y_true : array-like, shape (n_trials,)
        The true labels.
    probabilities : array-like, shape (n_trials, n_classes)
        Probabilities that assume equally likely classes, as the ensembles' do by default.
    classes : array-like, shape (n_classes,)
        The labels of their columns.
    n_bins : int, default=5
        The number of equally full bins of confidence.

    Returns
    -------
    error : float
        The expected calibration error. Sampling noise keeps it above zero for few trials.
    """
    probabilities, y_true = np.asarray(probabilities), np.asarray(y_true)
    confidence = probabilities.max(axis=1)
    right = np.asarray(classes)[probabilities.argmax(axis=1)] == y_true
    gaps = (confidence - right) * balanced_weights(np.unique(y_true, return_inverse=True)[1])
    bins = np.quantile(confidence, np.arange(1, n_bins) / n_bins).searchsorted(confidence)
    return float(np.abs(np.bincount(bins, gaps)).sum())


def weighted_accuracy_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Score trials ``X`` with labels ``y``, shape (n_trials,), by :func:`weighted_accuracy`.

    An abstention costs what the estimator's ``abstention_cost`` says. An estimator that cannot
    abstain gets its accuracy.
    """
    y_pred, cost = _answers(estimator, X)
    return weighted_accuracy(y, y_pred, cost)


def coverage_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Score trials ``X``, shape (n_trials, ...), by :func:`coverage`. ``y`` is ignored."""
    return coverage(_answers(estimator, X)[0])


def risk_coverage_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Score trials ``X`` with labels ``y`` by one less the area under the risk-coverage curve."""
    covered, risk = risk_coverage_curve(y, estimator.predict_proba(X), estimator.classes_)
    return float(1 - np.diff(covered, prepend=0) @ risk)


def _answers(estimator: Any, X: Any) -> tuple[Any, float]:
    if hasattr(estimator, "best_estimator_"):
        return _answers(estimator.best_estimator_, X)
    if hasattr(estimator, "steps"):
        return _answers(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X)
    if hasattr(estimator, "predict_or_abstain"):
        return estimator.predict_or_abstain(X), getattr(estimator, "abstention_cost", None) or 0.0
    return estimator.predict(X), 0.0
