"""How often the audit finds each planted confound, and what it adds to an evaluation's time."""

import sys
import warnings
from pathlib import Path

import pandas as pd
from common import heading, seconds
from joblib import Parallel, delayed

from mne_ensemble import audit, evaluate
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball

sys.path.insert(0, str(Path(__file__).parents[1]))
from confounds import CHECKS, recording


def flags(epochs, y):
    flagged = audit(epochs, y)["flagged"]
    return {**flagged, "any": flagged.any()}


if __name__ == "__main__":
    n_draws = int(sys.argv[1]) if sys.argv[1:] else 100
    rates = {}
    for kind in CHECKS:
        draws = (delayed(flags)(*recording(kind, 1000 + seed)) for seed in range(n_draws))
        rates[kind] = 100 * pd.DataFrame(Parallel(n_jobs=-1)(draws)).mean()
    heading(f"Flagged, in % of {n_draws} simulated draws of 80 trials")
    print(pd.DataFrame(rates).T.round().astype(int).to_string())

    heading("Seconds of an evaluation without the specialists")
    warnings.simplefilter("ignore")
    for dataset in SimulatedImagery(2), SimulatedOddball(2):
        plain, audited = (
            seconds(lambda a=on: evaluate(dataset, baselines=False, audit=a), 2)
            for on in (False, True)
        )
        print(f"{dataset.code}: {plain:.1f} without the audit, {audited:.1f} with it")
