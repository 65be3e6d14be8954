"""Accuracy estimators: how good each member is, told from the votes without any label."""

from ._agreement import AgreementRate
from ._imbalance import Imbalance
from ._latent import LatentGroups
from ._spectral import Spectral

__all__ = ["AgreementRate", "Imbalance", "LatentGroups", "Spectral"]
