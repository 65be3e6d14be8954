"""
Patients against controls
=========================

Sixteen simulated people rest with no events, and the patients' alpha rhythm is slower. They are
also older, which the audit notices. This is for research, and not for diagnosis.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_ensemble
from mne_ensemble.evaluation import StudyResult

rng, study = np.random.default_rng(0), Path(tempfile.mkdtemp())
people = pd.DataFrame({"participant_id": [f"sub-{k:02}" for k in range(16)]})
people["group"] = ["control", "patient"] * 8
people["age"] = rng.integers(50, 66, 16) + 14 * (people["group"] == "patient")
people.to_csv(study / "participants.tsv", sep="\t", index=False)

info = mne.create_info(["C3", "C4", "O1", "O2"], 100, "eeg")
for name, group, _ in people.to_numpy():
    peak = rng.normal(9 if group == "patient" else 10.2, 0.5)
    data = rng.normal(size=(5, 2400))
    data[2:4] += 4 * mne.filter.filter_data(
        data[4], 100, peak - 1, peak + 1, method="iir", verbose=False
    )
    raw = mne.io.RawArray(1e-5 * data[:4], info, verbose=False)
    raw.save(study / f"{name}_task-rest_eeg.fif", verbose=False)

# %%
# Whole people are held out, since each has only one class.

results = mne_ensemble.evaluate(study, column="group", window=4, n_folds=4)
result = StudyResult.from_scores(results)
print(*result.findings()["Result"], sep="\n")

answers = result.tables["people"].query("pipeline == 'Ensemble (default)'")
plt.figure(figsize=(6, 2.5), layout="constrained")
plt.scatter(answers["p_patient"], answers["label"], alpha=0.7)
plt.gca().set(xlabel="Probability of being a patient", xlim=(0, 1), ylim=(-0.5, 1.5))
plt.title("Each person, held out (simulated)")
