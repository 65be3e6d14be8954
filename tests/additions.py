"""A simulation in which one added member has a signal of its own, and two others have none."""

import numpy as np
from helpers import SFREQ, trials
from sklearn.preprocessing import FunctionTransformer

from mne_ensemble import Member, evaluate
from mne_ensemble.evaluation import StudyResult

# The same as a member of the default bank.
RHYTHM = {"name": "tangent", "n_copies": 8, "robust": True, "gain_weight": 0.4}


def agreement(X):
    """Whether two samples, far apart, have one sign. No mean and no spectrum shows that."""
    return np.sign(X[:, 2, 10:11] * X[:, 3, 140:141])


def scrambled(X):
    return np.sin(1e4 * X[:, 0, :10])


ADDED = [
    Member(None, None, FunctionTransformer(agreement), "ridge", name="planted"),
    Member((8, 30), None, RHYTHM, {"name": "ridge", "robust": True}, name="copy", clean=True),
    Member(None, None, FunctionTransformer(scrambled), "ridge", name="noise"),
]


def subject(seed, n=160):
    """Return a weak rhythm, with signs that agree in 85% of one class and 15% of the other."""
    X, y = trials(n, effect=0.3, seed=seed)
    wanted = (2 * y - 1) * np.where(np.random.default_rng(seed).random(n) < 0.85, 1, -1)
    X[:, 3, 140] *= wanted * agreement(X)[:, 0]
    return X, y


def verdicts(seed, n_subjects=1, bank="default", **options):
    """Return the result, and for each addition the words with which the report judges it."""
    X, y = zip(*(subject(n_subjects * seed + k) for k in range(n_subjects)), strict=True)
    data = {"X": np.concatenate(X), "y": np.concatenate(y), "sfreq": SFREQ}
    data["subject"] = np.repeat(np.arange(n_subjects), len(y[0]))
    scores = evaluate(data, members=[bank, *ADDED], baselines=False, audit=False, **options)
    result = StudyResult.from_scores(scores)
    openings = (text.partition(":")[0] for text in result.findings()["What was added"])
    return result, dict(opening.split(" ", 1) for opening in openings)
