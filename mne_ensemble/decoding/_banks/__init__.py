"""The built-in banks."""

from .classic import classic_bank
from .default import default_bank
from .papers import cavrini_bank, karch_bank, war_bank

__all__ = ["cavrini_bank", "classic_bank", "default_bank", "karch_bank", "war_bank"]
