"""Samples as they come: from a file that is played, or from Lab Streaming Layer."""

from dataclasses import dataclass, field
from typing import Any

from ..._core.inputs import same_rate
from ..._core.types import Array
from ...decoding import InputSpec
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


def pick_channels(
    spec: InputSpec, owner: str, names: list[str], data: list[str], sfreq: float
) -> list[int]:
    """Return the places of a model's channels among ``names``, of which some are ``data``."""
    if not same_rate(sfreq, spec.sfreq):
        raise ValueError(
            f"{owner} is sampled at {sfreq:g} Hz, and the model's trials at {spec.sfreq:g} Hz. "
            "Set the amplifier to that rate, or fit on recordings of this one."
        )
    if not spec.ch_names and len(data) != spec.shape[0]:
        raise ValueError(
            f"{owner} has {len(data)} data channels, and the model {spec.shape[0]}, of which "
            "it knows no names. Fit it on Epochs, or on a recording."
        )
    found = find_channels(owner, names, spec.ch_names or data)
    if twice := [name for name in found if names.count(name) > 1]:
        raise ValueError(f"{owner} has several channels named {twice[0]}.")
    return [names.index(name) for name in found]
