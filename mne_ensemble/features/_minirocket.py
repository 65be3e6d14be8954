"""MiniRocket: how often a signal matches each of many small patterns, at any time."""

from itertools import combinations
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._core.options import check_count
from .._core.signals import Segment
from .._core.types import Array
from ._base import Feature
from ._screening import differ_in_shape

LENGTH = 9
KERNELS = np.array(
    [3 * np.isin(range(LENGTH), three) - 1 for three in combinations(range(LENGTH), 3)], np.float32
)
MOST_DILATIONS = 9  # about one an octave; each costs as much as 200 features
N_SUBSETS = 12  # of the channels, at each dilation
GOLDEN_RATIO = (1 + 5**0.5) / 2
CHUNK = 2**13  # samples that are convolved at a time, so that the result stays in the cache


class MiniRocket(Feature):
    """The fraction of the time that each of many convolutions exceeds a bias (``"minirocket"``).

    It sees shapes that occur at no fixed time, such as spikes and spindles, which neither the
    spectrum nor the mean response shows. There are 84 kernels of nine weights, each at several
    dilations. The biases are quantiles of their output on random training trials.

    Parameters
    ----------
    n_features : int, default=3024
        Rounded down to a multiple of 84. The paper has 10,000.
    random_state : int, default=0
        Seeds the channels that each kernel sums, and the trials that give its biases.

    Attributes
    ----------
    dilations_ : ndarray, shape (n_dilations,)
        In samples. A member's band lowers the rate to what it needs.
    biases_ : list of ndarray, each of shape (n_biases, 84)
        For each dilation. The features are in this order.

    Notes
    -----
    Unlike in the paper, there are at most nine dilations, and each channel's mean is removed. At
    each dilation seven kernels share one subset of the channels, so that the cost hardly depends
    on their number.

    References
    ----------
    Dempster, Schmidt and Webb (2021). MiniRocket: a very fast (almost) deterministic transform
    for time series classification. KDD.
    """

    def __init__(self, n_features: int = 3024, *, random_state: Any = 0) -> None:
        self.n_features = n_features
        self.random_state = random_state

    def prepare(self, segment: Segment) -> Array:
        """Return the centred samples, shape (n_trials, n_channels, n_times)."""
        self._require(segment, "epochs")
        segment = segment.decimated()
        if segment.n_times < LENGTH:
            raise ValueError(f"MiniRocket needs {LENGTH} samples, but has {segment.n_times}.")
        return segment.map(lambda X: (X - X.mean(axis=2, keepdims=True)).astype(np.float32))

    def screen(self, segment: Segment, y: Array) -> bool:
        """Tell, at a fraction of a fit's cost, whether the classes differ in more than power."""
        return differ_in_shape(segment, y)

    def _learn(self, prepared: Array, y: Any) -> None:
        check_count("n_features", self.n_features, len(KERNELS))
        rng, (n_trials, n_channels, n_times) = check_random_state(self.random_state), prepared.shape
        self.dilations_, counts = _dilations(n_times, self.n_features // len(KERNELS))
        self._subsets = [_subsets(n_channels, rng) for _ in counts]
        self.biases_, n_made = [], 0
        for dilation, subsets, count in zip(self.dilations_, self._subsets, counts, strict=True):
            examples = prepared[rng.randint(n_trials, size=N_SUBSETS)]
            sums = np.einsum("sc,sct->st", subsets, examples)
            outputs = np.sort(_convolve(sums[:, None], dilation)[:, 0], axis=1)
            order = n_made + 1 + np.arange(count * len(KERNELS)).reshape(-1, count)
            ranks = (order * GOLDEN_RATIO % 1 * n_times).astype(int)
            # A little higher, or rounding would decide the many ties of a quantised signal.
            lift = 1e-3 * outputs.std(axis=1, keepdims=True)
            self.biases_.append((np.take_along_axis(outputs, ranks, axis=1) + lift).T)
            n_made += order.size

    def _extract(self, prepared: Array) -> Array:
        pairs = zip(self.dilations_, self._subsets, self.biases_, strict=True)
        return np.hstack([_fractions(prepared, *pair, k) for k, pair in enumerate(pairs)])


def _dilations(n_times: int, n_biases: int) -> tuple[Array, Array]:
    """Return dilations up to the trial's length, evenly on a log scale, and each one's biases."""
    most = (n_times - 1) / (LENGTH - 1)
    spread = np.geomspace(1, most, min(-(-n_biases // 2), MOST_DILATIONS)).astype(int)
    dilations, counts = np.unique(spread, return_counts=True)
    counts = counts * n_biases // counts.sum()
    counts[: n_biases - counts.sum()] += 1
    return dilations, counts


def _subsets(n_channels: int, rng: Any) -> Array:
    """Mark one to nine channels, more often few than many, shape (subsets, channels)."""
    sizes = (2 ** rng.uniform(0, np.log2(min(n_channels, LENGTH) + 1), N_SUBSETS)).astype(int)
    ranks = rng.uniform(size=(N_SUBSETS, n_channels)).argsort(axis=1)
    return (ranks < sizes[:, None]).astype(np.float32)


def _convolve(sums: Array, dilation: int) -> Array:
    """Turn the subsets' signals, (subsets, trials, times), into (kernels, trials, times)."""
    n_times, reach = sums.shape[2], LENGTH // 2 * dilation
    padded = np.pad(sums, [(0, 0), (0, 0), (reach, reach)])
    taps = np.stack([padded[..., k * dilation :][..., :n_times] for k in range(LENGTH)], 1)
    outputs = KERNELS.reshape(N_SUBSETS, -1, LENGTH) @ taps.reshape(N_SUBSETS, LENGTH, -1)
    return outputs.reshape(-1, *taps.shape[2:])


def _fractions(X: Array, dilation: int, subsets: Array, biases: Array, number: int) -> Array:
    """Return one dilation's features. Every other kernel counts only where it lies inside."""
    n_times = X.shape[2]
    places = np.arange(n_times)
    margins = (number + np.arange(len(KERNELS))[:, None]) % 2 * (LENGTH // 2 * dilation)
    counted = (places >= margins) & (places < n_times - margins)
    mask, step = np.packbits(counted, axis=1)[:, None], -(-CHUNK // n_times)
    counts = np.empty((*biases.shape, len(X)))
    for start in range(0, len(X), step):
        outputs = _convolve((subsets @ X[start : start + step]).swapaxes(0, 1), dilation)
        for own, bias in zip(counts, biases, strict=True):
            above = np.packbits(outputs > bias[:, None, None], axis=2) & mask
            own[:, start : start + step] = np.bitwise_count(above).sum(axis=2, dtype=np.uint32)
    return (counts / counted.sum(axis=1)[:, None]).reshape(-1, len(X)).T
