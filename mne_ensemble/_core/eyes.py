"""Removing what the eyes explain, by regression on the channels next to them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.fft

from .options import check_choice
from .signals import Signals
from .storage.stored import Stored
from .trials import Trials
from .types import Array

NEAR_EYES = re.compile(r"(eeg\W*)?(fp[12z]|af[78]|f(7|8|9|10)|afp\w+)\b|.*eog", re.IGNORECASE)
BESIDE_EYES = re.compile(r"(eeg\W*)?(af\w+|f[3-6]|ft\d+|t(9|10))\b", re.IGNORECASE)
SLOW = 7.0  # Hz, below which the eyes have most of their power
FASTEST = 20.0  # Hz, up to which a movement is followed
N_MOVEMENTS = 3  # sideways, up and down, and blinks


def check_without(without: Any, target_labels: bool = False) -> None:
    """Refuse anything but ``None`` and ``"eyes"``."""
    if without is not None:
        check_choice("without", without, ["eyes"])
    if without and target_labels:
        raise ValueError(
            "without='eyes' learns the movements from the source subjects, and a new subject's "
            "labels would reveal what that leaves of their own. Give the target's trials without "
            "labels, or fit an EnsembleClassifier(without='eyes') on them."
        )


def near_eyes(channels: Sequence[str], types: Sequence[str]) -> Array:
    """Mark the EOG channels, and those whose names put them at the eyes."""
    return (np.array(types) == "eog") | [bool(NEAR_EYES.match(name)) for name in channels]


@dataclass(frozen=True)
class EyeRegression(Stored):
    """Replace the far channels by ``far - weights @ near``, and leave out those ``near`` the eyes.

    The weights ``B`` are first fitted by least squares to the slow signal. That leaves a residue,
    which a decoder would find. So the classes' mean waveforms are searched for movements: time
    courses whose pattern ``A`` over the channels is largest at the eyes. ``B`` is corrected by
    ``(A_far - B A_near) pinv(A_near)``, after which the training classes do not differ in them. A
    response that is larger elsewhere, such as a P300, is no such movement, and stays.
    """

    near: Array  # a mask over the channels
    weights: Array  # shape (far channels, near channels)

    @classmethod
    def learn(cls, trials: Trials) -> Self:
        """Learn from epochs with channel names. Without labels only least squares is used."""
        if trials.channels is None:
            raise ValueError("without='eyes' needs channel names. Pass Epochs, and not an array.")
        near = near_eyes(trials.channels, trials.types)
        if near.all() or not near.any():
            raise ValueError(
                "without='eyes' needs an EOG channel, or one named like Fp1, AF7 or F7, and also "
                f"channels that are not at the eyes. These are {list(trials.channels)}."
            )
        slow = Signals(trials.wideband, trials.sfreq).segment((None, SLOW)).decimated().samples()
        slow = slow - slow.mean(axis=2, keepdims=True)
        # No trial counts for more than a typical large one, so artefacts cannot set the weights.
        sizes = np.linalg.norm(slow[:, near], axis=(1, 2))
        limit = np.minimum(1, np.quantile(sizes, 0.9) / np.maximum(sizes, 1e-300))
        rows = np.hstack(slow * limit[:, None, None])
        weights = np.linalg.lstsq(rows[near].T, rows[~near].T, rcond=1e-6)[0].T
        if trials.y is not None and len(np.unique(trials.y)) > 1:
            patterns = _movements(trials, near)
            weights += (patterns[~near] - weights @ patterns[near]) @ np.linalg.pinv(patterns[near])
        return cls(near, weights)

    @classmethod
    def mean(cls, regressions: Sequence[Self]) -> Self:
        """Return the regression for a new subject, from those of the sources.

        Each source is cleaned by its own. One regression for all would leave each a residue, and
        models of the sources would find it in the new subject too.
        """
        return cls(regressions[0].near, np.mean([own.weights for own in regressions], axis=0))

    def __call__(self, X: Array) -> Array:
        """Clean epochs, shape (trials, channels, times). The near channels become zero."""
        cleaned = np.zeros(X.shape)
        cleaned[:, ~self.near] = self._far(X)
        return cleaned

    def far_trials(self, trials: Trials) -> Trials:
        """Return cleaned trials that have only the far channels."""
        far = np.flatnonzero(~self.near)
        names: Any = {key: [getattr(trials, key)[k] for k in far] for key in ("channels", "types")}
        gains = np.broadcast_to(trials.gains, len(self.near))[far]
        return replace(trials, X=self._far(trials.X), gains=gains, **names)

    def _far(self, X: Array) -> Array:
        return X[:, ~self.near] - np.einsum("fc,nc...->nf...", self.weights, X[:, self.near])


def _movements(trials: Trials, near: Array) -> Array:
    """Return the patterns of the eye movements by which classes differ, shape (channels, n)."""
    n_bins = 2 + int(2 * FASTEST * trials.X.shape[2] / trials.sfreq)
    spectra = scipy.fft.dct(trials.wideband)[..., :n_bins]
    codes = np.unique(trials.y, return_inverse=True)[1]
    means = np.array([spectra[codes == k].mean(axis=0) for k in range(codes.max() + 1)])
    # Each frequency counts by the inverse of its noise, as it does for a decoder. Otherwise slow
    # noise would set the patterns, and their error would show in a movement's sharp onset.
    noise = np.sqrt(np.mean((spectra - means[codes])[:, ~near] ** 2, axis=(0, 1)))
    differences = np.hstack(
        (means - means.mean(axis=0)) / (noise + 1e-3 * noise[1:].max() + 1e-300)
    )
    courses = np.linalg.svd(differences[near], full_matrices=False)[2][:N_MOVEMENTS]
    patterns = differences @ courses.T
    beside = np.array([bool(BESIDE_EYES.match(name)) for name in trials.channels])
    at_eyes, away = (
        np.abs(patterns[own]).max(axis=0, initial=0) for own in (near, ~near & ~beside)
    )
    return patterns[:, at_eyes > away]
