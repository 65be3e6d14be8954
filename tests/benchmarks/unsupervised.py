"""The unsupervised combiners: published figures, and speed beside crowd-kit.

    python unsupervised.py [accuracy] [speed]

crowd-kit declares large dependencies that its Dawid-Skene does not need:
pip install --no-deps crowd-kit && pip install attrs tqdm nltk pyarrow
"""

import sys

import numpy as np
import pandas as pd
from common import data_root, heading, peak_bytes, seconds, verdict
from sklearn.metrics import balanced_accuracy_score
from threadpoolctl import threadpool_limits

from mne_ensemble import create

NAMES = [
    "mv",
    "sml",
    "imle",
    "isml",
    "lsml",
    "sml-ovr",
    "dawid-skene",
    "arimle",
    "consensus",
    "oracle-sml",
]


def simulate(n_trials, seed=0, n_members=15, rate=0.5):
    rng = np.random.default_rng(seed)
    y = (rng.random(n_trials) < rate).astype(int)
    right = rng.random((n_trials, n_members)) < rng.uniform(0.55, 0.85, (2, n_members))[y]
    return np.where(right, y[:, None], 1 - y[:, None]), y


def combine(name, votes, y=None):
    return create("combiner", name).fit(votes, y if name == "oracle-sml" else None).predict(votes)


def scores(votes, y):
    names = NAMES if len(set(y)) == 2 else [NAMES[0], *NAMES[5:]]
    return pd.Series({n: 100 * balanced_accuracy_score(y, combine(n, votes, y)) for n in names})


def accuracy():
    heading("Balanced accuracy, %")
    stored = {path.stem: np.load(path) for path in sorted((data_root() / "votes").glob("*.npz"))}
    table = {name: scores(data["votes"], data["y"]) for name, data in stored.items()}
    for n in (270, 5000):
        table[f"simulated, {n}"] = (
            sum(scores(*simulate(n, seed, 13, 0.12)) for seed in range(30)) / 30
        )
    print(pd.DataFrame(table).loc[NAMES].round(1).to_string(na_rep=""))
    time = seconds(lambda: combine("lsml", stored["dream1"]["votes"]), 1)
    verdict("\nL-SML on dream1", f"{time:.1f} s", "60 s", time < 60)


def speed():
    from crowdkit.aggregation import DawidSkene

    heading("Fit and predict on 100,000 x 15 simulated votes, one thread")
    votes, many = simulate(100_000)[0], simulate(1_000_000)[0]
    task, worker = np.indices(votes.shape).reshape(2, -1)
    long = pd.DataFrame({"task": task, "worker": worker, "label": votes.ravel()})
    peer = seconds(lambda: DawidSkene().fit_predict(long))
    same = np.mean(
        DawidSkene().fit_predict(long).sort_index()
        == combine({"name": "dawid-skene", "priors": "estimated"}, votes)
    )
    print(f"crowd-kit: {peer:.2f} s; {same:.2%} of its labels are ours")
    for name in ("dawid-skene", "arimle"):
        small, large = (lambda v=v, n=name: combine(n, v) for v in (votes, many))
        time = seconds(small, 5)
        verdict(name, f"{time:.3f} s, {peer / time:.0f} times faster", "10", peer >= 10 * time)
        growth = seconds(large) / time, peak_bytes(large) / peak_bytes(small)
        print("  a million trials: time x {:.1f}, memory x {:.1f}".format(*growth))


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (accuracy, speed):
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
