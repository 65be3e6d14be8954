"""From time stamps to sample numbers: finding a stream's gaps, and its markers' places."""

from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

import numpy as np

from ..._core.types import Array
from . import Chunk, Gap

SILENCE = 1.0  # seconds without a sample, after which a stream counts as stopped
LONGEST = 60.0  # seconds of a jump in the time stamps that are believed, beyond the time waited
STOPPED, MISSING = "the stream has stopped", "samples are missing"


class Clock:
    """Count a stream's samples. Stamps that are off by more than ``jitter`` seconds show a gap."""

    def __init__(self, sfreq: float, jitter: float, now: Callable[[], float] = monotonic) -> None:
        self.sfreq, self.jitter, self._now = sfreq, jitter, now
        self._last_stamp: float | None = None
        self._heard, self._n_reported = now(), 0
        self._markers: list[tuple[float, Any]] = []

    def mark(self, stamp: float, name: Any) -> None:
        """Hold a marker until the samples have reached it."""
        self._markers.append((stamp, name))

    def wait(self) -> Iterator[Gap]:
        """Say how much time has passed unreported, once the silence is long."""
        silent = self._now() - self._heard
        if silent > SILENCE and (n_samples := int(silent * self.sfreq) - self._n_reported) > 0:
            self._n_reported += n_samples
            yield Gap(n_samples, STOPPED)

    def cut(self, samples: Array, stamps: Array) -> Iterator[Chunk | Gap]:
        """Split samples, shape (channels, samples), wherever their stamps jump."""
        before = stamps[0] - 1 / self.sfreq if self._last_stamp is None else self._last_stamp
        lost = np.diff(stamps, prepend=before) - 1 / self.sfreq
        jumps = np.abs(lost) > max(self.jitter, 0.5 / self.sfreq)
        starts = np.union1d([0], np.flatnonzero(jumps))
        for start, stop in zip(starts, [*starts[1:], len(stamps)], strict=True):
            if jumps[start]:
                n_lost = self._n_lost(lost[start])
                yield Gap(max(n_lost - self._n_reported, 0), MISSING)
                self._n_reported = max(self._n_reported - n_lost, 0)
            # Samples that were only held up have been counted as a gap, and must not count twice.
            first = min(start + self._n_reported, stop)
            self._n_reported -= first - start
            if first < stop:
                yield Chunk(samples[:, first:stop], self._reached(stamps[first:stop]))
        self._last_stamp, self._heard = stamps[-1], self._now()

    def _n_lost(self, seconds: float) -> int:
        """Return the samples that a jump stands for, those already reported included."""
        if seconds < 0:  # a clock set back
            return self._n_reported + 1
        return int(np.clip(round(seconds * self.sfreq), 1, self._n_reported + LONGEST * self.sfreq))

    def _reached(self, stamps: Array) -> list[tuple[int, Any]]:
        end, placed = stamps[-1] + 0.5 / self.sfreq, []
        for stamp, name in (marker for marker in self._markers if marker[0] < end):
            nearest = np.abs(stamps - stamp).argmin()
            placed.append((int(nearest + round((stamp - stamps[nearest]) * self.sfreq)), name))
        self._markers = [marker for marker in self._markers if marker[0] >= end]
        return placed
