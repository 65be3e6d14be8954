"""Electrodes' names and places, and filling in a bad one from a person's own good ones."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import scipy.fft

from .types import Array

N_NEIGHBOURS = 4
FORMER = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}  # names of the 10-20 system
FILLED = "Channels that are bad in some subjects are filled in from their other channels: {}."


@cache
def standard_montage() -> Any:
    """Return the 10-05 system."""
    import mne

    offered = mne.channels.get_builtin_montages()  # MNE is renaming them
    name = "spherical_1005" if "spherical_1005" in offered else "standard_1005"
    return mne.channels.make_standard_montage(name)


@cache
def _places() -> dict[str, Array]:
    return {k.casefold(): v for k, v in standard_montage().get_positions()["ch_pos"].items()}


def channel_key(name: str) -> str:
    """Reduce a name such as ``EEG FP1-REF`` or ``T3`` to what stays the same between files."""
    key = re.sub(r"^(eeg|raw)[ ._:-]+(?=\w)", "", name.casefold().strip()).strip(". ")
    key = re.sub(r"(?<=\w)[ ._-]+(ref|le|ar|avg?|car)$", "", key)
    return FORMER.get(key, key)


def match_channels(wanted: Sequence[str], names: Sequence[str]) -> list[str | None]:
    """Return which of the ``names`` means each wanted channel, or None unless just one does."""
    exact, by_key = set(wanted) & set(names), dict[str, list[str]]()
    for name in (name for name in dict.fromkeys(names) if name not in exact):
        by_key.setdefault(channel_key(name), []).append(name)
    found = [[name] if name in exact else by_key.pop(channel_key(name), []) for name in wanted]
    return [own[0] if len(own) == 1 else None for own in found]


def place_of(channel: str) -> Array | None:
    """Return the position of the first electrode in a name such as ``EEG C3-A2``, if any."""
    name = re.sub(r"^(eeg\W*|raw_)", "", channel.casefold())
    found = re.match(r"([a-z]+?(?:z|\d+h?))(?:$|[^a-z\d]|[am][12]|ref)", name)
    return None if found is None else _places().get(FORMER.get(found[1], found[1]))


def can_fill(n_bad: int, n_channels: int) -> bool:
    """Tell whether so many of a person's channels can be filled in from the others."""
    return n_channels - n_bad >= max(2, n_bad)


def worth_keeping(channels: Sequence[str], bads: Sequence[set[str]]) -> list[str]:
    """Return the channels to decode, given those that are bad in each person.

    One is kept if half of the people have it, and it can be filled in for all the others.
    """
    common = {name for name in channels if sum(name in own for own in bads) > len(bads) / 2}
    kept = [name for name in channels if name not in common]
    while lost := [
        own for own in bads if (n := len(own & set(kept))) and not can_fill(n, len(kept))
    ]:
        kept = [name for name in kept if name not in lost[0]]
    return kept


def fill_in(X: Array, bad: Array, names: Sequence[str], types: Sequence[str]) -> None:
    """Replace the ``bad`` channels of epochs, in place, by the mean of their good neighbours.

    Noise is added with the spectrum of what that would miss in the nearest good channel, or the
    covariance would lose a rank. Each trial is treated alone, so no person learns from another.
    """
    rng, kinds = np.random.default_rng(0), np.array(types)
    for channel in np.flatnonzero(bad).tolist():
        alike = ~bad & (kinds == kinds[channel])
        good = np.flatnonzero(alike if alike.sum() > 1 else ~bad)
        weights = _weights(channel, good, names)
        nearest = good[weights.argmax()]
        others = good[good != nearest]
        missed = X[:, nearest] - _weights(nearest, others, names) @ X[:, others]
        signs = rng.choice([-1.0, 1.0], missed.shape) * (np.arange(X.shape[2]) > 0)
        X[:, channel] = weights @ X[:, good] + scipy.fft.idct(signs * scipy.fft.dct(missed))


def _weights(channel: int, others: Array, names: Sequence[str]) -> Array:
    """Weigh the nearest channels by their inverse squared distance, or all alike if unknown."""
    own, *places = (place_of(names[k]) for k in (channel, *others))
    known = np.array([own is not None and place is not None for place in places])
    if not known.any():
        return np.full(len(others), 1 / len(others))
    weights = np.zeros(len(others))
    weights[known] = [1 / (np.sum((p - own) ** 2) + 1e-6) for p in places if p is not None]
    weights[np.argsort(-weights)[N_NEIGHBOURS:]] = 0
    return weights / weights.sum()
