"""Counting a stream's samples as they come: its gaps, and its markers' places."""

from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._core.warnings import warn
from .._timing import HORIZON, SET_BACK, SMOOTHING, packet_ends
from . import Chunk, Gap

SILENCE = 1.0  # seconds without a sample, after which a stream counts as stopped
PATIENCE = 0.5  # seconds of late samples that are held back, in case the stream catches up
LONGEST = 60.0  # seconds of a jump in the time stamps that are believed, beyond the time waited
APART = 10.0  # seconds between two streams' stamps, beyond which they are on different clocks
STOPPED, MISSING = "the stream has stopped", "samples are missing"


class Clock:
    """Count a stream's samples. A lag that stays ``jitter`` seconds higher shows a gap."""

    def __init__(self, sfreq: float, jitter: float, now: Callable[[], float] = monotonic) -> None:
        self.sfreq, self.jitter, self._now = sfreq, max(jitter, 0.5 / sfreq), now
        self._heard, self._n_reported = now(), 0
        self._recent = np.empty(0)  # the stamps since the last gap, as far as the horizon
        self._held: tuple[Array, Array] | None = None
        self._markers: list[tuple[float, Any]] = []
        # Stamps less the times of their arrival, which compare the two streams' clocks.
        self._signal_clock, self._marker_clock = deque[float](maxlen=200), deque[float](maxlen=20)
        self._told = False

    def mark(self, stamp: float, name: Any) -> None:
        """Hold a marker until the samples have reached it."""
        self._markers.append((stamp, name))
        self._marker_clock.append(stamp - self._now())

    def wait(self) -> Iterator[Gap]:
        """Say how much time has passed unreported, once the silence is long."""
        silent = self._now() - self._heard
        if silent > SILENCE and (n_samples := int(silent * self.sfreq) - self._n_reported) > 0:
            self._n_reported += n_samples
            yield Gap(n_samples, STOPPED)

    def cut(self, samples: Array, stamps: Array) -> Iterator[Chunk | Gap]:
        """Pass samples of shape (channels, samples) on, and say where some are missing."""
        self._heard = self._now()
        self._signal_clock.append(stamps[-1] - self._heard)
        if self._held:
            samples, stamps = np.hstack([self._held[0], samples]), np.append(self._held[1], stamps)
        while len(stamps):
            n_on_time, lost = self._judge(stamps)
            if n_on_time:
                yield from self._pass_on(samples[:, :n_on_time], stamps[:n_on_time])
                samples, stamps = samples[:, n_on_time:], stamps[n_on_time:]
            elif lost is None:
                break
            else:
                n_lost = self._n_lost(lost)
                yield Gap(max(n_lost - self._n_reported, 0), MISSING)
                self._n_reported, self._recent = max(self._n_reported - n_lost, 0), np.empty(0)
        self._held = (samples, stamps) if len(stamps) else None

    def _judge(self, stamps: Array) -> tuple[int, float | None]:
        """Return how many samples are on time, or else the seconds lost, once that is clear."""
        n_recent, ends = len(self._recent), packet_ends(stamps, self.sfreq)
        lags = self._lags(np.append(self._recent, stamps))
        new = lags[n_recent:]
        if n_recent and (step := stamps[0] - self._recent[-1]) < -SET_BACK:
            return 0, step
        lowest = (
            lags[:n_recent].min() if n_recent else new[: ends[0] + 1 if len(ends) else None].min()
        )
        set_back = np.flatnonzero(np.diff(stamps) < -SET_BACK)
        on_time = np.flatnonzero(
            new[: set_back[0] + 1 if len(set_back) else None] <= lowest + self.jitter
        )
        if len(on_time):
            return int(on_time[-1]) + 1, None
        if len(ends) < 2:  # the rest of a packet may still bring the lag down
            return 0, None
        lost = new[ends[ends <= max(ends[1], PATIENCE * self.sfreq)]].min() - lowest
        return 0, lost if lost > SILENCE or ends[-1] >= PATIENCE * self.sfreq else None

    def _pass_on(self, samples: Array, stamps: Array) -> Iterator[Chunk]:
        known = np.append(self._recent, stamps)
        self._recent = known[-round(HORIZON * self.sfreq) - 1 :]
        # Samples that were only held up have been counted as a gap, and must not count twice.
        first = min(self._n_reported, len(stamps))
        self._n_reported -= first
        if n_samples := len(stamps) - first:
            ends, lags = packet_ends(known, self.sfreq), self._lags(known)
            n_latest = int(np.sum(ends >= len(known) - SMOOTHING * self.sfreq))
            ends = ends[-max(3, n_latest) :]
            typical = np.quantile(lags[ends], 0.5, method="lower") if len(ends) else lags.min()
            start = typical + (len(known) - n_samples) / self.sfreq
            yield Chunk(samples[:, first:], self._reached(start, n_samples))

    def _lags(self, stamps: Array) -> Array:
        return stamps - np.arange(len(stamps)) / self.sfreq

    def _n_lost(self, seconds: float) -> int:
        """Return the samples that a jump stands for, those already reported included."""
        if seconds < 0:  # a clock set back
            return self._n_reported + 1
        return int(np.clip(round(seconds * self.sfreq), 1, self._n_reported + LONGEST * self.sfreq))

    def _reached(self, start: float, n_samples: int) -> list[tuple[int, Any]]:
        """Return the markers before the end of a chunk that starts at this time, by their index."""
        start -= self._between_clocks()
        placed = [(round((stamp - start) * self.sfreq), name) for stamp, name in self._markers]
        self._markers = [m for m, p in zip(self._markers, placed, strict=True) if p[0] >= n_samples]
        return [marker for marker in placed if marker[0] < n_samples]

    def _between_clocks(self) -> float:
        """Return by how much the signal's clock is ahead of the markers', if they have two."""
        ahead = max(self._signal_clock) - max(self._marker_clock) if self._markers else 0.0
        if abs(ahead) <= APART:
            return 0.0
        if not self._told:
            self._told = True
            warn(
                f"The signal and the markers are stamped by clocks that are {abs(ahead):.0f} s "
                "apart, so the markers are placed by when they arrive. For exact timing, stamp "
                "both by LSL's clock."
            )
        return ahead
