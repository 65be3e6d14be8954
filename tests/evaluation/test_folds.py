"""The folds of an evaluation, its rivals, and what it says about both."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from confounds import recording
from helpers import QUICK, as_epochs, flicker, trials
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import LeftRightImagery
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, TimeSeriesSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from mne_ensemble import EnsembleClassifier, evaluate, make_pipelines
from mne_ensemble._core.trials import Trials
from mne_ensemble.cli import main
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.datasets._baseline_steps import BalancedLDA, BandTangents
from mne_ensemble.evaluation import read_results
from mne_ensemble.evaluation._folds import plan_folds
from mne_ensemble.evaluation._run.result import StudyResult
from mne_ensemble.evaluation.studies._abstention.study import abstention_study
from mne_ensemble.evaluation.studies._active.study import learning_curves
from mne_ensemble.evaluation.studies._combiners.study import combiner_study
from mne_ensemble.evaluation.studies._transfer.study import transfer_study
from mne_ensemble.features import LogBandPower
from mne_ensemble.report import write_report

pytestmark = pytest.mark.filterwarnings("ignore:Audit")


def quick(data, *arguments, **options):
    pipelines = {"quick": EnsembleClassifier(QUICK[:1])}
    return evaluate(
        data, *arguments, **{"pipelines": pipelines, "baselines": False, "audit": False, **options}
    )


def save(epochs, folder, name="sub-1"):
    epochs.save(folder / f"{name}-epo.fif", verbose="error")


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("overlapping windows", "share samples"), ("drift in blocks", "come in blocks")],
)
def test_auto_stops_the_leak_that_shuffling_has(tmp_path, kind, reason):
    for subject in range(3):
        save(recording(kind, subject)[0], tmp_path, f"sub-{subject}")
    with pytest.warns(UserWarning, match=f"shuffling would leak, as.*{reason}"):
        honest = quick(tmp_path)
    with pytest.warns(UserWarning, match=f"{reason}.*too high"):
        leaky = quick(tmp_path, folds="shuffled")
    assert honest["score"].mean() < 0.68 < 0.8 < leaky["score"].mean()


def test_two_versions_of_a_recording_stay_together(tmp_path):
    epochs, _ = recording("no effect", 0)
    save(epochs, tmp_path, "sub-1_first")
    save(epochs.filter(1, 30, method="iir", verbose="error"), tmp_path, "sub-1_again")
    with pytest.warns(UserWarning, match="occur twice"):
        assert quick(tmp_path)["score"].item() < 0.7


def test_a_version_among_the_other_subjects_is_flagged(tmp_path):
    for name, seed in (("a", 0), ("b", 1), ("copy of a", 0)):
        save(recording("no effect", seed, 24)[0], tmp_path, name)
    with pytest.warns(UserWarning, match="overlap is flagged in 2 of 3.*occur twice"):
        quick(tmp_path, "cross-subject", audit=True)


def plan(y, runs=None, way="auto", n_folds=None, own=True, X=None):
    X = trials(len(y))[0] if X is None else X
    metadata = pd.DataFrame({"subject": 1, "session": 1, "run": 0 * y if runs is None else runs})
    return plan_folds(Trials(X, 100, y=y, metadata=metadata), way, n_folds, 0, like_moabb=not own)


def test_each_way_of_making_folds():
    y, runs = np.arange(60) % 2, np.arange(60) // 20
    assert plan(y, runs).groups is None
    assert len(plan(y, runs, n_folds=3).folds) == 3
    assert len(plan(np.arange(12) % 3).folds) == 4
    for way in ("runs", LeaveOneGroupOut()):
        assert [set(runs[test]) for _, test in plan(y, runs, way).folds] == [{0}, {1}, {2}]
    assert [np.ptp(test) for _, test in plan(y, runs, "time").folds] == [11] * 5
    assert all(a.max() < b.min() for a, b in plan(y, runs, TimeSeriesSplit(3)).folds)
    with pytest.raises(ValueError, match="needs two runs"):
        plan(y, way="runs")
    with pytest.raises(ValueError, match="lacks a class"):
        plan(np.arange(60) // 30, runs, "runs")


def test_runs_of_one_class_stay_whole_unless_the_protocol_is_moabbs():
    runs = np.arange(80) // 20
    design = plan(runs % 2, runs)
    assert all(not set(runs[train]) & set(runs[test]) for train, test in design.folds)
    assert "only 2 such groups" in design.note
    named = plan(runs % 2, runs, own=False)
    assert named.warn
    assert "as in MOABB's tables" in named.note
    assert "one unbroken stretch" in plan(runs // 2).note


def test_an_unbroken_chain_of_windows_is_cut_with_gaps():
    signal = np.random.default_rng(0).normal(size=(3, 2600))
    X = np.array([signal[:, 25 * k : 25 * k + 100] for k in range(100)])
    for train, test in plan(np.arange(100) // 5 % 2, X=X).folds:
        assert np.abs(train[:, None] - test).min() >= 4


def test_the_ensemble_is_given_the_groups(tmp_path, monkeypatch):
    seen, fit = [], EnsembleClassifier.fit
    monkeypatch.setattr(
        EnsembleClassifier,
        "fit",
        lambda self, X, y, groups=None: seen.append(groups) or fit(self, X, y, groups),
    )
    save(recording("drift in blocks", 0)[0], tmp_path)
    with pytest.warns(UserWarning, match="would leak"):
        quick(tmp_path)
    assert [set(np.unique(groups, return_counts=True)[1]) for groups in seen] == [{10}] * 4


def test_one_class_a_subject_is_scored_by_subject(tmp_path):
    X, y = trials(120)
    for subject, own in enumerate(np.argsort(y, kind="stable").reshape(6, 20)):
        name = ["control", "patient"][y[own[0]]]
        save(as_epochs(X[own], y[own], event_id={name: y[own[0]] + 1}), tmp_path, f"sub-{subject}")
    results = evaluate(tmp_path, "cross-subject", n_folds=3, out=tmp_path / "out")
    assert results.groupby("pipeline")["score"].agg(["size", "mean"]).eq([6, 1]).all(axis=None)
    assert "Subjects named right by subject, %" in read_results(tmp_path / "out").summary()
    with pytest.raises(ValueError, match="evaluation='cross-subject'"):
        quick(tmp_path, "within-session")


def test_the_folder_holds_every_trials_prediction(tmp_path):
    dataset = SimulatedImagery(1, 2, 30, strength=2)
    results = quick(dataset, "cross-session", out=tmp_path)
    predictions = read_results(tmp_path).tables["predictions"]
    labels = LeftRightImagery().get_data(dataset)[1]
    assert predictions["label"].tolist() == labels.tolist()
    for (_, own), score in zip(predictions.groupby("session"), results["score"], strict=True):
        assert roc_auc_score(own["label"], own["p_right_hand"]) == pytest.approx(score, abs=0.01)


def test_the_report_opens_with_the_answer_and_saves_its_figures(tmp_path):
    results = evaluate(SimulatedImagery(1, 1, 30, strength=2))
    write_report(results.copy().sort_values("score"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    body = page[page.index("<h5>Result") :]
    order = ["95% interval", "Chance is", "paired", "Muscle", "Confusions", "Calibration", "Scalp"]
    assert [body.index(words) for words in order] == sorted(body.index(words) for words in order)
    assert len(list(tmp_path.glob("r-figures/*.svg"))) == page.count(">Figure ") > 5
    write_report(pd.DataFrame(results.to_dict("list")), tmp_path / "r.html")
    assert len(list(tmp_path.glob("r-figures/*.svg"))) == 2


@pytest.mark.usefixtures("no_report")
def test_the_flags(tmp_path):
    flags = ["--subjects", "1", "--no-baselines", "--no-audit", "--folds", "time", "--n-folds", "2"]
    assert main(["evaluate", *flags, "--out", str(tmp_path)]) == 0
    tables = read_results(tmp_path).tables
    assert "audit" not in tables
    assert tables["results"]["pipeline"].nunique() == 1
    assert set(tables["folds"]["note"]) == {"2 folds of stretches of time."}
    with pytest.raises(ValueError, match="within a session"):
        quick(SimulatedImagery(), "cross-session", folds="time")


def test_rivals_decide_with_equal_priors():
    rng, y = np.random.default_rng(0), (np.arange(3000) % 6 == 0).astype(int)
    X = rng.normal(size=(3000, 1)) + y[:, None]
    assert BalancedLDA().fit(X, y).predict_proba([[0.5]])[0, 1] == pytest.approx(0.5, abs=0.03)
    assert LinearDiscriminantAnalysis().fit(X, y).predict_proba([[0.5]])[0, 1] < 0.2


def test_rivals_are_aligned_across_subjects_when_an_ensemble_is():
    X, y = trials(240, effect=0.6)
    subjects = np.arange(240) // 60
    X = X * np.random.default_rng(0).lognormal(0, 0.7, (4, 4, 1))[subjects]
    data = {"X": X, "y": y, "sfreq": 100, "subject": subjects}
    scores = [
        evaluate(data, "cross-subject", pipelines=pipelines, audit=False)
        .query("pipeline == 'TS+LR'")["score_balanced_accuracy"]
        .mean()
        for pipelines in (make_pipelines(members=QUICK[:1], transfer=True), {})
    ]
    assert scores[0] > scores[1] + 0.15


def test_the_ssvep_rival_grows_only_linearly():
    X, _ = flicker([10, 11], 6)
    features = BandTangents(8 + 0.2 * np.arange(40), 128).fit_transform(np.tile(X, (1, 11, 1)))
    assert features.shape == (6, 40 * 78)


def test_moabbs_own_ssvep_classifier_is_a_rival():
    names = ["8", "9", "10", "11", "12"]
    dataset = FakeDataset(names, 1, 1, 1, paradigm="ssvep", n_events=20, duration=70, seed=0)
    rivals = {"CCA", "CCA+LDA", "SSVEPCov+TS+LR", "eTRCA", "TDCA"}
    assert set(evaluate(dataset, pipelines={}, folds=2, audit=False)["pipeline"]) == rivals


def test_the_scores_carry_the_other_tables_only_while_they_are_unchanged():
    results = quick(SimulatedImagery(1, 2, 20))
    whole = StudyResult.from_scores(pickle.loads(pickle.dumps(results)))
    assert len(whole.tables["predictions"]) == 40
    assert json.dumps(results.attrs)  # as to_parquet does
    for changed in (results[:1], results.assign(score=1.0), pd.concat([results, results])):
        assert list(StudyResult.from_scores(changed).tables) == ["results"]


def overlapping_noise(n_subjects):
    """Windows that overlap by 90%, in blocks of one class, which has no effect."""
    rng, n_blocks = np.random.default_rng(0), 20 * n_subjects
    blocks = rng.normal(size=(n_blocks, 4, 200)) * rng.lognormal(0, 0.3, (n_blocks, 4, 1))
    X = np.array([block[:, 10 * k : 10 * k + 100] for block in blocks for k in range(10)])
    index = np.arange(len(X))
    return {"X": X, "y": index // 10 % 2, "sfreq": 100, "subject": index // 200}


@pytest.mark.parametrize(
    "run",
    [
        lambda: combiner_study(overlapping_noise(3), QUICK[:2], ["default"]),
        lambda: abstention_study(overlapping_noise(3), QUICK[:2], ["default"]),
        lambda: transfer_study(overlapping_noise(3), QUICK[:1], ["mv"], n_labels=[60], n_repeats=2),
    ],
    ids=["combiners", "abstention", "transfer"],
)
def test_no_study_scores_noise_by_a_leak(run):
    with pytest.warns(UserWarning, match="shuffling would leak"):
        results = run().results
    assert results.groupby("pipeline")["score"].mean().max() < 0.68


def test_an_active_pool_holds_no_copy_of_a_test_trial():
    X, y = trials(60, effect=0)
    X, y = np.concatenate([X, X[:26]]), np.concatenate([y, y[:26]])
    curves = learning_curves(
        X,
        y,
        make_pipeline(LogBandPower(), KNeighborsClassifier(1)),
        ["random"],
        n_seed=6,
        n_repeats=1,
        max_queries=4,
    )
    assert curves["score_whole_pool"].iloc[0] < 0.7
