"""Motor imagery, and whatever else changes the power of a rhythm."""

from . import PipelineGroup, Task
from ._shared import rhythm_pipelines

TASK = Task(
    "imagery",
    baselines=lambda classes: [PipelineGroup([(8, 32)], rhythm_pipelines())],
    quick_model=lambda: "chen",
    quick_band=(8, 30),
    fallback=True,
    simulation="SimulatedImagery",
)
