"""Our glue around MOABB, and our estimators in MOABB's own hands."""

import json
import os
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import QUICK
from moabb.evaluations import (
    CrossSessionEvaluation,
    CrossSubjectEvaluation,
    CrossSubjectMode,
    WithinSessionEvaluation,
)
from moabb.paradigms import FilterBankLeftRightImagery, LeftRightImagery
from moabb.pipelines import LogVariance
from moabb.pipelines.utils import parse_pipelines_from_directory
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from mne_ensemble import EnsembleClassifier, TransferEnsemble, evaluate, make_pipelines
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball, open_dataset
from mne_ensemble.evaluation import coverage_scorer, risk_coverage_scorer, weighted_accuracy_scorer

pytestmark = pytest.mark.filterwarnings("ignore:Creating a dataset without passing data")

DATA = SimulatedImagery(3, 2, 30, strength=2)
WEAK = SimulatedImagery(3, 2, 30)  # no score is at its ceiling
KEY = ["subject", "session", "pipeline"]


def assert_same_table(ours, plain):
    assert set(plain.columns) <= set(ours.columns)
    columns = ["score", "samples", "samples_test", "n_classes", "channels", "n_sessions"]
    tables = (table.set_index(KEY)[columns].sort_index().astype(float) for table in (ours, plain))
    pd.testing.assert_frame_equal(*tables, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "evaluation", "return_epochs"),
    [
        ("within-session", WithinSessionEvaluation, False),
        ("within-session", WithinSessionEvaluation, True),
        ("cross-session", CrossSessionEvaluation, False),
    ],
)
def test_evaluate_equals_a_plain_moabb_script(tmp_path, name, evaluation, return_epochs):
    pipelines = make_pipelines(None if return_epochs else 128, ["default", "dswmv"], QUICK[::2])
    options = {"random_state": 42, "hdf5_path": tmp_path, "return_epochs": return_epochs}
    unfiltered = LeftRightImagery(fmin=None, fmax=None)
    plain = evaluation(unfiltered, [WEAK], **options).process(pipelines)
    ours = evaluate(WEAK, name, pipelines=pipelines, baselines=False, audit=False)
    assert_same_table(ours, plain)


@pytest.mark.parametrize("by_object", [False, True])
def test_any_pipeline_gets_the_trials_and_scores_of_moabb(tmp_path, by_object):
    options = {"resample": 100, "tmin": 0.5, "channels": ["C4", "C3"]} if by_object else {}
    paradigm = LeftRightImagery(fmin=1, fmax=45, **options)
    pipelines = {"mine": make_pipeline(LogVariance(), SVC())}
    plain = WithinSessionEvaluation(paradigm, [WEAK], random_state=42, hdf5_path=tmp_path)
    given = paradigm if by_object else None
    ours = evaluate(WEAK, pipelines=pipelines, baselines=False, paradigm=given, audit=False)
    assert_same_table(ours, plain.process(pipelines))


@pytest.mark.parametrize("mode", list(CrossSubjectMode))
def test_cross_subject_equals_a_plain_moabb_script(tmp_path, mode):
    pipelines = make_pipelines(128, members=QUICK[:1], transfer=True)
    paradigm = LeftRightImagery(fmin=None, fmax=None)
    plain = CrossSubjectEvaluation(paradigm, [WEAK], hdf5_path=tmp_path, cs_mode=mode)
    options = {"pipelines": pipelines, "baselines": False, "audit": False, "cs_mode": mode}
    assert_same_table(evaluate(WEAK, "cross-subject", **options), plain.process(pipelines))


@pytest.mark.parametrize("evaluation", ["within-session", "cross-session", "cross-subject"])
@pytest.mark.parametrize(
    "dataset", [SimulatedImagery(3, 2, 40, strength=2), SimulatedOddball(3, 2, 90, strength=2)]
)
def test_the_defaults_decode_both_simulations(dataset, evaluation):
    results = evaluate(
        dataset,
        evaluation,
        subjects=None if evaluation == "cross-subject" else [1, 2],
        n_folds=3 if evaluation == "within-session" else None,
        audit=False,
    )
    assert not results.duplicated(KEY).any()
    n_ways = 2 if evaluation == "cross-session" else 1
    assert results["pipeline"].nunique() == n_ways * (4 if dataset.paradigm == "imagery" else 3)
    assert results.groupby("pipeline")["score"].mean()["Ensemble (default)"] > 0.68
    assert results["dataset"].str.startswith("Simulated").all()


class Recorder(TransferEnsemble):
    received = []

    def fit(
        self,
        X,
        y,
        subjects=None,
        X_target_unlabeled=None,
        X_target_labeled=None,
        y_target_labeled=None,
    ):
        given = subjects, X_target_unlabeled, X_target_labeled, y_target_labeled
        self.received.append([0 if value is None else len(value) for value in given])
        return super().fit(X, y, *given)


@pytest.mark.parametrize("mode", list(CrossSubjectMode))
def test_routing_in_every_mode(mode):
    Recorder.received.clear()
    options = {"pipelines": {"transfer": Recorder(QUICK[:2])}, "baselines": False, "audit": False}
    results = evaluate(DATA, "cross-subject", cs_mode=mode, **options)
    n_target = round(60 * mode.calibration_size)
    target = [0, n_target, n_target] if mode.calibration_labeled else [n_target, 0, 0]
    assert Recorder.received == [[120, *target]] * 3
    assert results["score"].mean() > 0.7


