"""Code-modulated flicker. A class is a whole code, or as in MOABB one bit of it."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import evoked_pipelines, template_pipelines


def _paradigm(classes: list[str]) -> Any:
    from moabb.paradigms import CVEP

    return CVEP(events=classes, n_classes=len(classes))


def _specialists(classes: list[str]) -> list[PipelineGroup]:
    bits = evoked_pipelines() if len(classes) == 2 else {}
    return [PipelineGroup([(1, None)], template_pipelines()), PipelineGroup([(1, 45)], bits)]


def _quick_model() -> Any:
    from ...classifiers import TemplateMatching

    return TemplateMatching()


TASK = Task("cvep", _paradigm, _specialists, _quick_model, pattern=r"c-?vep|burstvep")
