"""A later day, a short calibration, and a few labels of a new day or subject.

python next_day.py [later] [constants] [short] [labels] [opposite]
"""

import sys
import warnings
from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import product
from timeit import repeat

import numpy as np
import pandas as pd
from ablation import setting
from arena import subjects
from common import heading
from joblib import Parallel, delayed

from mne_ensemble import EnsembleClassifier, TransferEnsemble
from mne_ensemble._core.labels import balanced_weights
from mne_ensemble._core.trials import concatenate

DAYS = ("days/imagery-feet", "days/power-armband", "erp-faces", "imagery-2b", "ssvep-muse")
DAYS += ("phase-openvep", "slow-cortical", "slow-fingers")
SHORT = ("days/imagery-feet", "erp-auditory", "erp-faces", "imagery-2b", "imagery-64")
SHORT += ("p300-invaders", "p300-speller", "ssvep-kalunga", "ssvep-muse")
CONSTANTS = {"USUAL_SHIFT": (0.05, 0.15, 0.5), "MOST_MOVED": (1, 2, 4), "BIAS": (1e-3, 3, 10)}


def sessions(name):
    """Yield each subject's sessions that have four trials of each class."""
    for _, trials in subjects(name):
        trials = replace(trials, y=np.unique(trials.y, return_inverse=True)[1])
        parts = [trials.take(own) for _, own in trials.sessions()]
        yield [p for p in parts if np.bincount(p.y, minlength=trials.y.max() + 1).min() >= 4]


def fit(trials):
    return EnsembleClassifier(sfreq=trials.sfreq, tmin=trials.tmin).fit(trials.X, trials.y)


def judge(model, trials):
    """Return the balanced accuracy, the mean confidence and whether it warned, in %."""
    with warnings.catch_warnings(record=True, action="always") as told:
        probabilities = model.predict_proba(trials.X)
    weights, right = balanced_weights(trials.y), probabilities.argmax(axis=1) == trials.y
    return 100 * np.array([weights @ right, weights @ probabilities.max(axis=1), bool(told)])


@cache
def first_days(name):
    """Return each later session, with the model of its subject's first."""
    days = [(fit(parts[0]), parts[1:]) for parts in sessions(name) if len(parts) > 1]
    return [(model, trials) for model, others in days for trials in others]


def later():
    def row(model, trials):
        adaptive = copy(model).set_params(adapt=True)
        with setting("decoding._ensemble.discounted", lambda reading, _: reading.scores)():
            undiscounted = judge(model, trials)[:2]
        times = [min(repeat(lambda m=m: judge(m, trials), number=1)) for m in (adaptive, model)]
        return [*undiscounted, *judge(model, trials), *judge(adaptive, trials), np.divide(*times)]

    rows = {name: np.mean([row(*pair) for pair in first_days(name)], axis=0) for name in DAYS}
    columns = ["undiscounted", "sure", "plain", "sure", "warned"]
    columns += ["adapting", "sure", "warned", "time"]
    heading("Trained on the first session: balanced accuracy, confidence and warnings, %")
    print(pd.DataFrame(rows, columns).T.round(1).to_string())


def constants():
    """Choose the constants of adaptation on all sets but one, and score them on that one."""
    table = {}
    for values in product(*CONSTANTS.values()):
        with ExitStack() as stack:
            for key, value in zip(CONSTANTS, values, strict=True):
                stack.enter_context(setting(f"decoding._session.adaptation.{key}", value)())
            table[values] = {
                name: np.mean(
                    [judge(copy(m).set_params(adapt=True), t)[0] for m, t in first_days(name)]
                )
                for name in DAYS
            }
    table = pd.DataFrame(table).T
    chosen = {name: table[name][table.drop(columns=name).mean(axis=1).idxmax()] for name in DAYS}
    heading("Balanced accuracy with adapting, %")
    print(pd.DataFrame({"as shipped": table.iloc[13], "chosen without it": chosen}).round(1))


