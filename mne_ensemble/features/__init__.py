"""Feature extractors: scikit-learn transformers from epochs to a feature table."""

from ._amplitudes import IntervalMeans, RawSamples
from ._components import AmplitudeComponents
from ._entropy import PermutationEntropy
from ._log_spectrum import LogSpectrum
from ._minirocket import MiniRocket
from ._peaks import SpectralPeaks
from ._power import CommonSpatialPatterns, LogBandPower
from ._sinusoids import SinusoidCorrelations
from ._spectrum import CrossSpectrum
from ._tangent import TangentVectors
from ._xdawn import XdawnTangent

__all__ = [
    "AmplitudeComponents",
    "CommonSpatialPatterns",
    "CrossSpectrum",
    "IntervalMeans",
    "LogBandPower",
    "LogSpectrum",
    "MiniRocket",
    "PermutationEntropy",
    "RawSamples",
    "SinusoidCorrelations",
    "SpectralPeaks",
    "TangentVectors",
    "XdawnTangent",
]
