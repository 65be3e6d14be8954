"""The ROC AUC with and without the eyes, for real imagery and for effects planted in its trials.

python eyes.py
"""

import re
import warnings
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from arena import folds, measure, subjects
from common import data_root, heading
from joblib import Parallel, delayed

from mne_ensemble import EnsembleClassifier, TransferEnsemble

NAMES = np.load(data_root() / "trials" / "imagery-64.npz")["ch_names"].tolist()
STRIP = [name for name in NAMES if re.fullmatch(r"(FC|C|CP)[1-6z]", name)]
with warnings.catch_warnings(action="ignore"):
    PLACES = mne.channels.make_standard_montage("standard_1005").get_positions()["ch_pos"]
POSITIONS = np.array([PLACES[name] for name in NAMES])


def around(name, width):
    return np.exp(-((np.linalg.norm(POSITIONS - PLACES[name], axis=1) / width) ** 2))[:, None]


def sideways():
    """Return the field of a sideways dipole in each eye, with a largest value of one."""
    rays = [POSITIONS - [x, 0.07, -0.035] for x in (-0.032, 0.032)]
    field = sum(ray[:, 0] / np.linalg.norm(ray, axis=1) ** 3 for ray in rays)
    return field[:, None] / np.abs(field).max()


def planted(kind, trials, rng):
    """Shuffle the labels, and add an effect of the new ones, in microvolts."""
    y, times = rng.permutation(trials.y), np.arange(trials.X.shape[2]) / trials.sfreq
    second, jitter = y[:, None, None] == 1, rng.normal(size=(3, len(y), 1, 1))
    step = np.exp(-np.maximum(times - 0.4, 0) / 1.5) / (
        1 + np.exp(20 + 2.5 * jitter[0] - 50 * times)
    )
    effects = {
        "a glance": 100 * (2 * second - 1) * np.exp(0.3 * jitter[1]) * sideways() * step,
        "a rhythm": np.where(second, around("C3", 0.04), around("C4", 0.04))
        * (4 * np.sin(2 * np.pi * (11 * times + jitter[2]))),
        "a P300": 40 * second * around("Pz", 0.12) * np.exp(-(((times - 0.35) / 0.08) ** 2)),
    }
    return replace(trials, X=trials.X + effects[kind], y=y)


def scores(kind, trials, seed):
    warnings.simplefilter("ignore")
    trials = replace(trials, y=np.unique(trials.y, return_inverse=True)[1])
    if kind != "real imagery":
        trials = planted(kind, trials, np.random.default_rng(seed))
    epochs = mne.EpochsArray(trials.X, mne.create_info(NAMES, trials.sfreq, "eeg"), verbose="error")
    ways = {"as recorded": (epochs, None), "without the eyes": (epochs, "eyes")}
    if kind == "real imagery":
        ways["the motor strip alone"] = epochs.copy().pick(STRIP), None

    def score(X, without, train, test):
        model = EnsembleClassifier(without=without).fit(X[train], trials.y[train])
        return measure(trials.y[test], np.log(model.predict_proba(X[test]) + 1e-300))

    split = folds("imagery-64", trials)
    return {name: np.mean([score(*way, *fold) for fold in split]) for name, way in ways.items()}


def across_subjects(kind, everyone):
    """Train on eight subjects, and test on eight others."""
    warnings.simplefilter("ignore")
    people = [replace(own, y=np.unique(own.y, return_inverse=True)[1]) for own in everyone[:16]]
    if kind != "real imagery":
        people = [planted(kind, own, np.random.default_rng(k)) for k, own in enumerate(people)]
    info, row = mne.create_info(NAMES, people[0].sfreq, "eeg"), {}
    epochs = [mne.EpochsArray(own.X, info, verbose="error") for own in people]
    y = np.concatenate([own.y for own in people[:8]])
    for name, without in {"as recorded": None, "without the eyes": "eyes"}.items():
        model = TransferEnsemble(without=without)
        model.fit(epochs[:8], y, np.repeat(range(8), list(map(len, people[:8]))))
        tested = zip(epochs[8:], people[8:], strict=True)
        row[name] = np.mean([measure(own.y, np.log(model.predict_proba(X))) for X, own in tested])
    return pd.Series(row)


if __name__ == "__main__":
    everyone, rows = [trials for _, trials in subjects("imagery-64")], {}
    for kind, n_subjects in {
        "a glance": 12,
        "a rhythm": 8,
        "a P300": 8,
        "real imagery": 24,
    }.items():
        jobs = (delayed(scores)(kind, own, k) for k, own in enumerate(everyone[:n_subjects]))
        rows[kind] = pd.DataFrame(Parallel(-1)(jobs)).mean()
    for kind in ("a glance", "real imagery"):
        rows[f"{kind}, across subjects"] = across_subjects(kind, everyone)
    heading("ROC AUC on imagery-64, %")
    print(pd.DataFrame(rows).T.round(1).to_string(na_rep=""))
