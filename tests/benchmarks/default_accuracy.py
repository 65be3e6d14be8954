"""The default ensemble's accuracy beside the stock pipelines, under four protocols."""

import numpy as np
import pandas as pd
from common import heading, real_datasets
from joblib import Parallel, delayed
from moabb.pipelines.features import AugmentedDataset
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from mne_ensemble import EnsembleClassifier, create
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball
from mne_ensemble.evaluation import calibration_error
from mne_ensemble.evaluation._catalogue import tasks
from mne_ensemble.evaluation._run.loading import load_subject

NO_WAVEFORM = "ensemble without waveform members"


class AugmentedTangentSVM(ClassifierMixin, BaseEstimator):
    """MOABB's ACM+TS+SVM, on a coarser grid. The tangent space is fitted once an embedding."""

    def fit(self, X, y):
        embeddings = [(1, 1)] + [
            (order, lag) for order in (2, 4, 8) for lag in (1, 4, 8) if order * X.shape[1] <= 128
        ]
        grid = {"C": [0.5, 1, 1.5], "kernel": ["linear", "rbf"]}
        scoring = "roc_auc" if len(set(y)) == 2 else "accuracy"
        candidates = []
        for order, lag in embeddings:
            front = make_pipeline(AugmentedDataset(order, lag), Covariances("oas"), TangentSpace())
            search = GridSearchCV(SVC(), grid, cv=3, scoring=scoring)
            candidates.append((front, search.fit(front.fit_transform(X, y), y)))
        self.front_, self.svm_ = max(candidates, key=lambda pair: pair[1].best_score_)
        self.classes_ = self.svm_.classes_
        return self

    def predict(self, X):
        return self.svm_.predict(self.front_.transform(X))

    def decision_function(self, X):
        return self.svm_.decision_function(self.front_.transform(X))


def splits(metadata, y, paradigm):
    """Yield each split's protocol, training trials and test trials."""
    rng, everything = np.random.default_rng(0), np.arange(len(y))
    for session in metadata["session"].unique():
        own = np.flatnonzero(metadata["session"] == session)
        for train, test in StratifiedKFold(5, shuffle=True, random_state=42).split(own, y[own]):
            yield "within session", own[train], own[test]
        if len(own) < len(y):
            yield "across sessions", np.setdiff1d(everything, own), own
        runs = metadata["run"].to_numpy()[own]
        for run in np.unique(runs) if len(set(runs)) > 1 else []:
            yield "across runs", own[runs != run], own[runs == run]
        # 20 a class, or half of the smallest class where there are too few for that.
        counts = np.bincount(y[own])
        each = 20 if counts.min() >= 30 else counts.min() // 2
        sizes = (115, 15) if paradigm == "p300" else [each] * len(counts)
        for _ in range(10 if len(own) == len(y) else 3):
            drawn = [rng.permutation(own[y[own] == k])[:size] for k, size in enumerate(sizes)]
            train = np.sort(np.concatenate(drawn))
            yield "few trials", train, np.setdiff1d(own, train)


def score_subject(name, dataset, subject):
    task, classes = tasks()[dataset.paradigm], list(dataset.event_id)
    paradigm, stock = task.make_paradigm(classes), task.specialists(classes)
    wide = load_subject(dataset, paradigm, subject, [task.band])
    own = load_subject(dataset, paradigm, subject, stock.bands)
    classes, y = np.unique(wide.y, return_inverse=True)
    rivals = dict(stock.pipelines)
    if dataset.paradigm == "imagery" and not dataset.simulated:
        rivals["ACM+TS+SVM"] = AugmentedTangentSVM()
    entries = [("ensemble", EnsembleClassifier(sfreq=wide.sfreq), wide.X)]
    if dataset.paradigm == "imagery":  # the waveform members can also read eye movements
        bank = create("bank", "default", shape=wide.X.shape[1:], sfreq=wide.sfreq)
        rhythms = [member for member in bank if not member.name.startswith("waveform")]
        entries.append((NO_WAVEFORM, EnsembleClassifier(rhythms, sfreq=wide.sfreq), wide.X))
    entries += [(label, model, own.X) for label, model in rivals.items()]
    if stock.bands is None:  # the SSVEP pipeline is its narrow bands
        entries += [(f"{label}, wide", model, wide.X) for label, model in rivals.items()]

    scorer, rows, outcomes = get_scorer(paradigm.scoring), [], []
    for protocol, train, test in splits(wide.metadata, y, dataset.paradigm):
        for label, model, X in entries:
            fitted = clone(model).fit(X[train], y[train])
            rows.append((name, protocol, subject, label, 100 * scorer(fitted, X[test], y[test])))
            if label == "ensemble":
                outcomes.append((name, protocol, y[test], fitted.predict_proba(X[test])))
    return rows, outcomes


def main():
    datasets = real_datasets()
    datasets["simulated imagery"], datasets["simulated oddball"] = (
        SimulatedImagery(),
        SimulatedOddball(),
    )
    done = Parallel(n_jobs=-1)(
        delayed(score_subject)(name, dataset, subject)
        for name, dataset in datasets.items()
        for subject in dataset.subject_list
    )
    scores = pd.DataFrame(
        [row for rows, _ in done for row in rows],
        columns=["data", "protocol", "subject", "pipeline", "score"],
    )
    outcomes = [outcome for _, subject in done for outcome in subject]

    table = []
    for key, rows in scores.groupby(["data", "protocol"], sort=False):
        subjects = rows.pivot_table("score", "subject", "pipeline")
        best = subjects.drop(columns=["ensemble", NO_WAVEFORM], errors="ignore").mean().idxmax()
        lead = subjects["ensemble"] - subjects[best]
        y, proba = map(np.concatenate, zip(*(o[2:] for o in outcomes if o[:2] == key), strict=True))
        table.append(
            {
                "protocol": key[1],
                "data": key[0],
                "ensemble": subjects["ensemble"].mean(),
                "SD": subjects["ensemble"].std(),
                "best stock": best,
                "its score": subjects[best].mean(),
                "lead": lead.mean(),
                "lead SD": lead.std(),
                "ahead in": f"{(lead > 0).sum()}/{len(lead)}",
                "calibration error": 100 * calibration_error(y, proba, range(proba.shape[1])),
            }
        )
    heading("Accuracy: ROC AUC for two classes, otherwise accuracy, %")
    print(
        pd.DataFrame(table).sort_values("protocol", kind="stable").round(1).to_string(index=False)
    )
    heading("Every pipeline, within session")
    within = scores[scores["protocol"] == "within session"]
    print(within.pivot_table("score", "pipeline", "data").round(1).to_string(na_rep=""))


if __name__ == "__main__":
    main()
