"""Telling a window that no model should be asked about."""

import numpy as np

from .._core.types import Array
from ..decoding._engine.layout import Layout

STUCK = 0.15  # seconds for which no working channel keeps one value
CLIPPED = 0.1  # of a window's samples, that no working channel has at its extremes
FEWEST = 12  # samples of either kind that count; fewer happen with coarse steps
SOFTEST, LOUDEST = 0.01, 50.0  # of a channel's amplitude in training


def find_fault(window: Array, layout: Layout, names: list[str]) -> str | None:
    """Say what is wrong with a window, shape (channels, samples), if anything is."""
    if (missing := ~np.isfinite(window).all(axis=1)).any():
        return _named("NaN", np.flatnonzero(missing), names)
    used, n_times = layout.channels, window.shape[1]
    samples = window[used]
    least = min(max(FEWEST, round(STUCK * (layout.sfreq or 0))), n_times - 1)
    changes = np.cumsum(np.diff(samples, prepend=samples[:, :1]) != 0, axis=1)
    stuck = (changes[:, least:] == changes[:, : n_times - least]).any(axis=1)
    batch = layout.read(window[None])
    amplitudes = batch.conditioned[True].condition(batch.given)[0].std(axis=1)
    top, bottom = samples.max(axis=1, keepdims=True), samples.min(axis=1, keepdims=True)
    extreme = np.count_nonzero((samples == top) | (samples == bottom), axis=1)
    railing = (extreme > max(FEWEST, CLIPPED * n_times)) & (changes[:, -1] > 0)
    for channel in np.flatnonzero(railing & (amplitudes < 1.5)):
        railing[channel] = len(np.unique(samples[channel])) > FEWEST  # or it is quiet and coarse
    faults = {
        "railing": railing,
        "flat": stuck,
        "almost flat": amplitudes < SOFTEST,
        "far louder than in training": ~(amplitudes < LOUDEST),
    }
    return next((_named(f, used[found], names) for f, found in faults.items() if found.any()), None)


def _named(fault: str, channels: Array, names: list[str]) -> str:
    others = f" and {len(channels) - 3} more" if len(channels) > 3 else ""
    return f"{fault}: {', '.join(names[k] for k in channels[:3])}{others}"
