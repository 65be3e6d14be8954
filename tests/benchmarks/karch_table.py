"""Reproduce table 4.1 of Karch (2012). The argument is the number of data sets a cell."""

import sys

import numpy as np
import pandas as pd
from common import heading, verdict
from joblib import Parallel, delayed
from sklearn.model_selection import StratifiedKFold

from mne_ensemble import create
from mne_ensemble.combiners import Predictions
from mne_ensemble.datasets import simulate_votes

SCENARIOS = ["base", "noise", "constant", "doubles", "all"]
THESIS = {
    "stlrlda": [93.77, 93.68, 93.67, 93.67, 93.41],
    "stlda": [93.67, 93.40, 93.67, 93.67, 93.40],
    "fab": [93.67, 93.08, 93.65, 93.62, 93.03],
    "dswmv": [93.72, 93.69, 93.72, 92.70, 92.66],
    "dwmv": [93.72, 93.58, 93.72, 92.70, 92.49],
    "swmv": [93.80, 93.78, 93.80, 86.79, 86.79],
    "wmv": [93.80, 93.71, 93.80, 86.79, 86.79],
    "bayes": [93.79, 93.70, 93.79, 86.78, 86.78],
    "hswv": [88.84, 88.65, 80.94, 82.79, 82.75],
    "smv": [92.17, 90.26, 92.17, 83.50, 83.65],
    "dhswv": [89.80, 89.37, 72.55, 83.42, 75.35],
    "select-best": [77.87] * 5,
    "ORACLE": [67.79] * 5,
    "rwv": [88.44, 72.05, 50, 83.84, 57.56],
    "mv": [92.17, 75.25, 50, 83.50, 55.84],
    "itc": [76.92, 58.68, 50, 76.92, 50.00],
}


def one_data_set(scenario, seed):
    """Return each combiner's ten-fold score, and each member's."""
    votes, y = simulate_votes(scenario, random_state=seed)
    everything = Predictions.read(votes)
    scores = {name: 0.0 for name in THESIS if name != "ORACLE"}
    for train, test in StratifiedKFold(10).split(votes, y):
        known, new = everything.take(train), everything.take(test)
        for name in scores:
            combiner = create("combiner", name, **({"random_state": seed} if name == "rwv" else {}))
            scores[name] += 10 * np.mean(combiner.fit(known, y[train]).predict(new) == y[test])
    return scores, 100 * (votes == y[:, None]).mean(axis=0)


def main(n_sets):
    ours = {}
    for scenario in SCENARIOS:
        done = Parallel(n_jobs=-1)(delayed(one_data_set)(scenario, seed) for seed in range(n_sets))
        ours[scenario] = pd.DataFrame([scores for scores, _ in done]).mean()
        ours[scenario]["ORACLE"] = np.mean([members for _, members in done], axis=0).max()
    thesis = pd.DataFrame(THESIS, index=SCENARIOS).T
    ours = pd.DataFrame(ours).loc[thesis.index]
    heading(f"Simulated balanced accuracy, %: ours (the thesis's), {n_sets} data sets a cell")
    print((ours.map("{:.1f}".format) + thesis.map(" ({:.1f})".format)).to_string())
    gap = (ours - thesis).drop("itc").abs().max(axis=None)
    verdict("\nLargest gap, ITC aside", f"{gap:.2f}", "1.5", gap <= 1.5)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
