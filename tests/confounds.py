"""Simulated recordings, clean or with one planted confound."""

import mne
import numpy as np

SFREQ = 160.0
NAMES = ["Fp1", "Fp2", "F7", "F8", "C3", "C4", "Pz", "T7", "T8"]
# Which check each confound should trip. The last three are clean.
CHECKS = {
    "no effect": "chance",
    "drift in blocks": "order",
    "a class a run": "order",
    "overlapping windows": "overlap",
    "trials twice": "overlap",
    "offset before the event": "baseline",
    "gaze": "eyes",
    "jaw": "muscle",
    "hum": "mains",
    "rhythm": None,
    "evoked response": None,
    "rhythm in blocks": None,
}


def pink(rng, shape):
    spectrum = np.fft.rfft(rng.normal(size=shape))
    noise = np.fft.irfft(spectrum / np.sqrt(1 + np.fft.rfftfreq(shape[-1], 1 / SFREQ)), shape[-1])
    return noise / noise.std()


def recording(kind, seed, n=80):
    """Return Epochs from -0.5 to 1.5 s, cut from a continuous signal, and their labels."""
    rng, y = np.random.default_rng(seed), np.arange(n) % 2
    lengths = {"drift in blocks": 10, "a class a run": n // 4, "rhythm in blocks": 5}
    length = lengths.get(kind, 4 if kind == "overlapping windows" else 0)
    y = np.arange(n) // length % 2 if length else rng.permutation(y)
    onsets = 200 + 400 * np.arange(n)
    if kind == "overlapping windows":
        onsets = 200 + 1600 * (np.arange(n) // 4) + 80 * (np.arange(n) % 4)
    signal = (np.eye(9) + 0.2 * rng.normal(size=(9, 9))) @ pink(rng, (9, 400 * n + 400))
    times = np.arange(240) / SFREQ
    gains = rng.lognormal(0, 0.25, (n, 9, 1))
    for trial, (onset, label) in enumerate(zip(onsets, y, strict=True)):
        during = signal[:, onset : onset + 240]
        if kind in ("drift in blocks", "a class a run"):
            signal[:, onset - 200 : onset + 200] *= gains[trial // length]
        elif kind == "evoked response":  # largest at Pz, and weaker as far as the forehead
            pattern = np.array([0.3, 0.3, 0.2, 0.2, 0.6, 0.6, 1, 0.3, 0.3])[:, None]
            during += 2.5 * label * pattern * np.exp(-(((times - 0.35) / 0.1) ** 2))
        elif kind == "gaze":
            during[:4] += (label - 0.5) * np.c_[[0.5, -0.5, 1, -1]] * (times > 0.3)
        elif kind == "jaw":
            during[7:] += 0.4 * label * rng.lognormal(0, 0.3) * rng.normal(size=(2, 240))
        elif kind == "hum":
            during += (0.2 + 0.2 * label) * np.sin(2 * np.pi * (50 * times + rng.random()))
        elif kind not in ("no effect", "overlapping windows"):
            during[4 + label] += 0.7 * np.sin(2 * np.pi * (11 * times + rng.random()))
        if kind == "offset before the event":
            signal[6, onset - 80 : onset] += 1.2 * label
    if kind == "trials twice":
        onsets, y = np.tile(onsets[: n // 2], 2), np.tile(y[: n // 2], 2)
    X = np.array([signal[:, onset - 80 : onset + 240] for onset in onsets]) * 1e-5
    if kind == "trials twice":  # a second version, filtered otherwise, and with events of its own
        X[n // 2 :] = mne.filter.filter_data(
            X[n // 2 :], SFREQ, 1, 30, method="iir", verbose="error"
        )
        onsets = 200 + 400 * np.arange(n)
    events = np.column_stack([onsets, 0 * y, y + 1])
    info = mne.create_info(NAMES, SFREQ, "eeg")
    return mne.EpochsArray(X, info, events, tmin=-0.5, verbose="error"), y
