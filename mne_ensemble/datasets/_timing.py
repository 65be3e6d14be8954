"""From time stamps to sample numbers, for files and for live streams.

An amplifier samples evenly, but its samples may be stamped late: in packets, or after a hold-up.
A sample's lag is its stamp less the time that its number stands for. A delay raises the lag for a
moment, and a loss raises it for good. So the lowest lag shows the gaps, and the typical lag at the
ends of packets tells when the samples were taken.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.types import Array

USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])
HORIZON = 5.0  # seconds within which a stream that was only held up has caught up
SMOOTHING = 1.0  # seconds over which the typical lag is taken
SHORTEST_GAP = 0.02  # seconds
SET_BACK = 1.0  # seconds by which stamps step back only if a clock was set back


def packet_ends(stamps: Array, sfreq: float) -> Array:
    """Return the samples that the next one does not follow at once. The last is not among them."""
    steps = np.diff(stamps) * sfreq
    return np.flatnonzero((steps < 0) | (steps >= 0.25))


def is_sampled(n_samples: int, seconds: float, declared_rate: float) -> bool:
    """Tell a stream of markers that repeats its state from one that only declares a rate."""
    return declared_rate >= 10 and n_samples >= max(2, declared_rate * seconds / 2)


@dataclass(frozen=True)
class Timeline:
    """A recording's rate, each sample's time in the stamps' unit, and what is missing."""

    sfreq: float
    times: Array
    gaps: Array  # the samples after which some are missing
    lost: Array  # in seconds, for each gap
    measured: float  # the rate by the stamps

    def onsets(self, stamps: Array) -> Array:
        """Return the places of stamps in seconds of samples: -1 before the first, NaN after."""
        places = np.arange(len(self.times)) / self.sfreq
        half = np.median(np.diff(self.times[:1000])) / 2
        onsets = np.interp(stamps, self.times, places)
        onsets[stamps < self.times[0] - half] = -1
        onsets[stamps > self.times[-1] + half] = np.nan
        return onsets


def read_stamps(stamps: Array, stated: float | None, name: str, seconds: bool = False) -> Timeline:
    """Find the rate and the gaps. Unless in ``seconds``, the stamps may be in thousandths."""
    if len(stamps) < 2 or not np.isfinite(stamps).all() or not np.ptp(stamps) > 0:
        raise ValueError(f"The time stamps of {name} do not advance. Save them with all digits.")
    rough = _rough_rate(stamps)
    if seconds:
        unit = 1.0
    elif stated is None:  # thousandths, until the rate is one of a biosignal
        unit = 1000.0 ** max(0, np.ceil(np.log10(3 / rough) / 3))
    elif np.median(np.abs(np.diff(stamps) - 1)) < 1e-9:  # they count the samples
        unit = stated
    else:
        unit = 1000.0 ** np.round(np.log10(stated / rough) / 3)
    times, rough = (stamps - stamps[0]) / unit, rough * unit
    _check_order(times, name)
    ends = np.append(packet_ends(times, rough), len(times) - 1)
    each_second = int(np.clip(rough * len(ends) / len(times), 1, max(1, len(ends) // 4)))
    rate = _median_rate(ends, times[ends], each_second) or rough
    rate = stated if stated and 0.9 < rate / stated < 1.001 else rate
    lags = times[ends] - ends / rate
    breaks = _breaks(lags, max(10, round(HORIZON * each_second)), rate)

    level, gaps = np.empty(len(times)), ends[breaks]
    pieces = np.split(np.arange(len(ends)), breaks + 1)
    for piece, first in zip(pieces, [0, *gaps + 1], strict=True):
        samples = np.arange(first, ends[piece[-1]] + 1)
        blocks = np.array_split(piece, max(1, len(piece) // max(3, round(SMOOTHING * each_second))))
        centres, typical = np.array([(ends[b].mean(), np.median(lags[b])) for b in blocks]).T
        level[samples] = np.interp(samples, centres, typical)
    lost = level[gaps + 1] - level[gaps]
    smooth = np.maximum.accumulate(np.arange(len(times)) / rate + level)
    measured = rate / (1 + (level[-1] - level[0] - lost.sum()) * rate / len(times))
    return Timeline(stated or _usual(measured), stamps[0] + smooth * unit, gaps, lost, measured)


def counter_gaps(counts: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the samples after which a counter that wraps around skips, and the seconds lost."""
    steps = np.diff(counts)
    step = np.median(steps)
    if not step > 0 or np.mean(steps == step) < 0.9:
        return np.empty(0, dtype=int), np.empty(0)
    lost = (steps % (np.ptp(counts) + step) / step - 1) / sfreq
    gaps = np.flatnonzero(lost > SHORTEST_GAP)
    return gaps, lost[gaps]


def without_gaps(seconds: Any, gaps: Array, sfreq: float) -> Array:
    """Turn times since the start into seconds of samples. One in a gap lands between two samples.

    ``gaps`` has a row for each: the sample before it, and the seconds that are lost.
    """
    before, lost = gaps.T
    if not lost.any():
        return np.asarray(seconds, dtype=float)
    skipped = np.column_stack([lost.cumsum() - lost, lost.cumsum()])
    edges = np.column_stack([before, before + 1]) / sfreq + skipped
    return np.asarray(seconds, dtype=float) - np.interp(seconds, edges.ravel(), skipped.ravel())


def _check_order(times: Array, name: str) -> None:
    if (backward := np.flatnonzero(np.diff(times) < -SET_BACK)).size:
        raise ValueError(
            f"In {name} time runs backward after sample {backward[0] + 1}. Its rows must be in "
            "the order of their recording, and of one recording."
        )


def _rough_rate(stamps: Array) -> float:
    """Return the samples to a unit of time, in most parts of the recording."""
    every = np.arange(len(stamps))
    return _median_rate(every, stamps, max(1, len(stamps) // 16)) or len(stamps) / np.ptp(stamps)


def _median_rate(samples: Array, times: Array, apart: int) -> float | None:
    periods = (times[apart:] - times[:-apart]) / (samples[apart:] - samples[:-apart])
    return float(1 / np.median(periods)) if len(periods) and np.median(periods) > 0 else None


def _breaks(lags: Array, horizon: int, sfreq: float) -> Array:
    """Return the places after which the lag never comes down again, within the horizon."""
    lowest = pd.Series(lags[::-1]).rolling(horizon, min_periods=1).min().to_numpy()[::-1]
    moves = np.diff(lowest)
    # No loss lowers the lag, so its falls show how much it wavers by itself.
    falls = -moves[moves < 0]
    wavering = 8 * np.median(falls) if len(falls) >= 5 else 0.0
    return np.flatnonzero(moves > max(SHORTEST_GAP, 1.5 / sfreq, wavering))


def _usual(rate: float) -> float:
    nearest = USUAL_RATES[np.abs(USUAL_RATES - rate).argmin()]
    return float(nearest if abs(nearest / rate - 1) < 0.01 else f"{rate:.4g}")
