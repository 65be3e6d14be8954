"""Samples as they come: from a file that is played, or from Lab Streaming Layer."""

from dataclasses import dataclass, field
from typing import Any

from ..._core.inputs import same_rate
from ..._core.types import Array
from .._channels import find_channels


@dataclass(frozen=True)
class Chunk:
    """Samples, shape (channels, samples), and markers by their index in them."""

    samples: Array
    markers: list[tuple[int, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Gap:
    """Samples that never came."""

    n_samples: int
    reason: str


@dataclass(frozen=True)
class Wanted:
    """What a model needs of a stream. ``channels`` is empty if it knows only their number."""

    channels: list[str]
    n_channels: int
    sfreq: float

    def picks(self, owner: str, names: list[str], data: list[str], sfreq: float) -> list[int]:
        """Return the places of the model's channels among ``names``, of which some are ``data``."""
        if not same_rate(sfreq, self.sfreq):
            raise ValueError(
                f"{owner} is sampled at {sfreq:g} Hz, and the model's trials at {self.sfreq:g} Hz. "
                "Set the amplifier to that rate, or fit on recordings of this one."
            )
        if not self.channels and len(data) != self.n_channels:
            raise ValueError(
                f"{owner} has {len(data)} data channels, and the model {self.n_channels}, of which "
                "it knows no names. Fit it on Epochs, or with mne-ensemble fit."
            )
        found = find_channels(owner, names, self.channels or data)
        if twice := [name for name in found if names.count(name) > 1]:
            raise ValueError(f"{owner} has several channels named {twice[0]}.")
        return [names.index(name) for name in found]
