"""Any evoked response but the oddball's: faces, words, tones, errors."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import evoked_pipelines, quick_evoked_model, shrunk_lda


def _paradigm(classes: list[str]) -> Any:
    from .._run.paradigm import AnyTask

    return AnyTask(events=classes, n_classes=len(classes), fmin=1, fmax=24)


def _specialists(classes: list[str]) -> list[PipelineGroup]:
    from sklearn.pipeline import make_pipeline

    from ...features import IntervalMeans

    slow = make_pipeline(IntervalMeans(n_intervals=10), shrunk_lda())
    return [
        PipelineGroup([(1, 24)], evoked_pipelines(len(classes))),
        PipelineGroup([(None, None)], {"Means+LDA": slow}),
    ]


TASK = Task(
    "erp",
    _paradigm,
    _specialists,
    quick_evoked_model,
    pattern=r"\b(err?ps?|[avs]ep|ern|mmn|lrp)\b|n170|n2pc|n400|evoked|faces?\b",
    has_interval=lambda start, stop: start < 0 and 0.25 <= stop <= 1.25,
    response=(0.0, 0.8),
)
