"""Any evoked response but the oddball's: faces, words, tones, errors."""

from . import PipelineGroup, Task
from ._shared import evoked_pipelines, quick_evoked_model, shrunk_lda


def _baselines(classes: list[str]) -> list[PipelineGroup]:
    from sklearn.pipeline import make_pipeline

    from ...features import IntervalMeans

    slow = make_pipeline(IntervalMeans(n_intervals=10), shrunk_lda())
    return [
        PipelineGroup([(1, 24)], evoked_pipelines(len(classes))),
        PipelineGroup([(None, None)], {"Means+LDA": slow}),
    ]


TASK = Task(
    "erp",
    _baselines,
    quick_evoked_model,
    pattern=r"\b(err?ps?|[avs]ep|ern|mmn|lrp)\b|n170|n2pc|n400|evoked|faces?\b",
    has_interval=lambda start, stop: start < 0 and 0.25 <= stop <= 1.25,
    response=(0.0, 0.8),
)
