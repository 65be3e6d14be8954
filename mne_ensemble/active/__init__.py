"""Active learning: the learner, and its query strategies."""

from ._chen import chen_pipeline
from ._committee import CommitteeDisagreement
from ._learner import ActiveLearner
from ._nacd import NACD, DiverseNACD
from ._pool import Pool
from ._sampling import MarginSampling, RandomSampling
from ._svm import ActiveSVM

__all__ = [
    "NACD",
    "ActiveLearner",
    "ActiveSVM",
    "CommitteeDisagreement",
    "DiverseNACD",
    "MarginSampling",
    "Pool",
    "RandomSampling",
    "chen_pipeline",
]
