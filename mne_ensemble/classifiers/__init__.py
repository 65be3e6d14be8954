"""Base classifiers: scikit-learn classifiers of a feature table, or of epochs."""

from ._components import TDCA, TRCA
from ._kernel import KernelRidge
from ._lda import LinearDiscriminant
from ._lines import SpectralLines
from ._regression import BayesianLDA, StepwiseLDA
from ._ridge import LeaveOneOutRidge
from ._stock import Logistic, NearestNeighbors, NeuralNetwork, RadialSVM
from ._svm import LinearSVM
from ._templates import TemplateMatching
from ._trees import Trees
from ._war import WeightedAdaptation

__all__ = [
    "TDCA",
    "TRCA",
    "BayesianLDA",
    "KernelRidge",
    "LeaveOneOutRidge",
    "LinearDiscriminant",
    "LinearSVM",
    "Logistic",
    "NearestNeighbors",
    "NeuralNetwork",
    "RadialSVM",
    "SpectralLines",
    "StepwiseLDA",
    "TemplateMatching",
    "Trees",
    "WeightedAdaptation",
]
