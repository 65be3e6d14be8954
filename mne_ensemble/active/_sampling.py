"""The plain query strategies: at random, and by the smallest margin."""

import numpy as np

from .._checks.scores import safe_log
from .._checks.types import Array
from .._host.estimator import Estimator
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
        top = np.sort(safe_log(pool.probabilities), axis=1)
        return np.argsort(top[:, -1] - top[:, -2], kind="stable")[:batch_size]
