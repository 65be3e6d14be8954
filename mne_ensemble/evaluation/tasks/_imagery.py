"""Motor imagery, and whatever else changes the power of a rhythm."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import rhythm_pipelines


def _paradigm(classes: list[str]) -> Any:
    from moabb.paradigms import MotorImagery

    return MotorImagery(events=classes, n_classes=len(classes))


TASK = Task(
    "imagery",
    _paradigm,
    specialists=lambda classes: [PipelineGroup([(8, 32)], rhythm_pipelines())],
    quick_model=lambda: "chen",
    quick_band=(8, 30),
    fallback=True,
    simulation="SimulatedImagery",
)
