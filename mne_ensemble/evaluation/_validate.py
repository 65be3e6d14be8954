"""Fitting one model on all trials, with a cross-validated score and an audit."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

from .._core.abstention import mask_uncertain
from .._core.labels import balanced_weights, encode_labels
from .._core.progress import steps
from .._core.scores import safe_log
from .._core.trials import Trials
from .._core.types import Interval
from .._core.warnings import silenced, warn
from ..decoding import EnsembleClassifier
from ._audit.audit import audit_predictions
from ._audit.checks import EYES_REMOVED
from ._audit.people import audit_people
from ._audit.probes import Outcome
from ._cross_validate import cross_validate, fit_model, held_out_probabilities
from ._folds import check_folds, plan_folds, plan_people
from ._pipelines import default_band


def fit_and_validate(
    model: Any, trials: Trials, wide: Interval, folds: Any, seed: int, people: Any = None
) -> Any:
    """Return a fitted copy of an ensemble, with ``validation_``: see :func:`mne_ensemble.fit`.

    One that has no band, and whose members do not filter by themselves, gets the ``wide`` one.
    ``people`` is a table of facts on the recordings, if the person is the unit.
    """
    if band := default_band(model, wide):
        model = clone(model).set_params(preprocessing=replace(model.preprocessing, band=band))
    way, n_folds = check_folds(folds, None)
    people = people if way == "auto" and isinstance(model, EnsembleClassifier) else None
    plan = (
        plan_folds(trials, way, n_folds, seed) if people is None else plan_people(trials, n_folds)
    )
    with steps(len(plan.folds) + 1, len(plan.folds)) as advance:
        predictions, answered = [], []
        with silenced():  # the final model warns of whatever is true of it
            for result in cross_validate(model, trials, plan):
                predictions.append(prediction := result.prediction)
                threshold = result.model.threshold_
                unsure = mask_uncertain(
                    prediction.probabilities, np.unique(trials.y), threshold
                ).mask
                answered += (prediction.labels == trials.y[prediction.test])[~unsure].tolist()
        advance()
        fitted = fit_model(model, trials, plan.groups, weights=plan.weights)
    tested, probabilities = held_out_probabilities(predictions)
    classes, codes = encode_labels(trials.y[tested])
    given = {"eyes": EYES_REMOVED} if getattr(model, "without", None) else {}
    band = model.preprocessing.band
    if people is None:
        findings = audit_predictions(trials.filtered(band), plan, tested, probabilities, **given)
    else:
        overall = Outcome(safe_log(probabilities), codes, plan.groups)
        findings = audit_people(trials, band, overall, people, **given)
    fitted.validation_ = {
        "balanced_accuracy": float(
            balanced_weights(codes, plan.weights) @ Outcome(safe_log(probabilities), codes).right
        ),
        "chance": 1 / len(classes),
        "roc_auc": float(roc_auc_score(codes, probabilities[:, 1])) if len(classes) == 2 else None,
        "coverage": len(answered) / sum(len(prediction.test) for prediction in predictions),
        "error_answered": 1 - float(np.mean(answered)) if answered else None,
        "folds": plan.note,
        "audit": findings.loc[findings["flagged"], "message"].to_dict(),
    }
    if plan.warn:
        warn(plan.note)
    for check, message in fitted.validation_["audit"].items():
        warn(f"Audit, {check}: {message}")
    return fitted
