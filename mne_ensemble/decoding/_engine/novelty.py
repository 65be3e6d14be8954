"""How far a trial lies from the training trials, in what one member sees of it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ..._core.covariance import FLOOR
from ..._core.sampling import sample_trials
from ..._core.storage.stored import Stored
from ..._core.trials import are_covariances
from ..._core.types import Array

N_TRIALS = 128  # from which the spread is learned
N_ENTRIES = 256  # to which a longer row is hashed
LOADING = 0.3  # of a trial's squared length, added to the scatter matrix's diagonal


@dataclass(frozen=True)
class Novelty(Stored):
    """A shrunk Mahalanobis distance within the classes, as a multiple of its usual size.

    The directions between the classes' means do not count, so that neither a stronger effect nor
    a batch of one class is novel.
    """

    centre: Array
    explained: Array  # shape (entries, directions): the squared distance is |x|^2 - |x explained|^2
    usual: float  # the median of the training trials, each left out in turn
    limit: float  # the multiple of that which few of them exceed

    @classmethod
    def learn(cls, rows: Array, y: Array) -> Self | None:
        """Learn from a member's input. Return ``None`` if that has too little spread to tell."""
        chosen = sample_trials(len(y), max(N_TRIALS, 4 * len(np.unique(y))), y)
        table, codes = _as_table(rows[chosen]), np.unique(y[chosen], return_inverse=True)[1]
        sizes, same = np.bincount(codes)[codes], codes[:, None] == codes
        means = same @ table / sizes[:, None]
        residuals, centre = table - means, table.mean(axis=0)
        gram = residuals @ residuals.T
        loading, others = LOADING * np.median(np.diag(gram)), sizes > 1
        if not loading > FLOOR or table.shape[1] <= codes.max() or others.sum() < 4:
            return None
        values, vectors = np.linalg.eigh(gram)
        inverse = (vectors**2 @ (1 / (values + loading)) - 1 / sizes / loading)[others]
        left_out = 1 / inverse - loading * sizes[others] / (sizes[others] - 1)
        usual, high = np.quantile(left_out, [0.5, 0.9])

        kept = values > 1e-3 * loading
        within = residuals.T @ vectors[:, kept] / np.sqrt(values[kept] + loading)
        classes = means[np.unique(codes, return_index=True)[1]] - centre
        across = classes - classes @ within @ within.T
        values, vectors = np.linalg.eigh(across @ classes.T)
        kept = values > 1e-9 * values[-1]
        between = across.T @ vectors[:, kept] / np.sqrt(values[kept])
        explained = np.hstack([within, between]).astype(np.float32)
        return cls(centre, explained, float(usual), float(2 * high / usual - 1))

    def __call__(self, rows: Array) -> Array:
        """Return each trial's squared distance over the usual one, shape (trials,)."""
        table = _as_table(rows) - self.centre
        return ((table**2).sum(axis=1) - ((table @ self.explained) ** 2).sum(axis=1)) / self.usual


def _as_table(rows: Array) -> Array:
    """Return a short row a trial. Epochs and covariances give their channels' shares of power."""
    if rows.ndim == 3:
        power = np.einsum("nii->ni", rows) if are_covariances(rows) else rows.var(axis=2)
        logs = np.log(np.abs(power) + FLOOR)
        return logs - logs.mean(axis=1, keepdims=True)
    table = rows.reshape(len(rows), -1)
    if table.shape[1] <= N_ENTRIES:
        return table.astype(float)
    signed = np.pad(table * _signs(table.shape[1]), [(0, 0), (0, -table.shape[1] % N_ENTRIES)])
    return signed.reshape(len(rows), -1, N_ENTRIES).sum(axis=1)


@lru_cache(maxsize=64)
def _signs(size: int) -> Array:
    return np.random.RandomState(0).choice([-1.0, 1.0], size)  # whose stream never changes
