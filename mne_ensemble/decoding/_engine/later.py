"""Holding later Epochs against the training Epochs: repairing what can be, and naming the rest."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.fft

from ..._core.covariance import covariances, load_diagonal, typical_covariance
from ..._core.sampling import sample_of
from ..._core.storage.stored import Stored
from ..._core.trials import Trials, fingerprints
from ..._core.types import Array
from ..._core.warnings import warn
from .conditioning import own_amplitudes

MOST_BAD = 1 / 3  # of the channels, beyond which none is repaired
N_TRIALS = 32  # from which the channels' relations are learned


@dataclass(frozen=True)
class StandIns(Stored):
    """How each channel follows from the others, and the spectrum of what does not.

    A channel that is only interpolated has nothing of its own, which no real one is like, and
    which throws every feature that rests on covariances. So it gets noise of the right spectrum.
    """

    offset: Array
    scale: Array
    covariance: Array
    residual: Array  # (channels, frequencies), of unit power

    @classmethod
    def learn(cls, probe: Array) -> Self:
        """Learn from some training trials."""
        probe = sample_of(probe, N_TRIALS)
        offset = np.median(probe.mean(axis=2), axis=0)[:, None]
        scale = own_amplitudes(probe.std(axis=2))[:, None]
        samples = (probe - offset) / scale
        covariance = load_diagonal(typical_covariance(covariances(samples)), 1e-4)
        own = scipy.fft.dct(np.linalg.solve(covariance, np.eye(len(scale))) @ samples, norm="ortho")
        power = np.median(own**2, axis=0)
        power /= power[:, 1:].mean(axis=1, keepdims=True) + 1e-300
        return cls(offset, scale, covariance, np.sqrt(power).astype(np.float32))

    def repair(self, data: Array, bad: Array, unit: float) -> Array:
        """Make up the channels that ``bad``, shape (trials, channels), marks."""
        data, offset, scale = data.astype(float), self.offset / unit, self.scale / unit
        for lost in np.unique(bad[bad.any(axis=1)], axis=0):
            across = self.covariance[np.ix_(~lost, lost)]
            weights = np.linalg.solve(self.covariance[np.ix_(~lost, ~lost)], across).T
            root = np.linalg.cholesky(self.covariance[np.ix_(lost, lost)] - weights @ across)
            for trial in np.flatnonzero((bad == lost).all(axis=1)):
                good = (data[trial, ~lost] - offset[~lost]) / scale[~lost]
                # Seeded by the trial, so that its result does not depend on its batch.
                rng = np.random.default_rng(fingerprints(np.sign(np.diff(good[None, :1])))[0])
                noise = rng.normal(size=self.residual[lost].shape) * self.residual[lost]
                made = weights @ good + root @ scipy.fft.idct(noise, norm="ortho")
                data[trial, lost] = made * scale[lost] + offset[lost]
        return data


def repair_bads(trials: Trials, stand_ins: StandIns | None, unit: float) -> Array:
    """Return the samples with stand-ins for the channels that are marked bad."""
    if trials.bad is None:
        return trials.data
    names = np.array(trials.info["ch_names"])[trials.bad.any(axis=0)].tolist()
    if stand_ins is None:
        warn(
            f"The channels {names} are marked bad, but were used in fit, and are read as they are."
        )
        return trials.data
    if trials.bad.mean(axis=1).max() > MOST_BAD:
        raise ValueError(
            f"The channels {names} are marked bad, but were used in fit, and are too many to "
            "estimate from the others. Fit again without them."
        )
    warn(
        f"The channels {names} are marked bad, but were used in fit. They are estimated from the "
        "others. Fitting again without them is better."
    )
    return stand_ins.repair(trials.data, trials.bad, unit)


def crop_like(trials: Trials, tmin: float, n_times: int) -> Array:
    """Return the samples at the training Epochs' times, if these Epochs have them."""
    data, sfreq = trials.data, trials.info["sfreq"]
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


def name_differences(info: Any, fitted: Any) -> None:
    """Warn of processing that later Epochs have had, or lack, and that cannot be undone."""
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
