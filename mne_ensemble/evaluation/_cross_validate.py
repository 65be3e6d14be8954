"""The one cross-validation: fit a copy of a model on each fold, and predict the fold's test set."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._core.estimator import with_rate
from .._core.folds import can_hold_out, make_folds
from .._core.labels import draw_by_weight
from .._core.progress import counted
from .._core.scores import as_decision, class_probabilities, safe_log
from .._core.trials import Trials
from .._core.types import Array, Folds
from ..decoding import EnsembleClassifier, TransferEnsemble
from ._folds import FoldPlan

ENSEMBLES = (EnsembleClassifier, TransferEnsemble)
QUICK_BATCH = 5 * 10**6  # values


@dataclass(frozen=True)
class Prediction:
    """What a fitted model says about one batch of test trials."""

    test: Array  # their indices
    probabilities: Array  # shape (trials, classes)
    labels: Array  # shape (trials,)
    decision: Array  # in scikit-learn's shape, for the ROC AUC
    member_scores: Any = None  # an ensemble's, shape (trials, members, classes)


@dataclass(frozen=True)
class FoldResult:
    """A fold's fitted model, and its predictions, with a batch for each session that is tested."""

    model: Any
    train: Array
    batches: list[Prediction]
    fit_time: float  # in seconds

    @cached_property
    def prediction(self) -> Prediction:
        """The batches as one, in the order of the trials."""
        joined = _joined(self.batches)
        arrays: list[Any] = [
            v if v is None else v[joined.test.argsort()] for v in vars(joined).values()
        ]
        return Prediction(*arrays)


@dataclass(frozen=True)
class Sources:
    """Other subjects to train on: their trials, or for each what ``fit_source`` returned.

    With sources, a fold's training trials are the target's calibration trials.
    """

    data: Trials | list[Any]
    labeled: bool = False  # whether the model is given the labels of the calibration trials


def cross_validate(
    model: Any,
    trials: Trials,
    plan: FoldPlan,
    *,
    classes: Array | None = None,
    sources: Sources | None = None,
    trialwise: bool = False,
) -> Iterator[FoldResult]:
    """Yield the result of each fold. No model sees a label of its test trials.

    Given ``classes``, the labels are indices into them. Otherwise the probabilities' columns are
    the sorted labels. With ``trialwise``, each test trial is predicted alone.
    """
    model = with_rate(model, trials.sfreq, trials.tmin)
    labels = np.unique(trials.y) if classes is None else np.arange(len(classes))
    for train, test in counted(plan.folds):
        groups, weights = (v if v is None else v[train] for v in (plan.groups, plan.weights))
        start = perf_counter()
        fitted = fit_model(model, trials.take(train), groups, classes, sources, weights)
        fit_time = perf_counter() - start
        batches = predict_sessions(fitted, trials, test, labels, classes, trialwise)
        yield FoldResult(fitted, train, batches, fit_time)


