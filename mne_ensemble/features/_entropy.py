"""Permutation entropy."""

from math import factorial

import numpy as np
from scipy.special import entr

from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature

MAX_ORDER = 7


def permutation_entropy(series: Array, order: int) -> Array:
    """Return the entropy, in bits, of the ordinal patterns along the last axis."""
    n_patterns, length = factorial(order), series.shape[-1] - order + 1
    rows = series.reshape(-1, series.shape[-1])
    # The Lehmer code numbers a pattern by how many later samples lie below each sample.
    falls = [rows[:, lag:] < rows[:, :-lag] for lag in range(1, order)]
    code = np.zeros((len(rows), length), dtype=np.int16)
    for position in range(order - 1):
        code *= order - position
        for fall in falls[: order - 1 - position]:
            code += fall[:, position : position + length]
    offsets = n_patterns * np.arange(len(rows))[:, None]
    counts = np.bincount((code + offsets).ravel(), minlength=len(rows) * n_patterns)
    entropy = entr(counts.reshape(len(rows), -1) / length).sum(axis=1) / np.log(2)
    return entropy.reshape(series.shape[:-1])


class PermutationEntropy(Feature):
    """The entropy of each channel's ordinal patterns, in bits (``"entropy"``).

    After Bandt and Pompe (2002). Of two equal samples the earlier counts as the smaller.

    Parameters
    ----------
    order : int, default=3
        The length of a pattern, from 2 to 7. There are ``order!`` patterns.

    References
    ----------
    Bandt and Pompe (2002). Permutation entropy: a natural complexity measure for time series.
    Physical Review Letters 88, 174102.

    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """

    def __init__(self, order: int = 3) -> None:
        self.order = order

    def prepare(self, segment: Segment) -> Array:
        """Return the features, shape (n_trials, n_channels)."""
        self._require(segment, "epochs")
        check_count("order", self.order, 2)
        if self.order > min(MAX_ORDER, segment.n_times):
            raise ValueError(
                f"order={self.order} is too large: the limit is {MAX_ORDER}, since there are "
                f"order! patterns to count, or the {segment.n_times} samples of a trial."
            )
        return segment.map(lambda samples: permutation_entropy(samples, self.order))
