"""Finding the trials that are not independent: those that share samples, or occur twice."""

import numpy as np
from scipy.ndimage import correlate1d
from scipy.spatial import KDTree

from .covariance import FLOOR
from .folds import connected_groups, successive_pairs
from .sampling import sample_of, sample_trials
from .signals import Signals, map_chunks
from .types import Array

N_CHANNELS = 4  # that are compared
N_STEPS = 8  # successive differences that make the mark of a moment
N_SAMPLED = 12  # trials that are looked up first; if none is in another, hardly any is
NO_PAIRS = np.empty((0, 2), dtype=int)


def overlapping_pairs(data: Array, onsets: Array | None = None) -> Array:
    """Return the pairs of epochs that share samples, shape (pairs, 2).

    ``onsets`` are in samples. They only suggest where to look, since they are often made up:
    ``EpochsArray`` numbers its events 0, 1, 2. Without them, or if they lead nowhere, epochs are
    found that hold the very values of another's beginning, up to a constant.
    """
    if data.ndim != 3 or data.shape[2] < 3 * N_STEPS:
        return NO_PAIRS
    spread = sample_of(data, 8).std(axis=2).min(axis=0)
    alive = np.flatnonzero(spread > 0)
    if not len(alive):
        return NO_PAIRS
    picks = alive[:: -(-len(alive) // N_CHANNELS)]
    signals = data[:, picks] / spread[picks, None].astype(float)
    pairs = NO_PAIRS if onsets is None else _by_onset(signals, onsets)
    return pairs if len(pairs) else _by_value(signals)


def _by_onset(signals: Array, onsets: Array) -> Array:
    order, n_times = np.argsort(onsets, kind="stable"), signals.shape[2]
    found = []
    for step in range(1, len(order)):
        pairs = np.column_stack([order[:-step], order[step:]])
        shifts = np.round(onsets[pairs[:, 1]] - onsets[pairs[:, 0]]).astype(int)
        near = shifts < n_times - 1  # MNE's epochs include both ends, and may share one sample
        if step == 1 and not _onsets_are_true(signals, pairs[near], shifts[near]) or not near.any():
            break
        found.append(pairs[near])
    return np.concatenate([NO_PAIRS, *found])


def _onsets_are_true(signals: Array, pairs: Array, shifts: Array) -> bool:
    """Tell whether neighbours agree where their onsets say that they overlap."""
    testable = np.flatnonzero(shifts <= signals.shape[2] - 2 * N_STEPS)
    agreements = []
    for index in sample_of(testable, 30):
        first, second = signals[pairs[index]]
        shared = np.array([first[:, shifts[index] :], second[:, : first.shape[1] - shifts[index]]])
        # Differences over a few samples ignore drifts, and forgive a shift that was rounded.
        steps = (shared[..., 4:] - shared[..., :-4]).reshape(2, -1)
        agreements.append(steps[0] @ steps[1] / (np.linalg.norm(steps, axis=1).prod() + FLOOR))
    return bool(agreements and np.median(agreements) > 0.8)


def _by_value(signals: Array) -> Array:
    rng = np.random.default_rng(0)
    steps = np.diff(rng.normal(size=signals.shape[1]) @ signals)
    marks = correlate1d(steps, rng.normal(size=N_STEPS), origin=-(N_STEPS // 2))[:, :-N_STEPS]
    tolerance = 1e-4 * np.median(np.abs(sample_of(marks, 8)))  # single precision passes

    def holders(trial: int, places: Array) -> list[tuple[int, int]]:
        others, shifts = np.divmod(places[:200], marks.shape[1])
        return [
            (other, trial)
            for other, shift in zip(others.tolist(), shifts.tolist(), strict=True)
            if other != trial
            and np.abs(steps[other, shift:] - steps[trial, : steps.shape[1] - shift]).max()
            < 10 * tolerance
            < np.abs(steps[other, shift:]).max()
        ]

    flat, sampled = marks.ravel(), sample_trials(len(marks), N_SAMPLED).tolist()
    if not any(holders(k, np.flatnonzero(abs(flat - marks[k, 0]) < tolerance)) for k in sampled):
        return NO_PAIRS
    order = np.argsort(flat)
    bounds = flat[order].searchsorted(marks[:, :1] + [-tolerance, tolerance])
    pairs = [p for k, (low, high) in enumerate(bounds) for p in holders(k, order[low:high])]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def sketch(data: Array, sfreq: float) -> Array:
    """Reduce each epoch to a short row of length one, which no filter or gain changes much."""
    band = (min(4.0, sfreq / 8), min(30.0, sfreq / 2))
    if data.shape[2] * (band[1] - band[0]) / sfreq < 2:
        return np.empty((len(data), 0), dtype=np.float32)
    segment = Signals(data[:, :: 1 + data.shape[1] // 9], sfreq).segment(band).decimated()
    steps = segment.map(np.diff)  # flatter in spectrum, so that no rhythm makes trials alike
    steps /= np.median(steps.std(axis=2), axis=0)[:, None] + FLOOR
    rows = (steps - np.median(steps, axis=0)).reshape(len(data), -1)
    rows = rows[:, :: 1 + rows.shape[1] // 600]
    return (rows / (np.linalg.norm(rows, axis=1, keepdims=True) + FLOOR)).astype(np.float32)


def repeated_pairs(rows: Array, n_asked: int | None = None) -> Array:
    """Return the pairs of sketched epochs that are versions of one, shape (pairs, 2).

    Two such epochs correlate highly, and far more than either does with its fifth closest. With
    ``n_asked``, only the first so many are looked up.
    """
    if not rows.shape[1] or len(rows) < 8:
        return NO_PAIRS
    least, found, asked = max(0.7, np.tanh(7 / np.sqrt(rows.shape[1]))), [], rows[:n_asked]
    for start in range(0, len(asked), 1000):
        unlike = 1 - asked[start : start + 1000] @ rows.T
        usual = np.partition(unlike, 5, axis=1)[:, 5:6]
        close = (unlike < 1 - least) & (unlike < usual / 3) | (unlike < 1e-5)
        found.append(np.argwhere(close) + [start, 0])
    pairs = np.concatenate(found)
    return pairs[pairs[:, 0] < pairs[:, 1]]


def trial_ids(data: Array) -> Array:
    """Number the trials, shape (trials,), so that only copies have the same number.

    It takes any kind of trials in one unit, and allows for rounding, as by a file in single
    precision. Two are copies if their entries differ, in the root mean square, by less than a
    tolerance: 1e-6 of an entry's usual size, plus up to 1e-4 of its spread.
    """
    rows = data.reshape(len(data), np.prod(data.shape[1:]))
    if len(rows) < 2:
        return np.arange(len(rows))
    sample = sample_of(rows, 32).astype(float)
    centre = np.median(sample, axis=0)
    spread = np.median(np.abs(sample - centre), axis=0)
    spread[spread == 0] = np.ptp(rows[:, spread == 0].astype(float), axis=0)
    # The fewer the entries, the more easily two trials are close by chance.
    fraction = min(1e-4, 1e-9 ** (1 / max(1, int(np.count_nonzero(spread)))))
    tolerance = np.where(spread > 0, 1e-6 * np.abs(centre) + fraction * spread, np.inf)
    directions = np.random.default_rng(0).normal(size=(len(centre), 8)) / tolerance[:, None]
    projected = map_chunks(lambda own: (rows[own] - centre) @ directions, *rows.shape)
    points, index = np.unique(
        (projected / np.sqrt(directions.size)).round(2), axis=0, return_inverse=True
    )
    near = KDTree(points).query_pairs(1.0, output_type="ndarray")
    return connected_groups(len(points), near)[index.ravel()]


def copied_pairs(data: Array) -> Array:
    """Pair each trial with its next copy, shape (pairs, 2).

    Trials with so few possible values that they could be equal by chance are no copies.
    """
    ids = trial_ids(data)
    if not len(pairs := successive_pairs(ids)):
        return pairs
    distinct = np.sort(
        data[np.unique(ids, return_index=True)[1]].reshape(ids.max() + 1, -1), axis=0
    )
    n_values = 1 + np.count_nonzero(distinct[1:] != distinct[:-1], axis=0)
    return pairs if np.log(n_values).sum() > 3 * np.log(len(data)) else NO_PAIRS
