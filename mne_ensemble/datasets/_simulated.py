"""Simulated imagery and oddball recordings."""

import hashlib
from typing import Any

import mne
import numpy as np

from .._core.options import check_count, check_range
from .._core.types import Array
from ._base import OfflineDataset

SFREQ = 128.0
N_BACKGROUND = 24  # sources of 1/f noise: more than channels, so no filter removes them all
CHANNELS = {
    "Fz": (0.0, 0.45),
    "FC3": (-0.42, 0.25),
    "FC4": (0.42, 0.25),
    "C3": (-0.45, 0.0),
    "Cz": (0.0, 0.0),
    "C4": (0.45, 0.0),
    "P3": (-0.37, -0.47),
    "Pz": (0.0, -0.45),
    "P4": (0.37, -0.47),
    "Oz": (0.0, -0.9),
}


def scalp_pattern(position: Any, rng: np.random.Generator) -> Array:
    """Return the smooth pattern of a source that lies near a position on the flattened scalp."""
    centre = np.asarray(position) + rng.normal(0, 0.1, 2)
    distance = np.linalg.norm(np.array(list(CHANNELS.values())) - centre, axis=1)
    return np.exp(-((distance / rng.uniform(0.4, 0.6)) ** 2))


def shaped_noise(shape: tuple[int, int], gain: Any, rng: np.random.Generator) -> Array:
    """Return noise of unit variance, whose amplitude spectrum is ``gain(frequencies)``."""
    spectrum = np.fft.rfft(rng.normal(size=shape)) * gain(np.fft.rfftfreq(shape[1], 1 / SFREQ))
    noise = np.fft.irfft(spectrum, shape[1])
    return noise / noise.std(axis=1, keepdims=True)


