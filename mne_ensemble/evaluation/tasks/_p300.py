"""The oddball task: rare targets evoke a P300."""

from typing import Any

from .._catalogue import PipelineGroup, Task
from ._shared import tangent_pipeline

CLASSES = ["Target", "NonTarget"]


def _paradigm(classes: list[str]) -> Any:
    from moabb.paradigms import P300

    events = list(CLASSES) if set(CLASSES) <= set(classes) else classes
    return P300(events=events, scorer=None if len(events) == 2 else "accuracy")


def _specialists(classes: list[str]) -> PipelineGroup:
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.spatialfilters import Xdawn
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    shrunk = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    xdawn = make_pipeline(Xdawn(2, estimator="oas"), FunctionTransformer(_thin_out), shrunk)
    tangent = tangent_pipeline(XdawnCovariances(estimator="oas", xdawn_estimator="oas"))
    return PipelineGroup(None, {"xDAWN+LDA": xdawn, "xDAWNCov+TS+LR": tangent})


def _thin_out(sources: Any) -> Any:
    """Flatten about 50 samples of each xDAWN source, which is all that a 24 Hz band holds."""
    return sources[:, :, :: max(1, sources.shape[2] // 50)].reshape(len(sources), -1)


def _quick_model() -> Any:
    from sklearn.pipeline import make_pipeline

    from ...classifiers import LinearDiscriminant
    from ...features import IntervalMeans

    return make_pipeline(IntervalMeans(whiten=True, normalize=True), LinearDiscriminant())


TASK = Task(
    "p300",
    _paradigm,
    _specialists,
    _quick_model,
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
