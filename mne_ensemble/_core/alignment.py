"""Euclidean alignment: the one way in which subjects and sessions are made comparable."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .conditioning import outlier_gains
from .covariance import (
    covariances,
    inverse_root,
    load_diagonal,
    matrix_function,
    typical_covariance,
)
from .sampling import sample_of
from .storage.stored import Stored
from .trials import are_covariances
from .types import Array

N_TRIALS = 256  # that suffice for a mean covariance


@dataclass(frozen=True)
class EuclideanAlignment(Stored):
    """Whiten a subject's trials by their own mean covariance ``R``: ``R^(-1/2) (X - offset)``.

    After He and Wu (2020). Here loud trials do not weigh more in ``R``, and 1% of the mean power
    is added to its diagonal. A table of features is only centred.
    """

    offset: Any = 0.0
    whitener: Array | None = None

    @classmethod
    def learn(cls, data: Array, kind: str, clean: bool | None) -> Self:
        """Learn from one subject's conditioned trials. ``clean`` is as for a member."""
        if kind == "table":
            return cls(data.mean(axis=0))
        matrices = data if kind == "covariances" else covariances(data)
        spread = np.sqrt(np.abs(np.einsum("nii->ni", matrices)))
        gains = np.ones(data.shape[1]) if clean is False else outlier_gains(spread)
        reference = typical_covariance(matrices * np.outer(gains, gains))
        whitener = inverse_root(load_diagonal(reference, 1e-2)) * gains
        offset = np.median(data.mean(axis=2), axis=0)[:, None] if kind == "epochs" else 0.0
        return cls(offset, whitener)

    @property
    def is_identity(self) -> bool:
        """Whether it was never learned, and changes nothing."""
        return self.whitener is None and np.ndim(self.offset) == 0

    def __call__(self, data: Array, kind: str) -> Array:
        """Align conditioned trials."""
        if self.whitener is None:
            return data - self.offset
        aligned = self.whitener @ (data - self.offset)
        return aligned @ self.whitener.T if kind == "covariances" else aligned


def channel_covariance(trials: Array) -> Array:
    """Return the typical covariance of epochs or covariances, with 1% added to its diagonal."""
    some = sample_of(trials, N_TRIALS)
    return load_diagonal(
        typical_covariance(some if are_covariances(some) else covariances(some)), 1e-2
    )


def transport_matrix(new: Array, old: Array) -> Array:
    """Return ``old^(1/2) new^(-1/2)``, which gives trials of one covariance the other."""
    return matrix_function(old, np.sqrt) @ inverse_root(new)


def transport(matrix: Array, trials: Array) -> Array:
    """Apply it to epochs or covariances. Offsets stay, as the covariance says nothing of them."""
    if are_covariances(trials):
        return matrix @ trials @ matrix.T
    offsets = trials.mean(axis=2, keepdims=True)
    return matrix @ (trials - offsets) + offsets
