"""The blood's slow response, as fNIRS records it."""

from typing import Any

from . import PipelineGroup, Task
from ._shared import shrunk_lda


def _quick_model() -> Any:
    from sklearn.pipeline import make_pipeline

    from ...features import IntervalMeans

    return make_pipeline(IntervalMeans(n_intervals=3), shrunk_lda())


def _has_channels(types: set[str]) -> bool:
    return "eeg" not in types and any(kind.startswith(("hb", "fnirs")) for kind in types)


TASK = Task(
    "hemodynamic",
    lambda classes: [PipelineGroup([(0.01, 0.5)], {"Means+LDA": _quick_model()})],
    _quick_model,
    band=(0.01, None),
    has_channels=_has_channels,
)
