"""Choosing an evaluation's protocol, where the data or the user's options leave it open."""

from typing import Any

from ...decoding import TransferEnsemble
from .._pipelines import make_pipelines
from .._run.study import Study, has_one_class_each, has_windows
from .people import PeopleEvaluation
from .protocols import Evaluation

WITHIN = ("shuffled", "runs", "time")  # folds that ask for an evaluation within sessions


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    combiners, members = options.combiners or "default", options.members or "default"
    return choose_evaluation(
        dataset,
        options.evaluation,
        ensembles_for(dataset, options.evaluation, options.adapt, members, combiners),
        baselines=not options.no_baselines,
        seed=options.seed,
        band=options.band,
        without=options.without,
        adapt=options.adapt or None,
        folds=options.folds,
        n_folds=options.n_folds,
        audit=not options.no_audit,
    )


def ensembles_for(
    dataset: Any, evaluation: str | None, aligns: Any, members: Any, combiners: Any = "default"
) -> dict[str, Any]:
    """Make pipelines that transfer across subjects. Of windows they do only if the user aligns."""
    transfer = evaluation == "cross-subject" and bool(aligns or not has_windows(dataset))
    return make_pipelines(None, combiners, members, transfer=transfer)


def choose_evaluation(
    dataset: Any, evaluation: str | None, pipelines: dict[str, Any] | None, **options: Any
) -> Evaluation:
    """Hold people out if each has one class, or if the trials are windows and none is aligned."""
    if evaluation in (None, "cross-subject") and len(dataset.subject_list) > 1:
        transfers = any(isinstance(p, TransferEnsemble) for p in (pipelines or {}).values())
        aligns = transfers or options["adapt"] or options.get("cs_mode")
        windows = has_windows(dataset) and not aligns and options["folds"] not in WITHIN
        if windows or has_one_class_each(dataset, load=evaluation is not None):
            return PeopleEvaluation(dataset, pipelines, **options)
    return Evaluation(dataset, evaluation or "within-session", pipelines, **options)
