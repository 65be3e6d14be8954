"""The last samples of a stream, and where it had none."""

from collections import deque

import numpy as np

from .._core.types import Array


class Buffer:
    """Samples by their number in the stream, of which the last ``size`` can be read."""

    def __init__(self, n_channels: int, size: int) -> None:
        self.size, self.end = size, 0
        self._ring = np.zeros((n_channels, size))
        self._gaps: deque[tuple[int, int, str]] = deque()

    def append(self, samples: Array) -> None:
        """Add at most ``size`` samples, shape (channels, samples)."""
        self._ring[:, np.arange(self.end, self.end + samples.shape[1]) % self.size] = samples
        self.end += samples.shape[1]

    def skip(self, n_samples: int, reason: str) -> None:
        """Move on by samples that never came."""
        self._gaps.append((self.end, self.end + n_samples, reason))
        self.end += n_samples
        while self._gaps[0][1] < self.end - self.size:
            self._gaps.popleft()

    def lack(self, start: int, stop: int) -> str | None:
        """Say why these samples cannot be read, if they cannot."""
        if start < 0:
            return "the trial began before the stream"
        if start < self.end - self.size:
            return "the marker came too late"
        return next((why for first, last, why in self._gaps if first < stop and last > start), None)

    def read(self, start: int, stop: int) -> Array:
        """Return a copy of some samples, shape (channels, samples)."""
        return self._ring.take(np.arange(start, stop), axis=1, mode="wrap")
