"""How far the score jumps where the default bank or the cleaning switches, on real recordings.

python thresholds.py [epochs] [noise]
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
from ablation import setting
from arena import measure, subjects
from common import heading
from joblib import Parallel, delayed

from mne_ensemble import EnsembleClassifier
from mne_ensemble._core.sampling import sample_trials

RHYTHMS = ("imagery-2b", "ssvep-kalunga")
EVOKED = ("erp-faces", "p300-speller", "slow-fingers")


def score(trials, members="default"):
    """Return the mean over three folds."""
    X, y, scores = trials.X, np.unique(trials.y, return_inverse=True)[1], []
    model = EnsembleClassifier(members, sfreq=trials.sfreq, tmin=trials.tmin)
    for test in np.array_split(np.argsort(y, kind="stable")[: len(y) // 3 * 3].reshape(-1, 3).T, 3):
        train = np.setdiff1d(range(len(y)), test)
        probabilities = model.fit(X[train], y[train]).predict_proba(X[test[0]])
        scores.append(measure(y[test[0]], np.log(probabilities + 1e-300)))
    return np.mean(scores)


# Each of these scores the same samples just below a threshold (-1), or just above it (+1).
def duration(seconds, trials, side):
    X = (
        trials.X[..., max(0, round(-trials.tmin * trials.sfreq)) :]
        if trials.tmin > -0.4
        else trials.X
    )
    X = X[..., : round(seconds * trials.sfreq)]
    return score(replace(trials, X=X, tmin=0.0, sfreq=X.shape[2] / seconds * (1 - side * 1e-6)))


def rate(sfreq, trials, side):
    return score(replace(trials, sfreq=sfreq + side * 1e-3))


def after_event(trials, side):
    return score(replace(trials, tmin=0.25 + side * 1e-4 - trials.X.shape[2] / trials.sfreq))


def before_event(trials, side):
    return score(replace(trials, tmin=-0.25 - side * 1e-4))


def large(trials, side):
    with setting("decoding._banks.default.LARGE", 0 if side > 0 else np.inf)():
        return score(trials)


def sampled(trials, side):
    n_tried = len(trials) // 6 - side * 2
    with setting("decoding._engine.screening.N_TRIED", n_tried)():
        return large(trials, 1)


def with_hum(trials, size):
    rng = np.random.default_rng(0)
    cycles = 50.02 * np.arange(trials.X.shape[2]) / trials.sfreq + rng.random((len(trials), 1, 1))
    hum = rng.random((trials.X.shape[1], 1)) * np.sin(2 * np.pi * cycles)
    return replace(trials, X=trials.X + np.reshape(size, (-1, 1, 1)) * hum)


def weak_mains(trials, side):
    """The line has about twenty times the power of its neighbourhood."""
    spectra = np.abs(np.fft.rfft(trials.X * np.hanning(trials.X.shape[2])))
    distance = np.abs(np.fft.rfftfreq(trials.X.shape[2], 1 / trials.sfreq) - 50)
    size = np.sqrt(20) * np.median(spectra[..., distance < 6]) * 4 / trials.X.shape[2]
    with setting("_core.conditioning.MAINS_RATIO", 3 if side > 0 else np.inf)():
        return score(with_hum(trials, 2 * size))


def intermittent_mains(trials, side):
    present = np.arange(len(trials)) % 20 < (6 if side > 0 else 2)
    return score(
        with_hum(trials, 300 * trials.X.std() * np.random.default_rng(0).permutation(present))
    )


def loud_channel(trials, side):
    gains = np.r_[10, np.ones(trials.X.shape[1] - 1)] / np.median(trials.X.std(axis=2), axis=0)
    with setting("_core.conditioning.OUT_OF_LINE", 10 - side)():
        return score(replace(trials, X=trials.X * gains[:, None]), "classic")


PARTS = {
    "epochs": {
        "epochs of 0.25 s": (partial(duration, 0.25), RHYTHMS + EVOKED),
        "epochs of 0.5 s": (partial(duration, 0.5), RHYTHMS + EVOKED),
        "epochs of 1.1 s": (partial(duration, 1.1), RHYTHMS),
        "epochs of 1.5 s": (partial(duration, 1.5), RHYTHMS),
        "a rate of 60 Hz": (partial(rate, 60), RHYTHMS),
        "a rate of 300 Hz": (partial(rate, 300), RHYTHMS),
        "0.25 s after the event": (after_event, RHYTHMS + EVOKED),
        "0.25 s before it": (before_event, RHYTHMS + EVOKED),
        "every member is screened": (large, RHYTHMS + EVOKED),
        "and tried on a sample": (sampled, RHYTHMS + EVOKED),
    },
    "noise": {
        "mains noise is strong enough": (weak_mains, RHYTHMS),
        "it is frequent enough": (intermittent_mains, RHYTHMS),
        "a channel is ten times as loud": (loud_channel, RHYTHMS + EVOKED),
    },
}


def jump(case, trials):
    warnings.simplefilter("ignore")
    trials = trials.take(sample_trials(len(trials), 360, trials.y))
    return case(trials, 1) - case(trials, -1)


if __name__ == "__main__":
    heading("The score just above a threshold minus that just below, in points")
    for part in sys.argv[1:] or PARTS:
        for title, (case, names) in PARTS[part].items():
            jobs = [
                (name, own)
                for name in names
                for _, own in islice(subjects(name), 7 if "ssvep" in name else 3)
            ]
            jumps = Parallel(-1)(delayed(jump)(case, own) for _, own in jobs)
            means = pd.Series(jumps).groupby([name for name, _ in jobs]).mean()
            print(f"{title:34}", "  ".join(f"{k} {v:+.1f}" for k, v in means.items()), flush=True)