def predict_sessions(
    fitted: Any,
    trials: Trials,
    test: Array,
    labels: Array,
    classes: Any,
    trialwise: bool = False,
    quick: bool = False,
) -> list[Prediction]:
    """Predict some trials, a session or a trial at a time, with a column for each of ``labels``.

    With ``quick`` the model is asked only for its probabilities, and a long session in parts.
    """
    predict = _from_probabilities if quick else _predict
    sessions, batches = trials.index("subject", "session")[test], []
    for batch in (test[sessions == session] for session in np.unique(sessions)):
        n_parts = -(-len(batch) * trials.X[0].size // QUICK_BATCH) if quick else 1
        parts = np.array_split(batch, len(batch) if trialwise else min(n_parts, len(batch)))
        inputs = ((part, as_input(fitted, trials.take(part), classes)) for part in parts)
        batches.append(_joined([predict(fitted, X, part, labels) for part, X in inputs]))
    return batches


def fit_model(
    model: Any,
    trials: Trials,
    groups: Array | None = None,
    classes: Array | None = None,
    sources: Sources | None = None,
    weights: Array | None = None,
) -> Any:
    """Fit a copy of a model, and pass it whatever it requests, as MOABB's evaluations do.

    A model that takes no ``weights`` gets each trial as often as they say.
    """
    model, offered = clone(model, safe=False), {}
    if weights is not None and not isinstance(model, EnsembleClassifier):
        drawn, weights = draw_by_weight(trials.y, weights), None
        trials, groups = trials.take(drawn), None if groups is None else groups[drawn]
    training = trials if sources is None else sources.data
    if sources is not None and len(trials):
        X_target = as_input(model, trials, classes)
        labeled = {"X_target_labeled": X_target, "y_target_labeled": trials.y}
        offered = labeled if sources.labeled else {"X_target_unlabeled": X_target}
    X, y, by_session = training, None, None
    if isinstance(training, Trials):
        X, y = as_input(model, training, classes), training.y
        if training.metadata is not None:
            offered["subjects"] = training.metadata["subject"].to_numpy()
            offered["sessions"] = training.index("subject", "session")
            by_session = _session_folds(model, training)
        if sources is not None and groups is not None:  # the sources' groups are the subjects
            groups = training.index("subject")
    with config_context(enable_metadata_routing=True):
        requested = get_routing_for_object(model).consumes("fit", set(offered))
        params = {name: offered[name] for name in requested}
        if groups is not None and has_fit_parameter(model, "groups"):
            params["groups"] = groups
        if weights is not None:
            params["sample_weight"] = weights
        if by_session is None:
            model.fit(X, y, **params)
        else:  # the folds are for these trials only, and must not stay in the model
            model.set_params(cv=by_session).fit(X, y, **params).set_params(cv=None)
    return model


def _session_folds(model: Any, trials: Trials) -> Folds | None:
    """Return inner folds of whole sessions, for an ensemble of one person who has several.

    It then prefers the members that hold from one to the next. As groups, a few sessions would be
    too few units for any bound on errors.
    """
    sessions = trials.index("session")
    if (
        not isinstance(model, EnsembleClassifier)
        or model.cv is not None
        or trials.index("subject").any()
    ):
        return None
    return make_folds(trials.y, groups=sessions) if can_hold_out(trials.y, sessions) else None


def as_input(model: Any, trials: Trials, classes: Array | None) -> Any:
    """Return the trials as an array, or as Epochs for a model that needs the channels' names."""
    if is_moabb_classifier(model):  # it reads the stimulus frequencies from the events' names
        return trials.to_epochs([] if classes is None else classes.tolist())
    if getattr(model, "without", None):
        return trials.with_eog().to_epochs()
    return trials.X if getattr(model, "preprocessing", None) is None else trials.to_epochs()


def is_moabb_classifier(model: Any) -> bool:
    """Tell whether this is, or is a pipeline with, one of MOABB's SSVEP classifiers."""
    steps = [step for _, step in getattr(model, "steps", [("", model)])]
    modules = {cls.__module__ for step in steps for cls in type(step).__mro__}
    return "moabb.pipelines.classification" in modules


def held_out_probabilities(predictions: Iterable[Prediction]) -> tuple[Array, Array]:
    """Return the tested trials in order, and their probabilities, shape (tested, classes).

    A trial that several folds test gets the mean.
    """
    tests, probabilities = zip(*((p.test, p.probabilities) for p in predictions), strict=True)
    means = pd.DataFrame(np.concatenate(probabilities)).groupby(np.concatenate(tests)).mean()
    return means.index.to_numpy(), means.to_numpy()


def _predict(model: Any, X: Any, test: Array, labels: Array) -> Prediction:
    scores = model.member_scores(X) if isinstance(model, ENSEMBLES) else None
    if type(model) in ENSEMBLES and np.array_equal(model.classes_, labels):
        probabilities = model.combine_scores(scores)  # one pass through the members serves all
        best, decision = labels[probabilities.argmax(axis=1)], as_decision(safe_log(probabilities))
        return Prediction(test, probabilities, best, decision, scores)
    probabilities = class_probabilities(model, X, labels)
    ranks = hasattr(model, "decision_function")
    decision = model.decision_function(X) if ranks else as_decision(safe_log(probabilities))
    return Prediction(test, probabilities, np.asarray(model.predict(X)), decision, scores)


def _from_probabilities(model: Any, X: Any, test: Array, labels: Array) -> Prediction:
    found = class_probabilities(model, X, labels)
    return Prediction(test, found, labels[found.argmax(axis=1)], as_decision(safe_log(found)))


def _joined(parts: list[Prediction]) -> Prediction:
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    arrays: list[Any] = [None if values[0] is None else np.concatenate(values) for values in fields]
    return Prediction(*arrays)
