"""Adding up the evidence of successive windows."""

import numpy as np

from .._core.types import Array

MEMORY = 4.0  # windows' lengths over which evidence fades to 1/e


class Evidence:
    """A sum of log-likelihoods in which every sample counts once.

    A window adds its logits times the fraction of its samples that are new. Old evidence fades,
    so that a slight, lasting bias does not grow into certainty, and a change of mind is followed.
    """

    def __init__(self, n_times: int) -> None:
        self.n_times, self._end = n_times, -n_times
        self._total: Array | float = 0.0

    def add(self, logits: Array, end: int) -> Array:
        """Count a window that ends at this sample, and return the sum, shape (classes,)."""
        passed, self._end = (end - self._end) / self.n_times, end
        self._total = self._total * np.exp(-passed / MEMORY) + min(passed, 1) * logits
        return self._total

    def reset(self) -> None:
        """Start anew after an answer. The samples that led to it do not count again."""
        self._total = 0.0
