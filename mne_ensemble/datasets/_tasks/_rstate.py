"""Lasting states: rest, workload, sleep, eyes open or closed."""

from typing import Any

from . import PipelineGroup, Task
from ._shared import tangent_pipeline


def _quick_model() -> Any:
    from sklearn.pipeline import make_pipeline

    from ...classifiers import LinearDiscriminant
    from ...features import LogSpectrum

    return make_pipeline(LogSpectrum(growth=0), LinearDiscriminant())


def _baselines(classes: list[str]) -> list[PipelineGroup]:
    from pyriemann.estimation import Covariances
    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.pipeline import make_pipeline

    from ...features import LogSpectrum
    from .._baseline_steps import Loading

    trees = ExtraTreesClassifier(class_weight="balanced", random_state=0)
    pipelines = {
        "TS+LR": tangent_pipeline(Covariances("oas"), Loading()),
        "Spectrum+LDA": _quick_model(),
        "Spectrum+trees": make_pipeline(LogSpectrum(growth=0), trees),
    }
    return [PipelineGroup([(0.5, None)], pipelines)]


def _has_classes(names: list[str]) -> bool:
    return all(any(word in name.casefold() for word in ("open", "closed")) for name in names)


TASK = Task(
    "rstate",
    _baselines,
    _quick_model,
    pattern=r"\brest(ing)?(state)?\b|eyes(open|closed)|sleep|workload",
    has_classes=_has_classes,
    lasting=True,
)
