"""Choosing an evaluation's protocol, where the data or the user's options leave it open."""

from typing import Any

from ...datasets._loading import SubjectLoader
from ...decoding import TransferEnsemble
from .._pipelines import make_pipelines
from .._run.study import Study
from .people import PeopleEvaluation
from .protocols import Evaluation

WITHIN = ("shuffled", "runs", "time")  # folds that ask for an evaluation within sessions


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    transfer = options.evaluation == "cross-subject" and (
        options.adapt or not SubjectLoader(dataset).window
    )
    combiners, members = options.combiners or "default", options.members or "default"
    return choose_evaluation(
        dataset,
        options.evaluation,
        make_pipelines(None, combiners, members, transfer=transfer),
        baselines=not options.no_baselines,
        seed=options.seed,
        band=options.band,
        without=options.without,
        adapt=options.adapt or None,
        folds=options.folds,
        n_folds=options.n_folds,
        audit=not options.no_audit,
    )


def choose_evaluation(
    dataset: Any, evaluation: str | None, pipelines: dict[str, Any] | None, **options: Any
) -> Evaluation:
    """Hold people out if each has one class, or if the trials are windows and none is aligned."""
    loader = SubjectLoader(dataset)
    open_or_across = evaluation == "cross-subject" or (evaluation is None and loader.is_own)
    if open_or_across and len(dataset.subject_list) > 1:
        aligns = (
            options["adapt"]
            or options.get("cs_mode")
            or any(
                isinstance(pipeline, TransferEnsemble) for pipeline in (pipelines or {}).values()
            )
        )
        one_class = _one_class_each(loader)
        if one_class or (loader.window and not aligns and options["folds"] not in WITHIN):
            return PeopleEvaluation(dataset, pipelines, **options)
    return Evaluation(dataset, evaluation or "within-session", pipelines, **options)


def _one_class_each(loader: SubjectLoader) -> bool:
    """Tell whether every subject has a single class. The first that has more ends the search."""
    seen = False
    for subject in loader.dataset.subject_list:
        try:
            labels = loader.describe(subject)[1]
        except ConnectionError:
            raise
        except Exception:  # it fails again in its own job, and is reported there
            continue
        if not (seen := len(set(labels)) == 1):
            break
    return seen
