"""The plain query strategies: at random, and by the smallest margin."""

import numpy as np

from .._core.estimator import Estimator
from .._core.scores import margins, safe_log
from .._core.types import Array
from ._pool import Pool


class RandomSampling(Estimator):
    """Ask for trials at random (``"random"``): the baseline."""

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        return pool.rng.permutation(len(pool))[:batch_size]


class MarginSampling(Estimator):
    """Ask for the trials whose two best classes are closest in log-probability (``"margin"``)."""

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        return np.argsort(margins(safe_log(pool.probabilities)), kind="stable")[:batch_size]
