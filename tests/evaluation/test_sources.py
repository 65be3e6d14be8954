"""Across subjects, each source is fitted once, and gives what separate fits give."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SFREQ, as_epochs, trials
from joblib import parallel_config
from sklearn.base import clone

from mne_ensemble import TransferEnsemble, evaluate
from mne_ensemble._core.progress import Board
from mne_ensemble.decoding._transfer.source_fit import TransferPlan
from mne_ensemble.evaluation import read_results
from mne_ensemble.evaluation._evaluate.protocols import Evaluation
from mne_ensemble.evaluation._run.runner import run_study

N_SUBJECTS = 14  # more than are pooled, or probed
X, Y = trials(24 * N_SUBJECTS, n_times=100, effect=0.5)
SUBJECTS = np.arange(len(Y)) // 24
X = X * np.random.default_rng(0).lognormal(0, 0.4, (N_SUBJECTS, 4, 1))[SUBJECTS]


def predictions(folder, y, n_subjects, **options):
    own = n_subjects > SUBJECTS
    data = {"X": X[own], "y": y[own], "subject": SUBJECTS[own], "sfreq": SFREQ}
    evaluate(data, "cross-subject", baselines=False, audit=False, out=folder, **options)
    return read_results(folder).tables["predictions"]


@pytest.mark.filterwarnings("ignore:These .* trials seem to be mostly")
def test_shared_fits_equal_separate_ones_and_each_source_is_fitted_once(tmp_path, monkeypatch):
    made, fit_source = [], TransferPlan.fit_source
    monkeypatch.setattr(
        TransferPlan,
        "fit_source",
        lambda self, name, *a: made.append(name) or fit_source(self, name, *a),
    )
    table = predictions(tmp_path, Y, N_SUBJECTS)
    assert made == [str(subject) for subject in range(N_SUBJECTS)]
    for subject in (0, 13):
        own = subject == SUBJECTS
        model = TransferEnsemble(sfreq=SFREQ).fit(X[~own], Y[~own], SUBJECTS[~own])
        found = table.query(f"subject == '{subject}'")["p_1"]
        np.testing.assert_allclose(found, model.predict_proba(X[own])[:, 1], atol=1e-4)


def test_a_cluster_fits_each_source_once(tmp_path, monkeypatch):
    from distributed import Client

    log, fit_source = tmp_path / "made.txt", TransferPlan.fit_source

    def logged(self, name, *arguments):
        with log.open("a") as file:
            print(name, file=file)
        return fit_source(self, name, *arguments)

    monkeypatch.setattr(TransferPlan, "fit_source", logged)
    local = {"processes": False, "protocol": "tcp://", "dashboard_address": None}
    unseen = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "host": "127.0.0.1"}
    with Client(n_workers=2, threads_per_worker=1, **local, **unseen), parallel_config("dask"):
        table = predictions(tmp_path / "cluster", Y, 4, n_jobs=2)
    assert sorted(log.read_text().split()) == list("0123")
    np.testing.assert_allclose(table["p_1"], predictions(tmp_path / "serial", Y, 4)["p_1"])


def test_the_targets_labels_reach_nothing(tmp_path):
    changed = np.where(SUBJECTS == 1, np.random.default_rng(0).permutation(Y), Y)
    first, second = (predictions(tmp_path / n, y, 4) for n, y in (("a", Y), ("b", changed)))
    own = first["subject"] == "1"
    np.testing.assert_array_equal(first["p_1"][own], second["p_1"][own])
    assert not np.allclose(first["p_1"][~own], second["p_1"][~own], atol=1e-3)


def test_a_job_carries_features_and_no_signals(tmp_path):
    signals, y = trials(1200, n_times=2000, sfreq=500)
    for subject in range(2):
        np.savez(tmp_path / f"sub-{subject}.npz", X=signals[:600], y=y[:600], sfreq=500)
    study = Evaluation(tmp_path, "cross-subject", None, audit=False)
    study.run = lambda subject, loaded: {"results": pd.DataFrame({"score": [1.0]})}
    run_study(study)
    assert len(study.cache.sources) == 2
    assert len(cloudpickle.dumps(study)) < signals.nbytes / 3


@pytest.mark.parametrize("members", ["default", "war"])
@pytest.mark.parametrize("wrap", [lambda X, y: X, as_epochs], ids=["array", "Epochs"])
def test_a_fit_on_fitted_sources_equals_one_on_their_trials(members, wrap):
    model, known = TransferEnsemble(members, sfreq=SFREQ), SUBJECTS < 3
    sources = [
        model.fit_source(wrap(X[own], Y[own]), Y[own], subject, n_sources=3)
        for subject, own in enumerate(np.split(np.flatnonzero(known), 3))
    ]
    expected = clone(model).fit(wrap(X[known], Y[known]), Y[known], SUBJECTS[known])
    found = model.fit(sources, None).predict_proba(X[-24:])
    np.testing.assert_allclose(found, expected.predict_proba(X[-24:]), atol=1e-4)


def test_sources_that_do_not_match_are_refused():
    model = TransferEnsemble(sfreq=SFREQ)
    first, short = (
        model.fit_source(X[:24], Y[:24], "a"),
        model.fit_source(X[:24, :, :60], Y[:24], "b"),
    )
    with pytest.raises(ValueError, match="other settings, classes or shapes"):
        model.fit([first, short], None)
    with pytest.raises(ValueError, match="other settings, classes or shapes"):
        TransferEnsemble("classic", sfreq=SFREQ).fit([first], None)
    with pytest.raises(ValueError, match="y=None"):
        model.fit([first], Y[:24])


def test_a_model_aligned_to_a_batch_decodes_its_trials_one_at_a_time():
    model = TransferEnsemble(QUICK[:2], sfreq=SFREQ).fit(X[:96], Y[:96], SUBJECTS[:96])
    new = X[-24:] * [[3], [1], [0.3], [1]]
    aligned = model.align_to(new)
    singly = np.concatenate([aligned.predict_proba(trial[None]) for trial in new])
    np.testing.assert_allclose(singly, aligned.predict_proba(new), atol=1e-9)
    assert np.mean(singly.argmax(axis=1) == Y[-24:]) > 0.75
    np.testing.assert_allclose(singly, model.predict_proba(new), atol=1e-9)


def test_progress_is_posted_within_a_subject(tmp_path):
    posts = []

    class Watched(Board):
        def post(self, job, share):
            super().post(job, share)
            posts.append(self.total())

    data = {"X": X[:60], "y": Y[:60], "sfreq": SFREQ}
    run_study(Evaluation(data, "within-session", None, audit=False), board=Watched(tmp_path))
    assert posts == sorted(posts)
    assert np.diff([0, *posts]).max() < 0.06
    assert posts[-1] == 1
