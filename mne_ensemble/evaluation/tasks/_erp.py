"""Any evoked response but the oddball's: faces, words, tones, errors."""

from .._catalogue import PipelineGroup, Task
from ._shared import any_paradigm, evoked_pipelines, quick_evoked_model, shrunk_lda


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
    lambda classes: any_paradigm(classes, 1, 24),
    _specialists,
    quick_evoked_model,
    pattern=r"\b(err?ps?|[avs]ep|ern|mmn|lrp)\b|n170|n2pc|n400|evoked|faces?\b",
    has_interval=lambda start, stop: start < 0 and 0.25 <= stop <= 1.25,
    response=(0.0, 0.8),
)
