"""The default ensemble against each data set's best specialist, and how its members were chosen.

    python arena.py [scores] [choice]

The specialists' scores, on the same folds, are read from the data folder's ``specialists.json``.
"""

import json
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from common import data_root, heading, real_datasets
from joblib import Parallel, delayed
from moabb.paradigms import P300
from sklearn.model_selection import StratifiedKFold

from mne_ensemble import EnsembleClassifier, create
from mne_ensemble._core.labels import balanced_weights, effective_trials
from mne_ensemble._core.trials import Trials
from mne_ensemble.combiners._nonnegative import nonnegative_weights
from mne_ensemble.datasets._loading import SubjectLoader

SPECIALISTS = json.loads((data_root() / "specialists.json").read_text())
ORDER_LOST = {"power-seizure", "slow-cortical", "slow-fingers"}  # the specialists shuffle these too
LEAST_GAIN = 0.02  # points, in the mean over the sets, for which a member is kept


def subjects(name):
    """Yield each subject's name and trials."""
    path = data_root() / "trials" / f"{name}.npz"
    if path.exists():
        file = dict(np.load(path))
        metadata = pd.DataFrame({column: file[column] for column in ("subject", "session", "run")})
        X = (file["X"] * file["unit"].astype(np.float32)).astype(float)
        whole = Trials(X, float(file["sfreq"]), float(file["tmin"]), y=file["y"], metadata=metadata)
        for subject, rows in metadata.groupby("subject").indices.items():
            yield str(subject), whole.take(rows)
        return
    dataset = real_datasets()[name]
    loader = SubjectLoader(dataset, P300(resample=128) if dataset.paradigm == "p300" else None)
    for subject in dataset.subject_list:
        yield subject, loader.load(subject, [[(1, 45)]])[0]


def folds(name, session):
    """Keep runs whole where there are three, else time, unless the trials' order is lost."""
    run, runs = pd.factorize(session.metadata["run"])
    if len(runs) < 3:
        shuffled = {"shuffle": True, "random_state": 0} if name in ORDER_LOST else {}
        return list(StratifiedKFold(5, **shuffled).split(session.y, session.y))
    part = run * min(5, len(runs)) // len(runs)
    return [(np.flatnonzero(part != k), np.flatnonzero(part == k)) for k in range(part.max() + 1)]


def by_fold(name, function):
    """Return a table of subject, session and what the function gave for each fold."""
    jobs = []
    for subject, recording in subjects(name):
        for label, own in recording.sessions():
            session = recording.take(own)
            classes, codes, counts = np.unique(session.y, return_inverse=True, return_counts=True)
            if counts.min() >= (10 if len(classes) == 2 else 4):
                session = replace(session, y=codes)
                jobs += [(subject, label, session, fold) for fold in folds(name, session)]
    done = Parallel(n_jobs=-1)(delayed(function)(s.take(a), s.take(b)) for *_, s, (a, b) in jobs)
    return pd.DataFrame([job[:2] for job in jobs], columns=["subject", "session"]), done


def measure(y, logits):
    """Return the accuracy, or for two classes the ROC AUC from the ranks."""
    if logits.shape[1] > 2:
        return 100 * np.mean(logits.argmax(axis=1) == y)
    ranks, n_second = (logits[:, 1] - logits[:, 0]).argsort().argsort(), y.sum()
    return 100 * (ranks[y == 1].mean() - (n_second - 1) / 2) / (len(y) - n_second)


def leads(name, keys, scores):
    """Return the best specialist, and each subject's score and lead over it."""
    ours = keys.assign(score=scores).groupby(["subject", "session"])["score"].mean()
    ours, rivals = ours.groupby("subject").mean(), pd.DataFrame(SPECIALISTS[name])
    best = rivals.mean().idxmax()
    return best, ours, ours - rivals[best]


def score_banks(train, test):
    models = (
        EnsembleClassifier(bank, sfreq=train.sfreq, tmin=train.tmin).fit(train.X, train.y)
        for bank in ("default", "classic")
    )
    return [measure(test.y, np.log(model.predict_proba(test.X) + 1e-300)) for model in models]


def scores():
    rows = {}
    for name in SPECIALISTS:
        keys, done = by_fold(name, score_banks)
        best, ours, lead = leads(name, keys, np.array(done)[:, 0])
        rows[name] = {
            "default": ours.mean(),
            "best specialist": best,
            "its score": (ours - lead).mean(),
            "lead": lead.mean(),
            "standard error": lead.sem(),
            "ahead in": f"{(lead > 0).sum()}/{len(lead)}",
            "classic": leads(name, keys, np.array(done)[:, 1])[1].mean(),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("lead")
    heading("ROC AUC for two classes, otherwise accuracy, %")
    print(table.round(1).to_string(), f"\nmedian lead {table['lead'].median():.1f}")


def candidates(train, test):
    """Return every member's standardised held-out and test scores, from both banks."""
    facts = {"shape": train.X.shape[1:], "sfreq": train.sfreq}
    sizes = {
        "n_classes": train.y.max() + 1,
        "n_trials": effective_trials(balanced_weights(train.y)),
    }
    members = create("bank", "default", **facts, **sizes, tmin=train.tmin)
    members += [replace(m, name=f"classic {m.name}") for m in create("bank", "classic", **facts)]
    model = EnsembleClassifier(members, sfreq=train.sfreq).fit(train.X, train.y)
    combiner = model.combiner_
    held_out, new = (
        combiner._standardize(combiner._read(values))
        for values in (model.oof_scores_, model.member_scores(test.X))
    )
    return np.array(model.member_names_), combiner.member_priors_, held_out, train.y, new, test.y


def choice():
    """Choose members greedily on all sets but one, and score that choice on the one."""
    stored = {name: by_fold(name, candidates) for name in SPECIALISTS}
    present = {name: {m for fold in done for m in fold[0]} for name, (_, done) in stored.items()}
    everyone = sorted(set().union(*present.values()))

    @cache
    def own_lead(name, members):
        keys, done = stored[name]
        values = []
        for names, priors, held_out, y, new, truth in done:
            used = np.isin(names, list(members))
            if not used.any():
                values.append(100 / new.shape[2])
                continue
            logits = nonnegative_weights(held_out[:, used], y, 30, 0.5, priors[used]) @ new[:, used]
            values.append(measure(truth, logits))
        return leads(name, keys, values)[2].mean()

    def lead(name, members):
        return own_lead(name, frozenset(members) & frozenset(present[name]))

    def merit(names, members):  # a large lead counts little, and a loss in full
        found = np.array([lead(name, members) for name in names])
        return np.mean(np.where(found > 0, 3 * np.log1p(abs(found) / 3), found))

    rows = {}
    for left_out in stored:
        others, chosen, best = [name for name in stored if name != left_out], [], -np.inf
        while len(chosen) < len(everyone):
            gains = {m: merit(others, [*chosen, m]) for m in everyone if m not in chosen}
            if max(gains.values()) < best + LEAST_GAIN:
                break
            chosen.append(max(gains, key=gains.get))
            best = gains[chosen[-1]]
        shipped = [member for member in everyone if not member.startswith("classic")]
        rows[left_out] = [len(chosen), lead(left_out, chosen), lead(left_out, shipped)]
    table = pd.DataFrame(rows, ["members", "chosen without it", "default bank"]).T
    heading("Lead on the set that was left out of the choice, in points")
    print(table.round(1).to_string(), table.agg(["min", "median"]).round(1).to_string(), sep="\n")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("scores", "choice"):
        {"scores": scores, "choice": choice}[part]()
