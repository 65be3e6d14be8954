"""Simulated people at rest and asleep, and the folders in which studies keep them."""

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

NAMES = ["F3", "F4", "C3", "C4", "O1", "O2"]
# Each stage's rhythm: its frequency in Hz, and its amplitude.
STAGES = {"W": (10, 2.0), "1": (6, 0.8), "2": (13, 1.2), "3": (1.5, 5.0), "R": (6.5, 1.3)}


def background(rng, n_channels, n_times):
    mixing = np.eye(n_channels) + 0.15 * rng.normal(size=(n_channels, n_channels))
    return mixing @ lfilter([1], [1, -0.8], rng.normal(size=(n_channels, n_times)))


def rhythm(rng, hertz, n_times, sfreq):
    """Return narrow-band noise of unit variance."""
    radius = 1 - 3 / sfreq
    poles = [1, -2 * radius * np.cos(2 * np.pi * hertz / sfreq), radius**2]
    wave = lfilter([1], poles, rng.normal(size=n_times))
    return wave / wave.std()


def as_raw(data, names, sfreq):
    return mne.io.RawArray(1e-5 * data, mne.create_info(names, sfreq, "eeg"), verbose="error")


def resting(rng, slowing, seconds=20, sfreq=128.0, hum=0.0, names=NAMES):
    """Return a Raw whose occipital rhythm is ``slowing`` Hz below 10."""
    n_times = round(seconds * sfreq)
    data = background(rng, len(names), n_times)
    data[-2:] += 2 * rhythm(rng, rng.normal(10 - slowing, 0.4), n_times, sfreq)
    data += hum * np.sin(2 * np.pi * 50 * np.arange(n_times) / sfreq)
    return as_raw(data, names, sfreq)


def write_study(root, raws, suffix="fif", **columns):
    """Write a BIDS folder. Every other person is a patient, unless ``group`` says otherwise."""
    ids = [f"sub-{k:02}" for k in range(len(raws))]
    for name, raw in zip(ids, raws, strict=True):
        (folder := root / name / "eeg").mkdir(parents=True)
        write = raw.save if suffix == "fif" else raw.export
        write(folder / f"{name}_task-rest_eeg.{suffix}", verbose="error")
    group = [["control", "patient"][k % 2] for k in range(len(raws))]
    table = pd.DataFrame({"participant_id": ids, "group": group, **columns})
    table.to_csv(root / "participants.tsv", sep="\t", index=False)
    return root


def night(rng, n_pages, sfreq=100.0, names=("Fpz-Cz", "Pz-Oz"), page=30):
    """Return a Raw, and its hypnogram as annotations with a long bout each."""
    lengths = rng.integers(1, 3 + n_pages // 30, n_pages)
    ends = np.unique(np.minimum(lengths.cumsum(), n_pages))
    stages = np.concatenate([rng.permutation(list(STAGES)) for _ in ends])[: len(ends)]
    data, starts = background(rng, len(names), round(n_pages * page * sfreq)), np.r_[0, ends[:-1]]
    own = rng.normal(1, 0.06), rng.lognormal(0, 0.25)
    for start, stop, stage in zip(starts, ends, stages, strict=True):
        times = slice(round(start * page * sfreq), round(stop * page * sfreq))
        hertz, size = np.multiply(STAGES[stage], own)
        data[:, times] += size * rhythm(rng, hertz, times.stop - times.start, sfreq)
    labels = [f"Sleep stage {stage}" for stage in stages]
    notes = mne.Annotations(starts * page, (ends - starts) * page, labels)
    return as_raw(data, list(names), sfreq), notes


def write_night(folder, name, raw, notes):
    """Write a night as Sleep-EDF does, with the hypnogram in a second EDF."""
    import edfio

    raw.export(folder / f"{name}E0-PSG.edf", verbose="error")
    rows = zip(notes.onset, notes.duration, notes.description, strict=True)
    hypnogram = edfio.Edf([], annotations=[edfio.EdfAnnotation(*row) for row in rows])
    hypnogram.write(folder / f"{name}EC-Hypnogram.edf")
