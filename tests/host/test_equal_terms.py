"""Renamed copies of the built-ins, as a third party's plugin, predict what the built-ins do."""

from functools import wraps

import numpy as np
import pytest
from helpers import SFREQ, member_scores, trials, voters
from sklearn.preprocessing import FunctionTransformer

from mne_ensemble import EnsembleClassifier, TransferEnsemble, create
from mne_ensemble.classifiers import LeaveOneOutRidge

pytestmark = pytest.mark.filterwarnings("ignore::mne_ensemble.EnsembleWarning")


@pytest.fixture(autouse=True)
def plugin(install):
    install("third_party", "from twins import *")


@pytest.fixture
def same(monkeypatch):
    """Compare two ensembles' probabilities, and their cost as the ridge's fits and predictions."""
    calls = []
    for name in "fit", "fit_leave_one_out", "predict_proba":
        monkeypatch.setattr(LeaveOneOutRidge, name, counted(getattr(LeaveOneOutRidge, name), calls))

    def same(use):
        outcomes = []
        for prefix in "", "my-":
            calls.clear()
            outcomes.append((use(f"{prefix}default"), len(calls)))
        (ours, our_calls), (theirs, their_calls) = outcomes
        np.testing.assert_allclose(theirs, ours, atol=1e-5)
        assert 0 < their_calls == our_calls
        assert 0.02 < np.std(ours) < 0.49  # neither guesses nor certainties, which would agree

    return same


def counted(method, calls):
    @wraps(method)
    def call(*args, **kwargs):
        calls.append(method)
        return method(*args, **kwargs)

    return call


@pytest.mark.parametrize("evoked", [False, True])
@pytest.mark.parametrize("groups", [None, np.arange(60) // 10])
def test_within_a_session_and_on_the_next_day(same, evoked, groups):
    X, y = trials(100, n_times=80 if evoked else 150, effect=0.5, evoked=evoked)
    next_day = X[60:] * np.array([1, 2, 0.5, 1])[:, None]

    def use(name):
        model = EnsembleClassifier(name, name, SFREQ).fit(X[:60], y[:60], groups)
        return model.predict_proba(X[60:]), model.align_to(next_day).predict_proba(next_day)

    same(use)


@pytest.mark.parametrize("n_labels", [0, 20])
def test_across_subjects(same, n_labels):
    X, y = trials(210, effect=0.4)
    sources, target = (X[:150], y[:150], np.arange(150) // 30), X[150 : 150 + n_labels]

    def use(name):
        model = TransferEnsemble(name, name, SFREQ, member_combiner=name)
        model.fit(*sources, X[170:], target, y[150 : 150 + n_labels])
        return model.predict_proba(X[170:]), *model.member_scores(X[170:]).swapaxes(0, 1)

    same(use)


@pytest.mark.parametrize("combiner", ["arimle", "consensus", "dswmv", "choquet"])
def test_the_studies_combiners(combiner):
    scores, y = member_scores([0.5, 0.8, 1.0, 1.2, 0.7], n=300)
    X = np.log(scores[:, :, 1] / scores[:, :, 0])
    columns = (FunctionTransformer(np.take, kw_args={"indices": [k], "axis": 1}) for k in range(5))
    members = [{"feature": column, "classifier": "ridge"} for column in columns]
    ours, theirs = (
        EnsembleClassifier(members, name).fit(X[:200], y[:200]).predict_proba(X[200:])
        for name in (combiner, f"my-{combiner}")
    )
    np.testing.assert_allclose(theirs, ours, atol=1e-5)


@pytest.mark.parametrize("accuracy", ["agreement", "spectral", "imbalance", "latent"])
def test_accuracy_estimators(accuracy):
    hidden, _ = voters([0.8, 0.75, 0.7, 0.7])
    flips = np.random.default_rng(1).random((len(hidden), 7)) < 0.1
    votes = hidden[:, [0, 0, 0, 0, 1, 2, 3]] ^ flips
    ours, theirs = (
        create("combiner", "sml", accuracy=name).fit(votes).predict_proba(votes)
        for name in (accuracy, f"my-{accuracy}")
    )
    np.testing.assert_allclose(theirs, ours, atol=1e-8)
