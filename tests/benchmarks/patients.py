"""People never seen: the real sets, planted confounds, and the size of a sleep study.

python patients.py [scores] [confounds] [size]
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_root, heading
from joblib import Parallel, delayed

from mne_ensemble import EnsembleClassifier, Member, evaluate
from mne_ensemble.evaluation import StudyResult

sys.path.insert(0, str(Path(__file__).parents[1]))
from people import NAMES, night, resting, write_night, write_study

QUICK = [Member((1, 30), None, "psd", "ridge", clean=True)]
N_PEOPLE, N_DRAWS = 24, 20
CONFOUNDS = {
    "mains": "mains",
    "rate": "rate",
    "channels": "channels",
    "length": "length",
    "age": "participants",
    "site": "participants",
}


def scores():
    heading("people/adhd, below 45 Hz and as recorded")
    for band in ((0, 45), None):
        path = data_root() / "trials/people/adhd.npz"
        with warnings.catch_warnings(action="ignore"):
            result = StudyResult.from_scores(evaluate(path, paradigm="rstate", band=band))
        print(result.summary()["Balanced accuracy, %"].round(1), *result.findings().values())


def flagged(kind, seed):
    """Plant a confound in all but one person of each class, and return the rows that flag it."""
    rng, y = np.random.default_rng(seed), np.arange(N_PEOPLE) % 2
    has = y ^ (np.arange(N_PEOPLE) < 2)

    def differs(name):
        return has if kind == name else rng.integers(2, size=N_PEOPLE)

    hums = rng.lognormal(-1, 0.3, N_PEOPLE) * (1 + 2 * differs("mains"))
    seconds = rng.integers(8, 13, N_PEOPLE) + 6 * differs("length")
    settings = zip(hums, seconds, differs("rate"), differs("channels"), strict=True)
    raws = [
        resting(rng, 0, length, 128 * (1 + fast), hum, ["Cz"] * more + NAMES)
        for hum, length, fast, more in settings
    ]
    age = (rng.normal(40, 8, N_PEOPLE) + 25 * differs("age")).round()
    columns = {"age": age, "site": differs("site"), "sex": rng.choice(["f", "m"], N_PEOPLE)}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        options = {"pipelines": {"A": EnsembleClassifier(QUICK)}, "baselines": False, "n_folds": 2}
        root = write_study(Path(folder), raws, **columns)
        results = evaluate(root, column="group", window=2, **options)
    audit = StudyResult.from_scores(results).tables["audit"]
    return set(audit["check"][audit["flagged"]]) - {"chance"}


def confounds():
    heading(f"Audits of {N_PEOPLE} simulated people that raise the flag, of {N_DRAWS}, %")
    for kind, row in {**CONFOUNDS, "none": None}.items():
        seeds = range(N_DRAWS if row else 4 * N_DRAWS)
        draws = Parallel(-1)(delayed(flagged)(kind, seed) for seed in seeds)
        print(kind, round(100 * np.mean([row in d if row else bool(d) for d in draws])), flush=True)


def size():
    heading("Simulated nights of 8 hours, 6 channels at 200 Hz, in one process")
    with tempfile.TemporaryDirectory() as folder:
        (root := Path(folder) / "nights").mkdir()
        for k in range(20):
            write_night(root, f"SC4{k:02}1", *night(np.random.default_rng(k), 960, 200, NAMES))
        for n_nights in map(int, sys.argv[2:] or (10, 20)):
            subjects, start = [f"SC4{k:02}" for k in range(n_nights)], time.perf_counter()
            command = [sys.executable, "-m", "mne_ensemble", "evaluate", root, "--window", "30"]
            out = Path(folder) / str(n_nights)
            subprocess.run([*command, "--out", out, "--subjects", *subjects], check=True)
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
            print(f"{n_nights} nights: {time.perf_counter() - start:.0f} s, {peak:.1f} GB")
            print(pd.read_csv(out / "results.csv").groupby("pipeline")["score"].mean(), flush=True)


if __name__ == "__main__":
    for part in (scores, confounds, size):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
