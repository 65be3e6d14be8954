"""The oddball task: rare targets evoke a P300."""

from . import PipelineGroup, Task
from ._shared import evoked_pipelines, quick_evoked_model

CLASSES = ["Target", "NonTarget"]


TASK = Task(
    "p300",
    lambda classes: [PipelineGroup([(1, 24)], evoked_pipelines(len(classes)))],
    quick_evoked_model,
    pattern=r"p300|oddball|\berps?\b",
    has_classes=lambda names: set(names) == set(CLASSES),
    aliases={
        "target": "Target",
        "deviant": "Target",
        "nontarget": "NonTarget",
        "standard": "NonTarget",
    },
    response=(0.0, 0.8),
    simulation="SimulatedOddball",
)
