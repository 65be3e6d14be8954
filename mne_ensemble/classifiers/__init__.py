"""Base classifiers: scikit-learn classifiers of a feature table."""

from ._lda import LinearDiscriminant
from ._regression import BayesianLDA, StepwiseLDA
from ._ridge import LeaveOneOutRidge
from ._stock import Logistic, NearestNeighbors, NeuralNetwork, RadialSVM
from ._svm import LinearSVM
from ._war import WeightedAdaptation

__all__ = [
    "BayesianLDA",
    "LeaveOneOutRidge",
    "LinearDiscriminant",
    "LinearSVM",
    "Logistic",
    "NearestNeighbors",
    "NeuralNetwork",
    "RadialSVM",
    "StepwiseLDA",
    "WeightedAdaptation",
]
