"""The first default bank. Published results rest on it, so it never changes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.options import require_rate
from .._member import Member

SHORT_EPOCH = 1.5  # seconds; below this, epochs are usually cut around an evoked response
ROBUST_RIDGE = {"name": "ridge", "robust": True}


def classic_bank(
    kind: str = "epochs", shape: tuple[int, ...] = (22, 750), sfreq: float | None = 250.0
) -> list[Member]:
    """Rhythms, narrow bands and the waveform, from 1 to 45 Hz and from the first sample on.

    The members depend on the number of channels, the rate and the epoch's length, and on nothing
    else. Feature tables and covariance matrices get small banks of their own.
    """
    if kind == "table":
        members = _table_members()
    elif kind == "covariances":
        members = [Member(feature="tangent", classifier="ridge"), Member(feature="csp")]
    else:
        sfreq = require_rate(sfreq)
        duration = shape[1] / sfreq
        members = _rhythm_members(shape[0], duration) + _waveform_members(duration)
        members = [member for member in members if is_resolved(member, sfreq, duration)]
    return [replace(member, clean=False) for member in members]


def _rhythm_members(n_channels: int, duration: float) -> list[Member]:
    # A short epoch holds too few cycles to measure power well.
    odds = 0.1 if duration < SHORT_EPOCH else 1.0

    def tangent(
        name: str, band: Any, window: Any = None, size: int = 0, prior: float = 0.5
    ) -> Member:
        # Delayed copies fill the covariance up to `size` rows, as far as the samples allow.
        n_samples = 2.5 * band[1] * (duration if window is None else window[1] - window[0])
        n_copies = max(1, min(8, int(min(size, n_samples / 2.5) // n_channels)))
        feature = {"name": "tangent", "n_copies": n_copies, "robust": True, "gain_weight": 0.4}
        return Member(band, window, feature, dict(ROBUST_RIDGE), name=name, prior=odds * prior)

    return [
        tangent("delta-theta", (1, 8)),
        tangent("beta", (13, 30)),
        tangent("alpha-beta delays", (8, 30), size=48, prior=1.0),
        tangent("alpha-beta early", (8, 30), (0, duration / 2), size=18),
        tangent("alpha-beta late", (8, 30), (duration / 2, duration), size=18),
        tangent("alpha-gamma", (8, 45), prior=1.0),
        # Two combs of 2 Hz bands, so that no frequency falls between the teeth of both.
        Member((5, 45), None, "spectrum", dict(ROBUST_RIDGE), name="lines even", prior=odds * 0.7),
        Member((6, 44), None, "spectrum", dict(ROBUST_RIDGE), name="lines odd", prior=odds * 0.7),
    ]


def _waveform_members(duration: float) -> list[Member]:
    odds = 1.0 if duration < SHORT_EPOCH else 0.5

    def means(name: str, high: float, start: float, stop: float) -> Member:
        stop = min(stop, duration)
        width = min(max(0.04, 0.45 / high, (stop - start) / 25), duration / 4)
        feature = {"name": "means", "width": width, "whiten": True, "normalize": True}
        window = None if (start, stop) == (0, duration) else (start, stop)
        # From 0.1 Hz: that removes each trial's offset and nothing else.
        return Member((0.1, high), window, feature, "ridge", name=name, prior=odds)

    members = [means("waveform", 12, 0, duration)]
    if duration >= 0.3:
        members += [means("waveform middle", 16, 0.1, 0.55), means("waveform slow", 6, 0.15, 0.6)]
    if duration >= 0.7:
        members.append(means("waveform early", 12, 0, min(1.0, duration / 3)))
    return members


def _table_members() -> list[Member]:
    ridge = {"name": "ridge", "penalties": np.logspace(-5, 2, 8).tolist()}
    return [
        Member(None, None, "raw", ridge, name="ridge"),
        Member(None, None, "raw", {**ridge, "standardize": True}, name="ridge standardized"),
        Member(None, None, "raw", {"name": "knn", "n_neighbors": 15}, name="knn", prior=0.5),
    ]


def is_resolved(member: Member, sfreq: float, duration: float) -> bool:
    """Tell whether the epochs resolve the member's band."""
    assert member.band is not None
    low, high = member.band[0] or 0, min(member.band[1] or sfreq, sfreq / 2)
    return high - low >= 0.6 / duration
