"""Simulated and local data, as MOABB data sets."""

from ._bids import BIDSFolder
from ._epochs_files import EpochsFiles
from ._open import open_dataset
from ._simulated import SimulatedImagery, SimulatedOddball
from ._votes import simulate_votes

__all__ = [
    "BIDSFolder",
    "EpochsFiles",
    "SimulatedImagery",
    "SimulatedOddball",
    "open_dataset",
    "simulate_votes",
]
