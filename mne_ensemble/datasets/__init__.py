"""Simulated and local data, as MOABB data sets."""

from typing import TYPE_CHECKING

from .._host.lazy import lazy_exports

if TYPE_CHECKING:
    from ._bids import BIDSFolder
    from ._epochs_files import EpochsFiles
    from ._open import open_dataset
    from ._simulated import SimulatedImagery, SimulatedOddball
    from ._summary import InputSummary
    from ._votes import simulate_votes

__all__ = [
    "BIDSFolder",
    "EpochsFiles",
    "InputSummary",
    "SimulatedImagery",
    "SimulatedOddball",
    "open_dataset",
    "simulate_votes",
]

# MOABB takes seconds to import, and reading a person's own files does not need it.
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._bids": ["BIDSFolder"],
        "._epochs_files": ["EpochsFiles"],
        "._open": ["open_dataset"],
        "._simulated": ["SimulatedImagery", "SimulatedOddball"],
        "._summary": ["InputSummary"],
        "._votes": ["simulate_votes"],
    },
)
