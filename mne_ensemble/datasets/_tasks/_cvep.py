"""Code-modulated flicker. A class is a whole code, or as in MOABB one bit of it."""

from typing import Any

from . import PipelineGroup, Task
from ._shared import evoked_pipelines, template_pipelines


def _baselines(classes: list[str]) -> list[PipelineGroup]:
    bits = evoked_pipelines() if len(classes) == 2 else {}
    return [PipelineGroup([(1, None)], template_pipelines()), PipelineGroup([(1, 45)], bits)]


def _quick_model() -> Any:
    from ...classifiers import TemplateMatching

    return TemplateMatching()


TASK = Task("cvep", _baselines, _quick_model, pattern=r"c-?vep|burstvep")