def test_no_stale_score_and_no_merged_names():
    twins = {name: EnsembleClassifier(QUICK[2:]) for name in ("a", "b")}
    first, second = (
        evaluate(DATA, pipelines=twins, baselines=False, subjects=[1], random_state=s)
        for s in (1, 2)
    )
    assert list(first["pipeline"]) == ["a", "a", "b", "b"]
    assert not np.allclose(first["score"], second["score"])


class CountsBands(DummyClassifier):
    def fit(self, X, y):
        assert X.shape[3] == 6
        return super().fit(X, y)


def test_a_filter_bank_paradigm_delivers_every_band():
    results = evaluate(
        DATA,
        pipelines={"x": CountsBands()},
        paradigm=FilterBankLeftRightImagery(),
        baselines=False,
        subjects=[1],
    )
    assert len(results) == 2


def test_the_users_configuration_and_style_stay_as_they_are(tmp_path):
    code = """
import matplotlib
before = dict(matplotlib.rcParams)
from moabb.datasets import BNCI2014_004
from moabb.datasets.download import get_dataset_path
from mne_ensemble import evaluate
from mne_ensemble.datasets import SimulatedImagery

simulated = SimulatedImagery(1, 1, 20)
def load(self, subject):
    get_dataset_path("BNCI", None)  # the first step of MOABB's loaders, which writes the setting
    return simulated._get_single_subject_data(1)
BNCI2014_004._get_single_subject_data = load
assert len(evaluate("BNCI2014-004", subjects=[1], n_folds=2, audit=False)) == 4
assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")
"""
    home = {
        "HOME": str(tmp_path),
        "MOABB_DOWNLOAD_PROVIDER": "upstream",
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
    }
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith("MNE_DATA")
    }
    subprocess.run([sys.executable, "-c", code], check=True, env={**environment, **home})
    assert not list(tmp_path.rglob("mne-python.json"))


def test_a_download_without_a_network(monkeypatch, tmp_path):
    import requests

    def offline(*args, **kwargs):
        raise requests.ConnectionError("Name or service not known")

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setattr("moabb.datasets.base.BaseDataset.get_data", offline)
    with pytest.raises(ConnectionError, match="not on this machine.*MNE_DATA"):
        evaluate("BNCI2014_001")


def test_a_yaml_file(tmp_path):
    member = {"band": [8, 30], "feature": {"name": "csp", "n_pairs": 2}, "classifier": "lrlda"}
    parameters = {"sfreq": 128, "members": [member], "combiner": {"name": "dswmv", "soft": True}}
    step = {"name": "EnsembleClassifier", "from": "mne_ensemble", "parameters": parameters}
    config = {"name": "Ours", "paradigms": ["LeftRightImagery"], "pipeline": [step]}
    (tmp_path / "ours.yml").write_text(json.dumps(config))
    (parsed,) = parse_pipelines_from_directory(str(tmp_path))
    evaluation = WithinSessionEvaluation(
        LeftRightImagery(), [open_dataset(DATA, subjects=[1])], random_state=0, hdf5_path=tmp_path
    )
    assert evaluation.process({"Ours": parsed["pipeline"]})["score"].mean() > 0.8


def test_abstention_scorers_and_saved_models_in_moabb(tmp_path):
    scorers = {"wa": weighted_accuracy_scorer, "cov": coverage_scorer, "rc": risk_coverage_scorer}
    evaluation = WithinSessionEvaluation(
        LeftRightImagery(scorer=scorers),
        [SimulatedImagery(1, 1, 80)],
        random_state=0,
        hdf5_path=tmp_path,
        save_model=True,
    )
    (row,) = evaluation.process(
        make_pipelines(128, members=QUICK[:1], abstention_cost=0.2)
    ).itertuples()
    assert 0 < row.score_cov < 1
    assert 0.5 < row.score_wa == row.score < 1
    assert row.score_rc > 0.5
    assert pickle.loads(next(tmp_path.rglob("*.pkl")).read_bytes()).threshold_ > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("BNCI2014_01",), "Did you mean BNCI2014_001"),
        ((DATA, "within-subject"), "evaluation must be one of"),
        ((SimulatedImagery(1, 1), "cross-session"), "needs two sessions"),
        ((SimulatedImagery(1, 1), "cross-subject"), "two or more subjects"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(*arguments)


@pytest.mark.parametrize("name", ["ssvep-kalunga", "p300-speller", "imagery-2b"])
def test_real_recordings(real_data, name):
    interval = json.loads((real_data / "datasets.json").read_text())[name]["interval"]
    dataset = open_dataset(real_data / name, interval=interval)
    results = evaluate(dataset, subjects=dataset.subject_list[:1], n_folds=3, audit=False)
    means = results.groupby("pipeline")["score"].mean()
    assert means.idxmax() == "Ensemble (default)"


def test_real_recordings_with_shuffled_labels_score_at_chance(real_data):
    dataset = open_dataset(real_data / "imagery-2b", interval=(0.5, 3.5))
    X, y, _ = LeftRightImagery(fmin=1, fmax=45).get_data(dataset, ["4"])
    shuffled = np.random.default_rng(0).permutation(y)
    auc = cross_val_score(EnsembleClassifier(sfreq=250), X, shuffled, cv=3, scoring="roc_auc")
    assert auc.mean() == pytest.approx(0.5, abs=0.06)


def test_a_wrong_rate_is_refused():
    with pytest.raises(ValueError, match="set to 250 Hz, but the data are at 128"):
        evaluate(DATA, pipelines=make_pipelines(sfreq=250), subjects=[1])