def after_first_trials(trials, per_class):
    warnings.simplefilter("ignore")
    seen = np.cumsum(np.eye(trials.y.max() + 1)[trials.y], axis=0).min(axis=1)
    early = np.arange(len(trials)) <= seen.searchsorted(per_class)
    if np.bincount(trials.y[~early], minlength=trials.y.max() + 1).min() < 10:
        return [np.nan] * 4
    model, rest = fit(trials.take(early)), trials.take(~early)
    unshrunk = model.with_combiner({"name": "default", "shrinkage": 0})
    return [judge(unshrunk, rest)[0], *judge(model, rest)]


def short():
    rows = {}
    for name in SHORT:
        jobs = product((part for parts in sessions(name) for part in parts), (5, 10, 20))
        rows[name] = np.nanmean(Parallel(-1)(delayed(after_first_trials)(*j) for j in jobs), axis=0)
    heading("Trained on the first 5, 10 or 20 trials a class, and tested on the session's others")
    print(pd.DataFrame(rows, ["unshrunk", "default", "sure", "warned"]).T.round(1))


def with_labels(sources, target):
    """Label the first trials, and test those from the 60th on, as a batch and one at a time."""
    warnings.simplefilter("ignore")
    model, row = TransferEnsemble(sfreq=target.sfreq, tmin=target.tmin), {}
    fitted = [model.fit_source(s.X, s.y, k, n_sources=len(sources)) for k, s in enumerate(sources)]
    for n in (0, 6, 10, 19, 20, 40, 60):
        model.fit(fitted, None, X_target_labeled=target.X[:n], y_target_labeled=target.y[:n])
        for way, adapt in {"default": None, "adapt=True": True, "one at a time": False}.items():
            row[way, n] = judge(copy(model).set_params(adapt=adapt), target.take(np.s_[60:]))[0]
    return row


def labels():
    people = list(sessions("imagery-2b"))
    spellers = [parts[0].take(np.s_[:600]) for parts in sessions("p300-speller")]
    cases = {
        "imagery-2b, a new day": [(own[:1], day) for own in people for day in own[1:]],
        "imagery-2b, a new subject": [
            ([other[0] for other in people if other is not own], day)
            for own in people
            for day in own[:3]
        ],
        "p300-speller, a new subject": [
            ([other for other in spellers if other is not own], own) for own in spellers
        ],
    }
    for title, jobs in cases.items():
        heading(f"{title}: balanced accuracy by the number of labels, %")
        rows = Parallel(-1)(delayed(with_labels)(*job) for job in jobs)
        print(pd.Series(pd.DataFrame(rows).mean().to_dict()).unstack().round(1))


def held_out_people(trials, fold, flipped):
    warnings.simplefilter("ignore")
    person, y = trials.index("subject"), np.unique(trials.y, return_inverse=True)[1]
    trials, known = replace(trials, y=y ^ (flipped & (person % 7 == 0))), person % 3 != fold
    model = TransferEnsemble(sfreq=trials.sfreq).fit(
        trials.X[known], trials.y[known], person[known]
    )
    return [
        [flipped, combiner, *judge(model.with_combiner(combiner), trials.take(person == k))[:2]]
        for combiner in ("default", "arimle", "consensus", "mv")
        for k in np.unique(person[~known])
    ]


def opposite():
    """Swap every seventh person's labels, as if they responded in the opposite way."""
    for name in ("states/arithmetic", "imagery-2b"):
        trials, jobs = (
            concatenate([own for _, own in subjects(name)]),
            product(range(3), (False, True)),
        )
        parts = Parallel(-1)(delayed(held_out_people)(trials, *job) for job in jobs)
        rows = [row for part in parts for row in part]
        table = pd.DataFrame(rows, columns=["swapped", "combiner", "right", "sure"])
        heading(f"{name}: new people without labels, %")
        print(table.groupby(["swapped", "combiner"]).mean().round(1))


if __name__ == "__main__":
    for part in (later, constants, short, labels, opposite):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