class SimulatedDataset(OfflineDataset):
    """Class-dependent sources on a 1/f background, through a head that differs by subject."""

    simulated = True
    _spacing: float

    def __init__(
        self,
        n_subjects: int,
        n_sessions: int,
        n_trials: int,
        strength: float,
        seed: int,
        **kind: Any,
    ) -> None:
        check_count("n_subjects", n_subjects)
        check_count("n_sessions", n_sessions)
        check_count("n_trials", n_trials, 2)
        check_range("strength", strength, 0, 2)
        self.n_trials, self.strength, self.seed = n_trials, strength, seed
        settings = repr((n_subjects, n_sessions, n_trials, float(strength), seed))
        super().__init__(
            hashlib.sha256(settings.encode()).hexdigest()[:6],
            subjects=list(range(1, n_subjects + 1)),
            sessions_per_subject=n_sessions,
            **kind,
        )

    def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, Any]]:
        return {str(i): {"0": self._session(subject, i)} for i in range(self.n_sessions)}

    def _session(self, subject: int, session: int) -> Any:
        # `person` starts alike in every session, and so keeps the subject's traits.
        person = np.random.default_rng([self.seed, subject])
        day = np.random.default_rng([self.seed, subject, session + 1])
        onsets = ((2 + self._spacing * np.arange(self.n_trials)) * SFREQ).astype(int)
        n_times = int(2 * (onsets[-1] // 2 + 3 * SFREQ))
        positions = person.uniform(-0.9, 0.9, (N_BACKGROUND, 2))
        mixing = np.column_stack([scalp_pattern(position, person) for position in positions])
        signals = mixing @ shaped_noise((N_BACKGROUND, n_times), lambda f: (f + 0.5) ** -0.5, day)
        signals += 0.3 * day.normal(size=signals.shape)
        labels, activity = self._activity(onsets, n_times, person, day)
        gains = day.lognormal(0, 0.07, (len(CHANNELS), 1))

        info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
        raw = mne.io.RawArray(6e-6 * gains * (signals + activity), info, verbose="error")
        names = np.array(list(self.event_id))[labels]
        return raw.set_annotations(mne.Annotations(onsets / SFREQ, 0, names), verbose="error")

    def _activity(
        self, onsets: Array, n_times: int, person: np.random.Generator, day: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return each trial's class index, and the task's signal at the channels."""
        raise NotImplementedError


class SimulatedImagery(SimulatedDataset):
    """Simulated left- and right-hand imagery: 10 channels at 128 Hz, trials of 3 s.

    A rhythm over each motor cortex weakens while the opposite hand is imagined. Subjects differ
    in the rhythm's frequency (mu or beta), its pattern and how much it weakens.

    Parameters
    ----------
    n_subjects : int, default=5
        The number of subjects.
    n_sessions : int, default=2
        The sessions of each.
    n_trials : int, default=80
        The trials in a session.
    strength : float, default=1.0
        Scales the effect, from 0 (none) to 2.
    seed : int, default=0
        Seeds everything.
    """

    _spacing = 4.0

    def __init__(
        self,
        n_subjects: int = 5,
        n_sessions: int = 2,
        n_trials: int = 80,
        *,
        strength: float = 1.0,
        seed: int = 0,
    ) -> None:
        events = {"left_hand": 1, "right_hand": 2}
        super().__init__(
            n_subjects,
            n_sessions,
            n_trials,
            strength,
            seed,
            events=events,
            interval=[0, 3],
            paradigm="imagery",
        )

    def _activity(
        self, onsets: Array, n_times: int, person: np.random.Generator, day: np.random.Generator
    ) -> tuple[Array, Array]:
        peak = person.uniform(9, 13) if person.random() < 0.6 else person.uniform(17, 26)
        depth = self.strength * person.uniform(0.2, 0.42)
        patterns = np.column_stack([scalp_pattern(CHANNELS[name], person) for name in ("C4", "C3")])
        rhythms = shaped_noise((2, n_times), lambda f: np.exp(-(((f - peak) / 2) ** 2)), day)
        labels = day.permutation(len(onsets)) % 2
        dip = np.hanning(int(3 * SFREQ)) ** 0.5
        for onset, label in zip(onsets, labels, strict=True):
            trial = rhythms[:, onset : onset + len(dip)]
            trial *= 1 + dip * day.normal(0, 0.12, (2, 1))
            trial[label] *= 1 - depth * dip
        return labels, 0.8 * patterns @ rhythms


class SimulatedOddball(SimulatedDataset):
    """A simulated oddball task: 10 channels at 128 Hz, epochs of 0.8 s, one target in six.

    Every stimulus evokes a visual response, and targets add a parietal P300. Subjects differ in
    its latency, width, pattern and size, and single trials jitter.

    Parameters
    ----------
    n_subjects : int, default=5
        The number of subjects.
    n_sessions : int, default=2
        The sessions of each.
    n_trials : int, default=300
        The trials in a session.
    strength : float, default=1.0
        Scales the effect, from 0 (none) to 2.
    seed : int, default=0
        Seeds everything.
    """

    _spacing = 1.0

    def __init__(
        self,
        n_subjects: int = 5,
        n_sessions: int = 2,
        n_trials: int = 300,
        *,
        strength: float = 1.0,
        seed: int = 0,
    ) -> None:
        events = {"NonTarget": 1, "Target": 2}
        super().__init__(
            n_subjects,
            n_sessions,
            n_trials,
            strength,
            seed,
            events=events,
            interval=[0, 0.8],
            paradigm="p300",
        )

    def _activity(
        self, onsets: Array, n_times: int, person: np.random.Generator, day: np.random.Generator
    ) -> tuple[Array, Array]:
        latency, width = person.uniform(0.3, 0.42), person.uniform(0.06, 0.1)
        size = self.strength * person.uniform(1.1, 1.9)
        visual, parietal = (scalp_pattern(CHANNELS[name], person) for name in ("Oz", "Pz"))
        labels = (day.permutation(len(onsets)) % 6 == 0).astype(int)
        times = np.arange(int(0.8 * SFREQ)) / SFREQ
        activity = np.zeros((len(CHANNELS), n_times))
        for onset, label in zip(onsets, labels, strict=True):
            p300 = np.exp(-(((times - day.normal(latency, 0.03)) / width) ** 2))
            response = np.outer(parietal, label * size * day.lognormal(0, 0.3) * p300)
            response -= np.outer(visual, np.exp(-(((times - 0.17) / 0.03) ** 2)))
            activity[:, onset : onset + len(times)] += response
        return labels, activity
