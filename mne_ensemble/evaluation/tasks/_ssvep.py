"""Steady-state responses: each class is a flicker's frequency."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import rhythm_pipelines, tangent_pipeline


def _frequencies(names: list[str]) -> list[float]:
    """Return the frequencies among the classes' names, such as 13 for ``"13"``."""
    return [float(name) for name in names if name.replace(".", "", 1).isdecimal()]


def _has_classes(names: list[str]) -> bool:
    frequencies = _frequencies(names)
    return len(frequencies) >= max(2, len(names) - 1) and all(5 <= f <= 45 for f in frequencies)


def _paradigm(classes: list[str]) -> Any:
    from moabb.paradigms import SSVEP

    return SSVEP(events=classes, n_classes=len(classes))


def _specialists(classes: list[str]) -> PipelineGroup:
    from moabb.pipelines.features import ExtendedSSVEPSignal
    from pyriemann.estimation import Covariances

    bands = [(frequency - 0.5, frequency + 0.5) for frequency in _frequencies(classes)]
    if len(bands) < 2:
        return PipelineGroup(None, rhythm_pipelines())
    tangent = tangent_pipeline(ExtendedSSVEPSignal(), Covariances("lwf"))
    return PipelineGroup(bands, {"SSVEPCov+TS+LR": tangent})


def _quick_model() -> Any:
    from sklearn.pipeline import make_pipeline

    from ...classifiers import LeaveOneOutRidge
    from ...features import CrossSpectrum

    return make_pipeline(CrossSpectrum(), LeaveOneOutRidge())


TASK = Task(
    "ssvep",
    _paradigm,
    _specialists,
    _quick_model,
    pattern=r"ss[vas]ep|assr",
    has_classes=_has_classes,
)
