"""Batched operations on covariance matrices."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .types import Array

# Keeps an all-zero trial finite. It is far below any signal, in any unit.
FLOOR = 1e-60


def second_moments(samples: Array) -> Array:
    """Return each trial's mean outer product, shape (..., channels, channels)."""
    return samples @ samples.mT / samples.shape[-1]


def covariances(samples: Array) -> Array:
    """Return each trial's covariance about its own mean, shape (..., channels, channels)."""
    mean = samples.mean(axis=-1, keepdims=True)
    return second_moments(samples - mean)


def mean_power(matrices: Array) -> Array:
    """Return the mean of each diagonal, shape (..., 1, 1)."""
    return np.einsum("...ii->...", matrices)[..., None, None] / matrices.shape[-1] + FLOOR


def load_diagonal(matrices: Array, amount: float) -> Array:
    """Add a fraction of the mean power to each diagonal, which makes the matrices invertible."""
    loaded = np.array(matrices, dtype=float)
    np.einsum("...ii->...i", loaded)[...] += amount * mean_power(matrices)[..., 0] + FLOOR
    return loaded


def typical_covariance(matrices: Array) -> Array:
    """Average over the first axis so that no trial weighs more for being louder."""
    power = mean_power(matrices)
    return np.einsum("n...,n...->...", matrices, 1 / power) / len(power) * np.median(power, axis=0)


def matrix_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Apply a function to the eigenvalues of positive definite matrices."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, values[..., -1:] * 1e-14 + FLOOR)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def inverse_root(matrices: Array) -> Array:
    """Return the symmetric whitening matrices."""
    return matrix_function(matrices, lambda values: values**-0.5)


@cache
def upper_triangle(size: int) -> tuple[Array, Array, Array]:
    """Return rows, columns and the weights that keep a symmetric matrix's norm."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))
