"""The estimators that users hold, their banks, and the engine that fits them."""

from ._ensemble import EnsembleClassifier
from ._input_spec import InputSpec
from ._member import Member
from ._preprocessing import Preprocessing
from ._speller import MatrixSpeller
from ._transfer_ensemble import TransferEnsemble

__all__ = [
    "EnsembleClassifier",
    "InputSpec",
    "MatrixSpeller",
    "Member",
    "Preprocessing",
    "TransferEnsemble",
]
