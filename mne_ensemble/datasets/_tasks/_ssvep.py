"""Steady-state responses: each class is a flicker's frequency."""

from typing import Any

from . import PipelineGroup, Task
from ._shared import shrunk_lda, tangent_pipeline, template_pipelines

MOST_STACKED = 4  # frequencies whose bands are all held, and share one covariance


def _frequencies(names: list[str]) -> list[float]:
    """Return the frequencies among the classes' names, such as 13 for ``"13"``."""
    return [float(name) for name in names if name.replace(".", "", 1).isdecimal()]


def _has_classes(names: list[str]) -> bool:
    frequencies = _frequencies(names)
    return len(frequencies) >= max(2, len(names) - 1) and all(5 <= f <= 45 for f in frequencies)


def _baselines(classes: list[str]) -> list[PipelineGroup]:
    from moabb.pipelines import SSVEP_CCA, ExtendedSSVEPSignal
    from pyriemann.estimation import Covariances
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    from ...features import SinusoidCorrelations
    from .._baseline_steps import BandTangents

    frequencies = _frequencies(classes)
    known = frequencies if len(frequencies) > 1 else None
    wide = {"CCA+LDA": make_pipeline(SinusoidCorrelations(known), shrunk_lda())}
    groups = [PipelineGroup([(5, None)], wide), PipelineGroup([(1, None)], template_pipelines())]
    if len(frequencies) == len(classes):  # it has no notion of rest
        wide["CCA"] = SSVEP_CCA()
    if known is None:
        groups.append(PipelineGroup([(7, 45)], {"TS+LR": tangent_pipeline(Covariances("oas"))}))
    elif len(known) <= MOST_STACKED:
        stacked = tangent_pipeline(ExtendedSSVEPSignal(), Covariances("lwf"))
        groups.append(
            PipelineGroup([(f - 0.5, f + 0.5) for f in known], {"SSVEPCov+TS+LR": stacked})
        )
    else:
        regression = LogisticRegression(max_iter=1000, class_weight="balanced")
        wide["SSVEPCov+TS+LR"] = make_pipeline(BandTangents(known), regression)
    return groups


def _quick_model() -> Any:
    from sklearn.pipeline import make_pipeline

    from ...classifiers import LeaveOneOutRidge
    from ...features import CrossSpectrum

    return make_pipeline(CrossSpectrum(), LeaveOneOutRidge())


TASK = Task(
    "ssvep",
    _baselines,
    _quick_model,
    pattern=r"ss[vas]ep|assr",
    has_classes=_has_classes,
)
