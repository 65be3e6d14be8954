"""People never seen: the real sets, planted confounds, and the size of a sleep study.

python patients.py [rivals] [scores] [confounds] [size]
"""

import json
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
from scipy.signal import butter, sosfiltfilt
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict

from mne_ensemble import EnsembleClassifier, evaluate
from mne_ensemble._core.trials import Trials
from mne_ensemble.evaluation import StudyResult
from mne_ensemble.evaluation._audit.people import audit_people
from mne_ensemble.evaluation._audit.probes import Outcome

sys.path.insert(0, str(Path(__file__).parents[1]))
from people import NAMES, night, resting, write_night

N_PEOPLE, N_DRAWS = 24, 100
CONFOUNDS = {
    "mains": "mains",
    "rate": "rate",
    "channels": "channels",
    "length": "length",
    "age": "participants",
    "site": "participants",
}


def rivals():
    heading("Five folds of whole people: balanced accuracy over the windows, %")
    for name, others in json.loads((data_root() / "people.json").read_text()).items():
        file = np.load(data_root() / "trials" / f"{name}.npz")
        X, sfreq = (file["X"] * file["unit"].astype(np.float32)).astype(float), float(file["sfreq"])
        if sfreq > 100:
            low_pass = butter(4, 45, fs=sfreq, output="sos")
            X = sosfiltfilt(low_pass, X, padtype="even", padlen=X.shape[2] - 1)
        y, who = np.unique(file["y"], return_inverse=True)[1], file["subject"].astype(str)
        folds = list(StratifiedGroupKFold(5, shuffle=True, random_state=0).split(X, y, who))
        model, best = EnsembleClassifier(sfreq=sfreq), max(others, key=others.get)
        found = cross_val_predict(model, X, y, cv=folds, params={"groups": who}, n_jobs=-1)
        print(f"{name}: {100 * balanced_accuracy_score(y, found):.1f}; {best} {others[best]}")


def scores():
    heading("people/adhd, as recorded")
    with warnings.catch_warnings(action="ignore"):
        results = evaluate(data_root() / "trials/people/adhd.npz", paradigm="rstate")
    result = StudyResult.from_scores(results)
    print(result.summary()["Balanced accuracy, %"].round(1), *result.findings().values())


def flagged(kind, seed):
    """Plant a confound in all but one person of each class, and return the rows that flag it.

    Otherwise it varies at random. The decoder is taken to be at chance.
    """
    rng, y = np.random.default_rng(seed), np.arange(N_PEOPLE) % 2

    def differs(name):
        return y ^ (np.arange(N_PEOPLE) < 2) if kind == name else rng.integers(2, size=N_PEOPLE)

    hums = rng.lognormal(-1, 0.3, N_PEOPLE) * (1 + 2 * differs("mains"))
    facts = {
        "subject": range(N_PEOPLE),
        "label": y,
        "rate": 128 * (1 + differs("rate")),
        "channels": [frozenset(NAMES[k:]) for k in differs("channels")],
        "length": rng.normal(300, 40, N_PEOPLE) + 120 * differs("length"),
        "trait age": (rng.normal(40, 8, N_PEOPLE) + 25 * differs("age")).round(),
        "trait site": differs("site"),
        "trait sex": rng.choice(["f", "m"], N_PEOPLE),
    }
    X = [resting(rng, 0, 10, hum=hum).get_data().reshape(6, 5, -1).swapaxes(0, 1) for hum in hums]
    who = np.repeat(range(N_PEOPLE), 5)
    metadata = pd.DataFrame({"subject": who, "session": 0, "run": 0})
    trials = Trials(np.vstack(X), 128.0, channels=NAMES, y=y[who], metadata=metadata)
    overall = Outcome(np.zeros((len(who), 2)), y[who], who)
    audit = audit_people(trials, None, overall, pd.DataFrame(facts))
    return set(audit.index[audit["flagged"]]) - {"chance"}


def confounds():
    heading(f"Audits of {N_PEOPLE} simulated people that raise the flag, of {N_DRAWS}, %")
    for kind, row in {**CONFOUNDS, "none": None}.items():
        seeds = range(N_DRAWS if row else 3 * N_DRAWS)
        draws = Parallel(-1)(delayed(flagged)(kind, seed) for seed in seeds)
        print(kind, round(100 * np.mean([row in d if row else bool(d) for d in draws])), flush=True)


def size():
    heading("Simulated nights of 8 hours, 6 channels at 200 Hz, in one process")
    with tempfile.TemporaryDirectory() as folder:
        (root := Path(folder) / "nights").mkdir()
        for k in range(20):
            write_night(root, f"SC4{k:02}1", *night(np.random.default_rng(k), 960, 200, NAMES))
        for n_nights in (10, 20):
            subjects, start = [f"SC4{k:02}" for k in range(n_nights)], time.perf_counter()
            command = [sys.executable, "-m", "mne_ensemble", "evaluate", root, "--window", "30"]
            out = Path(folder) / str(n_nights)
            subprocess.run([*command, "--out", out, "--subjects", *subjects], check=True)
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
            print(f"{n_nights} nights: {time.perf_counter() - start:.0f} s, {peak:.1f} GB")
            print(pd.read_csv(out / "results.csv").groupby("pipeline")["score"].mean(), flush=True)


if __name__ == "__main__":
    for part in (rivals, scores, confounds, size):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
