"""Fit and query any combiner, whether or not it derives from ``BaseCombiner``."""

from inspect import signature
from typing import Any

import numpy as np

from .._host.registry import create
from .folds import make_folds
from .labels import draw_by_weight
from .scores import LogitClassifierMixin, class_probabilities, safe_log
from .types import Array, Folds


def fit_combiner(spec: Any, scores: Any, y: Array | None, **context: Any) -> Any:
    """Build a combiner and fit it, with as much of the context as its ``fit`` asks for."""
    combiner = create("combiner", spec)
    accepted = signature(combiner.fit).parameters
    if (
        y is not None
        and context.get("sample_weight") is not None
        and "sample_weight" not in accepted
    ):
        drawn = draw_by_weight(y, context["sample_weight"])
        scores, y, context = scores[drawn], y[drawn], of_trials(context, drawn)
    context = {name: value for name, value in context.items() if name in accepted}
    if y is None:
        combiner.fit(scores, **context)
    else:
        combiner.fit(scores, y, **context)
    return combiner


def of_trials(context: dict[str, Any], trials: Array) -> dict[str, Any]:
    """Return the context of some of the trials."""
    own = {key: context.get(key) for key in ("groups", "sample_weight")}
    return {**context, **{key: values[trials] for key, values in own.items() if values is not None}}


def combiner_logits(combiner: Any, scores: Any, classes: Array) -> Array:
    """Return a fitted combiner's logits, shape (trials, classes)."""
    if isinstance(combiner, LogitClassifierMixin):
        return combiner._logits(scores)
    if np.array_equal(getattr(combiner, "classes_", []), range(len(classes))):
        classes = combiner.classes_  # fitted without labels, it can only have numbered them
    try:
        return safe_log(class_probabilities(combiner, scores, classes))
    except ValueError as error:
        raise ValueError(f"The combiner {type(combiner).__name__} failed. {error}") from error


def adapts_to(combiner: Any, n_trials: int) -> bool:
    """Tell whether a combiner wants to be fitted anew on an unlabelled batch of this size."""
    min_batch = getattr(combiner, "min_batch", None)
    return min_batch is not None and n_trials >= min_batch


def comparable_logits(combiner: Any, scores: Any, classes: Array) -> Array:
    """Return logits on a scale that stays the same when the combiner is fitted on another batch."""
    return combiner_logits(combiner, scores, classes) / getattr(combiner, "logit_scale_", 1.0)


def held_out_logits(
    spec: Any,
    scores: Array,
    y: Array,
    folds: Folds | None = None,
    comparable: bool = False,
    **context: Any,
) -> Array:
    """Return the logits of a combiner that was not fitted on the trial, (trials, classes)."""
    classes = context["classes"]
    logits = np.zeros((len(y), len(classes)))
    for train, test in make_folds(y, groups=context.get("groups")) if folds is None else folds:
        if len(np.unique(y[train])) == len(classes):
            combiner = fit_combiner(spec, scores[train], y[train], **of_trials(context, train))
            logits[test] = (comparable_logits if comparable else combiner_logits)(
                combiner, scores[test], classes
            )
    return logits
