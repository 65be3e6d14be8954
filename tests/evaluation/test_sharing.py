"""Across subjects, each subject's share is made once, and gives what separate fits give."""

import cloudpickle
import numpy as np
import pytest
from helpers import SFREQ, trials
from joblib import parallel_config

from mne_ensemble import TransferEnsemble, evaluate
from mne_ensemble._core.progress import Board
from mne_ensemble.decoding._transfer.shares import Bench
from mne_ensemble.evaluation import read_results
from mne_ensemble.evaluation._evaluate.study import Evaluation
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
def test_shared_fits_equal_separate_ones_and_each_share_is_made_once(tmp_path, monkeypatch):
    made, share = [], Bench.share
    monkeypatch.setattr(
        Bench, "share", lambda self, name, *a: made.append(name) or share(self, name, *a)
    )
    table = predictions(tmp_path, Y, N_SUBJECTS)
    assert made == [str(subject) for subject in range(N_SUBJECTS)]
    for subject in (0, 13):
        own = subject == SUBJECTS
        model = TransferEnsemble(sfreq=SFREQ).fit(X[~own], Y[~own], SUBJECTS[~own])
        found = table.query(f"subject == '{subject}'")["p_1"]
        np.testing.assert_allclose(found, model.predict_proba(X[own])[:, 1], atol=1e-4)


def test_a_cluster_makes_each_share_once(tmp_path, monkeypatch):
    from distributed import Client

    log, share = tmp_path / "made.txt", Bench.share

    def logged(self, name, *arguments):
        with log.open("a") as file:
            print(name, file=file)
        return share(self, name, *arguments)

    monkeypatch.setattr(Bench, "share", logged)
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
    parts = {name: study.commons.contribute(study.read, name) for name in ("0", "1")}
    assert study.commons.hold(parts) == []
    assert len(cloudpickle.dumps(study)) < signals.nbytes / 3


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
