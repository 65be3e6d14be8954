"""Finding the faults for which a window is not decoded: NaN, and flat, railing or loud channels."""

from collections import Counter

import numpy as np

from .._core.inputs import likely_unit
from .._core.types import Array
from ..decoding import InputSpec

STUCK = 0.15  # seconds for which no working channel keeps one value
CLIPPED = 0.1  # of a window's samples, that no working channel has at its extremes
FEWEST = 12  # samples of either kind that count; fewer happen with coarse steps
SOFTEST, LOUDEST = 0.01, 50.0  # of a channel's amplitude in training


class SignalCheck:
    """Check one window after another against the training trials."""

    def __init__(self, spec: InputSpec) -> None:
        self.spec = spec
        self.names = spec.ch_names or [f"channel {k}" for k in range(spec.shape[0])]
        self._units: Counter[float] = Counter()

    def find_fault(self, window: Array) -> str | None:
        """Say what is wrong with a window, shape (channels, samples), if anything is."""
        if (missing := ~np.isfinite(window).all(axis=1)).any():
            return _named("NaN", np.flatnonzero(missing), self.names)
        ratios = self.spec.relative_amplitudes(window[None])[0]
        used, amplitudes = np.flatnonzero(~ratios.mask), ratios.compressed()
        # A stream keeps its unit, so a window that seems to have another is far too loud or soft.
        self._units[likely_unit(float(np.median(amplitudes)))] += 1
        amplitudes = amplitudes * self._units.most_common(1)[0][0]
        faults = {
            "railing": _rails(window[used], amplitudes),
            "flat": _sticks(window[used], round(STUCK * self.spec.sfreq)),
            "almost flat": amplitudes < SOFTEST,
            "far louder than in training": ~(amplitudes < LOUDEST),
        }
        found = (_named(name, used[at], self.names) for name, at in faults.items() if at.any())
        return next(found, None)


def _sticks(samples: Array, n_samples: int) -> Array:
    n_times = samples.shape[1]
    least = min(max(FEWEST, n_samples), n_times - 1)
    changes = np.cumsum(np.diff(samples, prepend=samples[:, :1]) != 0, axis=1)
    return (changes[:, least:] == changes[:, : n_times - least]).any(axis=1)


def _rails(samples: Array, amplitudes: Array) -> Array:
    top, bottom = samples.max(axis=1, keepdims=True), samples.min(axis=1, keepdims=True)
    extreme = np.count_nonzero((samples == top) | (samples == bottom), axis=1)
    railing = (extreme > max(FEWEST, CLIPPED * samples.shape[1])) & (top > bottom)[:, 0]
    for channel in np.flatnonzero(railing & (amplitudes < 1.5)):
        railing[channel] = len(np.unique(samples[channel])) > FEWEST  # or it is quiet and coarse
    return railing


def _named(fault: str, channels: Array, names: list[str]) -> str:
    others = f" and {len(channels) - 3} more" if len(channels) > 3 else ""
    return f"{fault}: {', '.join(names[k] for k in channels[:3])}{others}"
