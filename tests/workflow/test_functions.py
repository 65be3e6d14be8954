"""``inspect``, ``fit``, ``predict`` and ``combine`` in Python, beside their commands."""

import subprocess
import sys
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, voters
from recordings import ONSETS, recording, trials_of, with_stim
from sklearn.base import clone

import mne_ensemble
from mne_ensemble import EnsembleWarning, combine, evaluate, fit, inspect, make_pipelines, predict
from mne_ensemble.cli import main
from mne_ensemble.cli._arguments import build_parser
from mne_ensemble.cli._flags import as_flags, options
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.live import OnlineDecoder

(TRAIN, Y), (NEW, TRUTH) = recording(0), recording(1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    TRAIN.save(folder / "day1_raw.fif")
    NEW.save(folder / "day2_raw.fif")
    fit(folder / "day1_raw.fif", band=(4, 30), reference="average", out=folder / "a.model")
    (folder / "votes.csv").write_text("a,b,c\nx,x,y\ny,y,y\nx,y,x\ny,x,y\nx,x,x\n")
    return folder


@pytest.mark.parametrize(
    "words", ["inspect a", "fit a --out b", "predict a b --out c", "combine a"], ids=str
)
def test_a_function_has_the_options_of_its_command(words):
    function = getattr(mne_ensemble, words.split()[0])
    assert set(signature(function).parameters) == set(
        options(build_parser().parse_args(words.split()))
    )


def test_inspect_gives_a_dict_that_prints_as_a_report():
    summary = inspect(TRAIN, channels=["C3", "C4"])
    assert summary["trials"] == {"left": 15, "right": 15}
    assert "2: C3, C4" in str(summary)


def test_the_functions_give_what_the_commands_write(folder, tmp_path):
    model, table = tmp_path / "b.model", tmp_path / "b.csv"
    flags = ["--band", "4", "30", "--reference", "average"]
    assert main(["fit", str(folder / "day1_raw.fif"), "--out", str(model), *flags]) == 0
    assert main(["predict", str(model), str(folder / "day2_raw.fif"), "--out", str(table)]) == 0
    ours = predict(folder / "a.model", folder / "day2_raw.fif")
    pd.testing.assert_frame_equal(ours, pd.read_csv(table), check_dtype=False)
    assert ours["predicted"].tolist() == TRUTH.tolist()
    in_memory = predict(mne_ensemble.load(model), NEW)
    np.testing.assert_allclose(in_memory["p_left"], ours["p_left"], atol=1e-4)


def test_a_clone_keeps_the_preprocessing(folder):
    model = mne_ensemble.load(folder / "a.model")
    assert clone(model).preprocessing == model.preprocessing
    assert model.preprocessing.band == (4, 30)


@pytest.mark.parametrize(("members", "band"), [(QUICK[:2], (9, 20)), ("classic", None)])
def test_evaluate_scores_what_fit_saves(members, band):
    data = SimulatedImagery(1, 1, 40)
    pipelines = make_pipelines(members=members)
    scores = evaluate(data, pipelines=pipelines, band=band, baselines=False, audit=False)
    model = fit(data, members=members, band=band)
    assert model.preprocessing.band == (band or (1, 45))
    assert model.validation_["balanced_accuracy"] == pytest.approx(
        scores["score_balanced_accuracy"].item()
    )


def test_live_runs_what_fit_saves(folder):
    model = mne_ensemble.load(folder / "a.model")
    markers = [round(onset * NEW.info["sfreq"]) for onset in ONSETS]
    decisions = OnlineDecoder(model, None).push(NEW.get_data(model.ch_names_), markers)
    found = [decision.probabilities for decision in decisions]
    np.testing.assert_allclose(found, model.predict_proba(trials_of(NEW)), atol=1e-9)


def test_fit_warns_of_what_the_audit_flags():
    with pytest.warns(EnsembleWarning, match="Audit, chance"):
        model = fit(SimulatedImagery(1, 1, 100, strength=0), members=QUICK[:1])
    assert list(model.validation_["audit"]) == ["chance"]


def test_combine_takes_a_table():
    accuracies = [0.9, 0.8, 0.7, 0.6, 0.55]
    votes, y = voters(accuracies)
    table = pd.DataFrame(votes, index=np.arange(2000) + 7, columns=list("abcde"), dtype=float)
    table.iloc[1::7, 2] = np.nan
    labels = combine(table.assign(truth=y))
    assert labels.index.equals(table.index)
    assert labels.attrs["accuracy"] == np.mean(labels["predicted"] == y.astype(str)) > 0.89
    estimates = [voter["estimated_accuracy"] for voter in labels.attrs["voters"].values()]
    np.testing.assert_allclose(estimates, accuracies, atol=0.07)
    with pytest.raises(ValueError, match="a row an item"):
        combine(y)


def test_a_message_names_the_option_as_its_caller_would(folder, tmp_path, capsys):
    with_stim(NEW, TRUTH).save(path := tmp_path / "coded_raw.fif")
    with pytest.raises(ValueError, match="with events=.*with step="):
        predict(folder / "a.model", path)
    assert main(["predict", str(folder / "a.model"), str(path), "--out", str(tmp_path / "a")]) == 2
    assert "with --events, or label a window every so many seconds with --step." in (
        capsys.readouterr().err
    )


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Try folds='time'.", "Try --folds time."),
        ("column='STI 014' takes", "--column 'STI 014' takes"),
        ("Give interval=(T0, T1).", "Give --interval T0 T1."),
        ("with overwrite=True.", "with --overwrite."),
        ("pass trusted=['a.B', 'c.D'].", "pass --trust a.B c.D."),
        ("Raise max_error, or", "Raise --max-error, or"),
        (
            "events=left_hand, tmin=0 and a/max_error.csv",
            "events=left_hand, tmin=0 and a/max_error.csv",
        ),
    ],
)
def test_keywords_become_flags(message, expected):
    assert as_flags(message) == expected


@pytest.mark.parametrize(
    "words", ["combine votes.csv", "inspect day1_raw.fif", "predict a.model day2_raw.fif --out b"]
)
def test_a_command_imports_only_what_it_needs(folder, words):
    code = "import sys; from mne.io import Raw; known = set(sys.modules); "  # 1.11 loads pyplot
    code += (
        "from mne_ensemble.cli import main; assert main() == 0; new = set(sys.modules) - known; "
    )
    code += "assert not {'moabb', 'pyriemann', 'seaborn', 'matplotlib.pyplot'} & new"
    subprocess.run([sys.executable, "-c", code, *words.split()], cwd=folder, check=True)
