"""Feature extractors: scikit-learn transformers from epochs to a feature table."""

from ._amplitudes import IntervalMeans, RawSamples
from ._components import AmplitudeComponents
from ._entropy import PermutationEntropy
from ._power import CommonSpatialPatterns, LogBandPower
from ._spectrum import CrossSpectrum
from ._tangent import TangentVectors
from ._xdawn import XdawnTangent

__all__ = [
    "AmplitudeComponents",
    "CommonSpatialPatterns",
    "CrossSpectrum",
    "IntervalMeans",
    "LogBandPower",
    "PermutationEntropy",
    "RawSamples",
    "TangentVectors",
    "XdawnTangent",
]
