"""The oddball task: rare targets evoke a P300."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import evoked_pipelines, quick_evoked_model

CLASSES = ["Target", "NonTarget"]


def _paradigm(classes: list[str]) -> Any:
    from moabb.paradigms import P300

    events = list(CLASSES) if set(CLASSES) <= set(classes) else classes
    scorer = None if len(events) == 2 else "accuracy"
    # MOABB's relabelling loses the trials of a class that has several codes.
    return P300(events=events, scorer=scorer, ignore_relabelling=True)


TASK = Task(
    "p300",
    _paradigm,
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
