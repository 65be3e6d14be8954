"""
Sleep stages of a new person
============================

A model learns from three simulated naps with their hypnograms, and stages a fourth that has none.
N2 differs from REM only by its spindles.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.metrics import cohen_kappa_score

import mne_ensemble

rng, folder = np.random.default_rng(0), Path(tempfile.mkdtemp())
times, stages = np.arange(1500) / 50, ["W", "REM", "N2", "N3"]


def page(stage):
    """Simulate 30 s of one channel."""
    hertz, size = {"W": (10, 0.8), "N3": (1, 3.0)}.get(stage, (6, 0.4))
    signal = size * np.sin(2 * np.pi * rng.normal(1, 0.08) * hertz * times)
    for moment in rng.uniform(0, 30, rng.integers(4) if stage == "N2" else 0):
        signal += 3 * np.exp(-(((times - moment) / 0.4) ** 2)) * np.sin(2 * np.pi * 13 * times)
    return signal + rng.normal(size=len(times))


def nap():
    hypnogram = np.repeat(["W", "N2", "N3", "N2", "REM", "W"], rng.integers(4, 9, 6))
    signal = 1e-5 * rng.lognormal(0, 0.1) * np.concatenate([page(stage) for stage in hypnogram])
    return mne.io.RawArray(
        [signal], mne.create_info(["C3-A2"], 50, "eeg"), verbose=False
    ), hypnogram


for person in range(3):
    raw, hypnogram = nap()
    raw.set_annotations(mne.Annotations(30 * np.arange(len(hypnogram)), 30, hypnogram))
    raw.save(folder / f"sub-{person}_eeg.fif", verbose=False)

model = mne_ensemble.fit(folder, window=30)
print(model.validation_["folds"])

# %%
# The model remembers its window, so it takes a recording as it is.

raw, truth = nap()
table = mne_ensemble.predict(model, raw)

plt.figure(figsize=(8, 3), layout="constrained")
plt.step(table["onset"] / 60, list(map(stages.index, truth)), "k", where="mid", label="true")
plt.plot(table["onset"] / 60, table["predicted"].map(stages.index), "o", label="predicted")
plt.gca().set(yticks=range(4), yticklabels=stages, ylim=(3.3, -0.3), xlabel="Minutes")
plt.legend(frameon=False)
plt.title(f"Cohen's kappa {cohen_kappa_score(truth, table['predicted']):.2f} (simulated)")
