"""From the results of a pipeline's folds to rows of tables: scores, predictions and weights."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import check_scoring, roc_auc_score

from ..._core.labels import balanced_weights
from ..._core.sampling import sample_of
from ..._core.tables import member_weights
from ..._core.trials import Trials
from ..._core.types import Array
from ...decoding import EnsembleClassifier
from .._cross_validate import ENSEMBLES, FoldResult, Prediction, as_input, held_out_probabilities
from .._folds import FoldPlan
from .._tables import pairwise_disagreement

N_PATTERN_TRIALS = 120  # from which a member's spatial pattern is found

Metric = Callable[[Array, Prediction], float]
# These are computed from the predictions at hand. Any other scorer asks the model again.
METRICS: dict[str, Metric] = {
    "roc_auc": lambda y, p: roc_auc_score(y, p.decision),
    "accuracy": lambda y, p: np.mean(p.labels == y),
    "balanced_accuracy": lambda y, p: balanced_weights(y) @ (p.labels == y),
    # Where each subject has one class: whether its trials together name that class.
    "subject": lambda y, p: float(p.probabilities.mean(axis=0).argmax() == y[0]),
}


def choose_scorers(dataset: Any, paradigm: Any, n_classes: int) -> dict[str, Any]:
    """Return the scorers by name, the main one first: a paradigm object's, or MOABB's usual."""
    scoring: Any = "roc_auc" if n_classes == 2 else "accuracy"
    if paradigm is not None:
        paradigm = copy(paradigm)
        paradigm.prepare_process(dataset)
        paradigm.used_events(dataset)  # only now does it know how many classes it has
        scoring = paradigm.scoring
    if not isinstance(scoring, dict):
        scorers = scoring if isinstance(scoring, list) else [scoring]
        scoring = {one if isinstance(one, str) else "custom": one for one in scorers}
    return {**scoring, "balanced_accuracy": "balanced_accuracy"}


def is_metric(scorer: Any) -> bool:
    """Tell whether a scorer needs only the predictions."""
    return isinstance(scorer, str) and scorer in METRICS


def score_batch(
    result: FoldResult, batch: Prediction, trials: Trials, classes: Array, scorers: dict[str, Any]
) -> dict[str, Any]:
    """Return a row of MOABB's table for one batch of test trials, whose labels are indices."""
    y, scores = trials.y[batch.test], {}
    for name, scorer in scorers.items():
        if is_metric(scorer):
            scores[f"score_{name}"] = float(METRICS[scorer](y, batch))
        else:
            X = as_input(result.model, trials.take(batch.test), classes)
            scores[f"score_{name}"] = float(check_scoring(result.model, scorer)(result.model, X, y))
    return {
        "score": next(iter(scores.values())),
        "time": result.fit_time,
        "samples": len(result.train),
        "samples_test": len(y),
        "n_classes": len(np.unique(y)),
        **scores,
        "session": trials.metadata["session"].iloc[batch.test[0]],
    }


def prediction_table(
    trials: Trials, plan: FoldPlan, classes: Array, predictions: list[Prediction]
) -> pd.DataFrame:
    """Return a row for each tested trial, indexed by the trial."""
    tested, probabilities = held_out_probabilities(predictions)
    related = None if plan.dependence is None else plan.dependence.groups
    groups = related if plan.groups is None else plan.groups
    table = trials.metadata[["session", "run"]].assign(
        trial=trials.metadata.groupby(["session", "run"]).cumcount(),
        group=np.arange(len(trials)) if groups is None else groups,
        label=classes[trials.y],
    )
    table = table.iloc[tested].assign(predicted=classes[probabilities.argmax(axis=1)])
    return table.join(pd.DataFrame(probabilities, tested, [f"p_{name}" for name in classes]))


def pattern_table(model: EnsembleClassifier, trials: Trials) -> pd.DataFrame:
    """Return the members' spatial patterns in the first session of some trials."""
    first = np.flatnonzero(trials.index("session") == 0)
    patterns = model.patterns(
        as_input(model, trials.take(sample_of(first, N_PATTERN_TRIALS)), None)
    )
    table = pd.DataFrame(patterns.round(3), model.member_names_, model.ch_names_ or trials.channels)
    return table.rename_axis(index="member", columns="channel").stack().reset_index(name="value")


def describe_ensemble(result: FoldResult, trials: Trials, notes: dict[str, list[Any]]) -> None:
    """Add an ensemble's weights and its members' disagreement, and once its patterns, to notes."""
    model = result.model
    if not isinstance(model, ENSEMBLES):
        return
    for batch in result.batches:
        scores, y = batch.member_scores, trials.y[batch.test]
        notes["members"].append(member_weights(model))
        notes["diversity"].append(pairwise_disagreement(model.member_names_, scores, y))
    if isinstance(model, EnsembleClassifier) and not notes["patterns"] and trials.X.ndim == 3:
        notes["patterns"].append(pattern_table(model, trials))


def empty_notes() -> dict[str, list[pd.DataFrame]]:
    """Return a list for each table that describes an ensemble's folds."""
    names = "members", "diversity", "patterns", "additions", "addition_trials"
    return {name: [] for name in names}
