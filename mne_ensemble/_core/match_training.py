"""Checking the Epochs at prediction against those of ``fit``, and matching their reference."""

from typing import Any

import numpy as np

from .sampling import sample_of
from .trials import Trials
from .types import Array
from .warnings import warn

N_RANKED = 16  # trials from which the rank is measured


def crop_like(trials: Trials, tmin: float, n_times: int) -> Array:
    """Return the samples at the training Epochs' times, if these Epochs have them."""
    data, sfreq = trials.X, trials.info["sfreq"]
    first = round((tmin - trials.tmin) * sfreq)
    if first >= 0 and first + n_times <= data.shape[2]:
        return data[:, :, first : first + n_times]
    if abs(first) > 1:
        message = (
            f"The Epochs start at {trials.tmin:g} s, but those in fit at tmin={tmin:g} s. Cut them "
            "alike: the members look at fixed times from the first sample."
        )
        if data.shape[2] != n_times:
            raise ValueError(message)
        warn(message)
    return data


def warn_of_differences(info: Any, fitted: Any) -> None:
    """Warn of processing that the Epochs have had, or lack, and that cannot be undone."""
    now, then = ({p["desc"] for p in i["projs"] if p["active"]} for i in (info, fitted))
    for names, where in (
        (now - then, "here, but not in fit"),
        (then - now, "in fit, but not here"),
    ):
        if names := {name for name in names if "average" not in name.casefold()}:
            warn(f"The projectors {sorted(names)} were applied {where}. Treat both alike.")
    band, usual = ([i["highpass"], i["lowpass"]] for i in (info, fitted))
    if not np.allclose(band, usual, rtol=0.05, atol=0.05):
        warn(
            "The Epochs are filtered to {:g}-{:g} Hz, but those in fit to {:g}-{:g} Hz. Filter "
            "both alike.".format(*band, *usual)
        )


def eeg_channels(info: Any) -> Array:
    """Return the indices of the channels that have a common reference."""
    return np.flatnonzero(np.array(info.get_channel_types()) == "eeg")


def is_average_referenced(data: Array, channels: Array) -> bool:
    """Tell whether these channels sum to nothing."""
    samples = data[0, channels].astype(float)
    return len(channels) > 2 and bool(
        samples.mean(axis=0).std() < 1e-3 * np.median(samples.std(axis=1))
    )


def subtract_reference(data: Array, channels: Any, reference: Any) -> Array:
    """Return a copy with the mean of the ``reference`` taken from the ``channels``."""
    data = data.astype(float)
    data[:, channels] -= data[:, reference].mean(axis=1, keepdims=True)
    return data


def warn_of_bad_channels(trials: Trials) -> None:
    """Warn that channels are marked bad, for a model that cannot estimate them."""
    if trials.bad is not None:
        names = np.array(trials.channels)[trials.bad.any(axis=0)].tolist()
        warn(
            f"The channels {names} are marked bad, but were used in fit. They are read as they are."
        )


def null_space(data: Array, channels: Array) -> Array | None:
    """Return the combinations of these channels that are zero, shape (channels, n).

    Referencing, ICA and interpolation each leave some. With too few samples it is ``None``.
    """
    samples = sample_of(data, N_RANKED)[:, channels].astype(float)
    rows = np.hstack(samples - samples.mean(axis=2, keepdims=True))
    if len(channels) < 3 or rows.shape[1] < 10 * len(channels) or not rows.any():
        return None
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return vectors[:, values <= 1e-9 * np.median(values) + 1e-14 * values[-1]]


def reference_weights(null: Array | None) -> Array | None:
    """Return each channel's share of the reference, if that is all that this null space shows."""
    if null is None or null.shape[1] != 1 or null.min() < -1e-3 < 1e-3 < null.max():
        return None
    return null[:, 0] / null.sum()


def warn_of_rank(null: Array | None, n_fitted: int, names: Array, small: bool) -> None:
    """Name what the null space of new trials reveals, given the size of that in ``fit``.

    A ``small`` batch in a narrow band may lack a rank by itself, and can show only a reference.
    """
    if null is None or null.shape[1] == n_fitted:
        return
    if (weights := reference_weights(null)) is not None and not n_fitted:
        used = names[weights > 0.1 * weights.max()].tolist()
        state = "is flat" if len(used) == 1 else "sum to zero"
        warn(
            f"In these trials {used} {state}, unlike in fit. If that is their reference, the "
            "answers will be wrong: reference both alike, or both to the average."
        )
    elif not small:
        warn(
            f"These trials have the rank {len(names) - null.shape[1]}, but those in fit "
            f"{len(names) - n_fitted}. ICA, interpolation or another reference does that. Prepare "
            "both alike."
        )


def baseline_samples(baseline: Any, tmin: float, sfreq: float, n_times: int) -> slice | None:
    """Return the samples of a baseline, or ``None`` if the epochs were cropped and lack some."""
    first, last = (round((edge - tmin) * sfreq) for edge in baseline)
    return slice(first, last + 1) if first >= 0 and last < n_times else None


def baseline_of(trials: Trials) -> tuple[float, float] | None:
    """Return the Epochs' baseline. Those built from an array show the usual one by its mean."""
    usual, n_times = (trials.tmin, 0.0), trials.X.shape[2]
    if trials.baseline is not None or trials.tmin >= 0:
        return trials.baseline
    times = baseline_samples(usual, trials.tmin, trials.info["sfreq"], n_times)
    if times is None or times.stop < 3:
        return None
    before = sample_of(trials.X, N_RANKED)[..., times]
    return usual if np.abs(before.mean(axis=2)).mean() < 1e-4 * before.std(axis=2).mean() else None


def with_baseline(trials: Trials, baseline: tuple[float, float] | None, tmin: float) -> Array:
    """Return the samples with the baseline correction of ``fit``, or warn of one that it lacked."""
    data = trials.X
    if trials.baseline == baseline:
        return data
    if baseline is None:
        warn("These Epochs have a baseline correction, unlike those in fit. Treat both alike.")
    elif times := baseline_samples(baseline, tmin, trials.info["sfreq"], data.shape[2]):
        return data - data[..., times].mean(axis=2, keepdims=True)
    return data


def with_reference(data: Array, channels: Array, weights: Array) -> Array:
    """Return trials in which this weighted sum of the channels is zero, whatever it was."""
    reference = weights @ data[:, channels]
    if reference.std(axis=1).max() <= 1e-3 * np.median(data[0, channels].std(axis=1)):
        return data
    data = data.astype(float)
    data[:, channels] -= reference[:, None]
    return data
