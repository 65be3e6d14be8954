"""Combiners: classifiers of the members' votes or scores. They never see EEG."""

from .._core.predictions import Predictions
from ._abstention import AbstainingCombiner
from ._base import BaseCombiner
from ._bayes import BayesCombination
from ._boosting import FixedBoosting
from ._choquet import ChoquetFusion
from ._consensus import Consensus
from ._dawid_skene import DawidSkene
from ._fuzzy_measure import FuzzyMeasure
from ._likelihood import LikelihoodCombiner
from ._mean import GreedySelection, MeanProbability
from ._nonnegative import NonNegativeStacking
from ._selection import InformationTheoretic, SelectBest
from ._spectral_ovr import SpectralOneVsRest
from ._stacking import Stacking
from ._voting import WeightedVote

__all__ = [
    "AbstainingCombiner",
    "BaseCombiner",
    "BayesCombination",
    "ChoquetFusion",
    "Consensus",
    "DawidSkene",
    "FixedBoosting",
    "FuzzyMeasure",
    "GreedySelection",
    "InformationTheoretic",
    "LikelihoodCombiner",
    "MeanProbability",
    "NonNegativeStacking",
    "Predictions",
    "SelectBest",
    "SpectralOneVsRest",
    "Stacking",
    "WeightedVote",
]
