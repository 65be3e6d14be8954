"""A quick test of whether the classes' signals differ in shape, which no spectrum shows."""

import numpy as np
from scipy.special import chdtrc
from scipy.stats import rankdata

from .._core.sampling import sample_trials
from .._core.signals import Segment, map_chunks
from .._core.types import Array

N_TRIALS = 400
ALPHA = 0.01


def differ_in_shape(segment: Segment, y: Array) -> bool:
    """Test the skewness and kurtosis of the signal and its slope, in each channel and in all.

    The spectrum says everything about a Gaussian signal. A rhythm that fades changes the kurtosis
    too, so what the power of the signal and its slope explain is taken out first.
    """
    trials, signals = sample_trials(len(y), N_TRIALS, y), segment.signals
    y, step = y[trials], segment.decimated().step

    def moments(some: slice) -> Array:
        samples = signals.condition(signals.data[trials[some]])
        return _moments(samples[..., segment.start : segment.stop], step)

    table = map_chunks(moments, len(y), signals.data[0].size)
    table = np.concatenate([table.mean(axis=1, keepdims=True), table], axis=1)
    ranks = (rankdata(table, axis=0) - (len(y) + 1) / 2).swapaxes(0, 1)
    power, shape = ranks[..., :2], ranks[..., 2:]
    shape = shape - power @ (np.linalg.pinv(power) @ shape)
    between = sum(shape[:, y == k].sum(axis=1) ** 2 / np.sum(y == k) for k in np.unique(y))
    p_values = chdtrc(len(np.unique(y)) - 1, between / (shape.var(axis=1) + 1e-12))
    return any(2 * part.min() * part.size < ALPHA for part in (p_values[:1], p_values[1:]))


def _moments(X: Array, step: int) -> Array:
    """Return two log powers, and two pairs of skewness and kurtosis, (trials, channels, 6)."""
    n_times = X.shape[2] // step * step  # sums of samples are as good as a filter here
    X, powers, shapes = np.sum([X[..., k:n_times:step] for k in range(step)], axis=0), [], []
    for values in (X - X.mean(axis=2, keepdims=True), np.diff(X)):
        squares = values * values
        power = squares.mean(axis=2) + 1e-30
        powers.append(np.log(power))
        shapes += [np.vecdot(squares, values) / power**1.5, np.vecdot(squares, squares) / power**2]
    return np.stack(powers + shapes, axis=2)
