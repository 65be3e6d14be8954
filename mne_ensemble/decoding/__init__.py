"""The estimators that users hold, their banks, and the engine that fits them."""

from ._ensemble import EnsembleClassifier
from ._member import Member
from ._speller import MatrixSpeller
from ._transfer_ensemble import TransferEnsemble

__all__ = ["EnsembleClassifier", "MatrixSpeller", "Member", "TransferEnsemble"]
