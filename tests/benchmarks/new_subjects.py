"""TransferEnsemble on subjects that it has no label of, and the bound on errors in later sessions.

python new_subjects.py [transfer] [later]
"""

import sys
import warnings
from copy import copy

import numpy as np
import pandas as pd
from arena import subjects
from common import heading
from joblib import Parallel, delayed
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from mne_ensemble import EnsembleClassifier, TransferEnsemble

SETS = ("imagery-64", "p300-speller", "imagery-2b", "states/arithmetic")
BLIND = ("mv", "consensus", "arimle", "sml", "imle", "dawid-skene")


def left_out(name, **options):
    """Yield a model fitted without a quarter of the subjects, with each of those in turn."""
    recordings = [recording for _, recording in subjects(name)]
    for first in range(4):
        sources = [r for k, r in enumerate(recordings) if k % 4 != first]
        model = TransferEnsemble(sfreq=sources[0].sfreq, tmin=sources[0].tmin, **options).fit(
            np.concatenate([source.X for source in sources]),
            np.concatenate([source.y for source in sources]),
            np.repeat(range(len(sources)), [len(source.y) for source in sources]),
        )
        for target in recordings[first::4]:
            yield model, target


def new_subjects(name):
    warnings.simplefilter("ignore")
    rows, twins = [], {}
    for model, target in left_out(name):
        X, y, unaligned = target.X, target.y, copy(model).set_params(min_batch=None)
        if twins.get("of") is not model:
            twins = {"of": model, **{key: model.with_combiner(key) for key in BLIND}}
        scores, row = model.member_scores(X), {}
        for key in ("of", *BLIND):
            probabilities, label = twins[key].combine_scores(scores), key.replace("of", "default")
            labels = model.classes_[probabilities.argmax(axis=1)]
            row[f"{label}: balanced accuracy"] = balanced_accuracy_score(y, labels)
            row[f"{label}: confidence"] = np.mean(
                [probabilities[y == own].max(axis=1).mean() for own in model.classes_]
            )
        row["default: ROC AUC"] = roc_auc_score(y, model.combine_scores(scores)[:, 1])
        for own, mix in zip(model.classes_, np.eye(2), strict=True):
            ways = {"aligned": model, "not aligned": unaligned}
            for key, twin in {**ways, "stated": copy(model).set_params(class_mix=mix)}.items():
                right = np.mean(twin.predict(X[y == own][:60]) == own)
                row[f"one class, {key}"] = row.get(f"one class, {key}", 0) + right / 2
        rows.append(row)
    return 100 * pd.DataFrame(rows).mean()


def transfer():
    heading("New subjects, without labels, %")
    columns = Parallel(2)(delayed(new_subjects)(name) for name in SETS)
    print(pd.concat(columns, axis=1, keys=SETS).round(1).to_string())


def later():
    heading("max_error on imagery-2b: fitted on most of one session")
    warnings.simplefilter("ignore")
    rows = []
    for _, recording in subjects("imagery-2b"):
        session = pd.factorize(recording.metadata["session"])[0]
        for first in range(session.max()):
            own = np.random.default_rng(0).permutation(np.flatnonzero(session == first))
            tests = {"the same session": own[90:], "the next": np.flatnonzero(session == first + 1)}
            for bound in (0.1, 0.2):
                model = EnsembleClassifier(sfreq=recording.sfreq, max_error=bound)
                model.fit(recording.X[own[:90]], recording.y[own[:90]])
                for when, test in tests.items():
                    answers = model.predict_or_abstain(recording.X[test])
                    n_wrong = (answers != recording.y[test]).filled(False).sum()
                    over = n_wrong > bound * answers.count()
                    rows.append([bound, when, len(test), answers.count(), n_wrong, over, 1])
    names = ["max_error", "tested on", "trials", "answers", "wrong", "fits over it", "fits"]
    print(pd.DataFrame(rows, columns=names).groupby(names[:2]).sum().to_string())


if __name__ == "__main__":
    for part in (transfer, later):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
