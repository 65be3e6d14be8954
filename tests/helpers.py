"""Simulated inputs with a planted truth."""

import mne
import numpy as np
import pandas as pd

from mne_ensemble import Member
from mne_ensemble.datasets import SimulatedOddball

SFREQ = 100.0
OF_EPOCHS = ["chen", "lines", "tdca", "templates", "trca"]  # classifiers that take no table
CHANNELS = ["C3", "Cz", "C4", "Pz", "Fz", "Oz"]
QUICK = [
    Member((8, 13), None, "tangent", "ridge", name="alpha"),
    Member((13, 30), None, "csp", "lrlda", name="beta"),
    Member((0.1, 12), None, "means", "ridge", name="waveform"),
]


def trials(
    n=80, n_classes=2, n_channels=4, n_times=150, sfreq=SFREQ, effect=1.0, evoked=False, seed=0
):
    """Class k has a 10 Hz rhythm, or an evoked response, in channel k."""
    rng, y, times = (
        np.random.default_rng(seed),
        np.arange(n) % n_classes,
        np.arange(n_times) / sfreq,
    )
    X = rng.normal(size=(n, n_channels, n_times))
    if evoked:
        signal = np.exp(-(((times - 0.3) / 0.06) ** 2))
    else:
        signal = np.sin(2 * np.pi * (10 * times + rng.random((n, 1))))
    X[np.arange(n), y] += effect * signal
    return 10 * X, y


def as_epochs(X, y, sfreq=SFREQ, names=None, types="eeg", **options):
    info = mne.create_info(names or CHANNELS[: X.shape[1]], sfreq, types)
    events = np.column_stack([np.arange(len(y)) * X.shape[2], np.zeros(len(y), int), y + 1])
    return mne.EpochsArray(X * 1e-6, info, events, verbose="error", **options)


def voters(sensitivity, specificity=None, n=2000, rate=0.5, seed=0):
    """Independent two-class voters."""
    rng = np.random.default_rng(seed)
    y = (rng.random(n) < rate).astype(int)
    specificity = sensitivity if specificity is None else specificity
    right = rng.random((n, len(sensitivity))) < np.where(y[:, None], sensitivity, specificity)
    return np.where(right, y[:, None], 1 - y[:, None]), y


def member_scores(skills, n=400, n_classes=2, seed=0):
    """Independent members' probabilities, shape (trials, members, classes)."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(n) % n_classes
    logits = rng.normal(size=(n, len(skills), n_classes))
    logits[np.arange(n), :, y] += skills
    return np.exp(logits) / np.exp(logits).sum(axis=2, keepdims=True), y


class SimulatedSpeller(SimulatedOddball):
    """Two runs of oddball trials, ordered as the flashes of a 6 x 6 speller."""

    TEXT = (7, 20, 33)  # positions in the matrix
    N_REPETITIONS = 3

    def __init__(self):
        super().__init__(1, 1, 12 * self.N_REPETITIONS * len(self.TEXT), strength=2)

    def get_additional_metadata(self, subject, session, run):
        return pd.DataFrame({"stimulus": np.tile(np.arange(1, 13), self.n_trials // 12)})

    def _get_single_subject_data(self, subject):
        return {"0": {str(run): self._session(subject, run) for run in range(2)}}

    def _activity(self, onsets, n_times, person, day):
        codes = np.tile(np.arange(1, 13), self.n_trials // 12)
        row, column = np.divmod(np.repeat(self.TEXT, 12 * self.N_REPETITIONS), 6)
        labels = ((codes == column + 1) | (codes == row + 7)).astype(int)
        activity = np.zeros((10, n_times))
        for onset in onsets[labels == 1]:
            activity[7, onset + 30 : onset + 55] += 2 * np.hanning(25)
        return labels, activity


def flicker(frequencies, n=120, locked=True, size=0.3, n_times=256, sfreq=128.0, seed=0):
    """A sinusoid of the class's frequency, through one pattern, in mixed 1/f noise."""
    rng, y = np.random.default_rng(seed), np.arange(n) % len(frequencies)
    noise = np.fft.rfft(rng.normal(size=(n, 6, n_times))) / np.sqrt(1 + np.arange(n_times // 2 + 1))
    X = np.fft.irfft(noise, n_times)
    phase = y / 4 if locked else rng.random(n)
    cycles = np.outer(np.array(frequencies)[y], np.arange(n_times) / sfreq) + phase[:, None]
    X[:, 0] += size * X.std() * np.sin(2 * np.pi * cycles)
    return rng.normal(size=(6, 6)) @ X, y


def declare_plugin(folder, name, version):
    """Write the metadata by which the module ``name`` is found as a plugin, as pip would."""
    info = folder / f"{name}.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    (info / "entry_points.txt").write_text(f"[mne_ensemble]\n{name} = {name}\n")
