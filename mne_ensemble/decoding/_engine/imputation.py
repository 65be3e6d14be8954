"""Estimating the channels that are marked bad at prediction from the good ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft

from ..._core.conditioning import own_amplitudes
from ..._core.covariance import covariances, load_diagonal, typical_covariance
from ..._core.match_training import warn_of_bad_channels
from ..._core.sampling import sample_of
from ..._core.storage.stored import Stored
from ..._core.trials import Trials
from ..._core.types import Array
from ..._core.warnings import warn

MOST_BAD = 1 / 3  # of the channels, beyond which none is repaired
N_TRIALS = 32  # from which the channels' relations are learned


@dataclass(frozen=True)
class ChannelImputer(Stored):
    """Regress each bad channel on the good ones, and add noise with the residual's spectrum.

    Without that noise the covariance would lose a rank, which distorts every feature that uses it.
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

    def impute(self, data: Array, bad: Array, unit: float) -> Array:
        """Estimate the channels that ``bad``, shape (trials, channels), marks."""
        data, offset, scale = data.astype(float), self.offset / unit, self.scale / unit
        for lost in np.unique(bad[bad.any(axis=1)], axis=0):
            across = self.covariance[np.ix_(~lost, lost)]
            weights = np.linalg.solve(self.covariance[np.ix_(~lost, ~lost)], across).T
            root = np.linalg.cholesky(self.covariance[np.ix_(lost, lost)] - weights @ across)
            for trial in np.flatnonzero((bad == lost).all(axis=1)):
                good = (data[trial, ~lost] - offset[~lost]) / scale[~lost]
                # Seeded by the trial, so that its result does not depend on its batch.
                rng = np.random.default_rng(_hash(np.sign(np.diff(good[0]))))
                noise = rng.normal(size=self.residual[lost].shape) * self.residual[lost]
                made = weights @ good + root @ scipy.fft.idct(noise, norm="ortho")
                data[trial, lost] = made * scale[lost] + offset[lost]
        return data


def impute_bad_channels(trials: Trials, imputer: ChannelImputer | None, unit: float) -> Array:
    """Return the samples with estimates for the channels that are marked bad."""
    if trials.bad is None or imputer is None:
        warn_of_bad_channels(trials)
        return trials.X
    names = np.array(trials.info["ch_names"])[trials.bad.any(axis=0)].tolist()
    if trials.bad.mean(axis=1).max() > MOST_BAD:
        raise ValueError(
            f"The channels {names} are marked bad, but were used in fit, and are too many to "
            "estimate from the others. Fit again without them."
        )
    warn(
        f"The channels {names} are marked bad, but were used in fit. They are estimated from the "
        "others. Fitting again without them is better."
    )
    return imputer.impute(trials.X, trials.bad, unit)


def _hash(values: Array) -> int:
    """Hash a row of floats to 64 bits."""
    words = np.ascontiguousarray(values, dtype=float).view(np.uint64)
    keys = np.random.default_rng(0).integers(2**63, size=len(words), dtype=np.uint64) * 2 + 1
    return int((words ^ (words >> 29)) @ keys)
