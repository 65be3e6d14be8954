"""From a recording to a model, and from that to labels."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import voters
from recordings import NAMES, ONSETS, SFREQ, recording, trials_of, with_stim

import mne_ensemble
from mne_ensemble.cli import main

(TRAIN, Y), (NEW, TRUTH) = recording(0), recording(1)


def run(*arguments):
    return main([*map(str, arguments)])


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    TRAIN.export(folder / "train.edf", verbose="error")
    options = ["--band", 4, 30, "--reference", "average", "--debug"]
    assert run("fit", folder / "train.edf", "--out", folder / "a.model", *options) == 0
    return folder / "a.model"


def predicted(model, folder, raw, *options):
    raw.save(folder / "new_raw.fif", overwrite=True, verbose="error")
    out = ["--out", folder / "new.csv", "--overwrite", "--debug"]
    assert run("predict", model, folder / "new_raw.fif", *out, *options) == 0
    return pd.read_csv(folder / "new.csv")


def test_inspect_says_what_would_be_read(model, capsys):
    assert run("inspect", model.with_name("train.edf"), "--channels", "C3,C4") == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in ("train.edf", "2: C3, C4", "Cz, Pz (not chosen)", "100 Hz", "left: 15, right: 15"):
        assert part in text


def test_predictions_are_those_of_the_model_on_trials_cut_by_hand(model, tmp_path, capsys):
    table = predicted(model, tmp_path, NEW)
    assert table["predicted"].tolist() == table["label"].tolist() == TRUTH.tolist()
    np.testing.assert_allclose(table["onset"], ONSETS)
    expected = mne_ensemble.load(model).predict_proba(trials_of(NEW))
    np.testing.assert_allclose(table[["p_left", "p_right"]], expected, atol=1e-5)
    assert "accuracy is 100.0%" in capsys.readouterr().out


def test_the_model_brings_its_channels_rate_filter_and_reference(model, tmp_path):
    expected = predicted(model, tmp_path, NEW)["p_left"]
    common = np.random.default_rng(0).normal(size=NEW.n_times) * 1e-4
    other = NEW.copy().apply_function(lambda x: x + common).reorder_channels(NAMES[::-1])
    other.rename_channels(str.upper)
    np.testing.assert_allclose(predicted(model, tmp_path, other)["p_left"], expected, atol=1e-4)
    hum = NEW.copy().apply_function(lambda x: x + 1e-5 * np.sin(2 * np.pi * 40 * NEW.times), "C3")
    np.testing.assert_allclose(predicted(model, tmp_path, hum)["p_left"], expected, atol=0.01)
    faster = NEW.copy().resample(250, verbose="error")
    np.testing.assert_allclose(predicted(model, tmp_path, faster)["p_left"], expected, atol=0.01)


def test_trials_without_known_labels(model, tmp_path, capsys):
    cued = NEW.copy().set_annotations(mne.Annotations(ONSETS, 0, "cue"))
    table = predicted(model, tmp_path, cued)
    assert table["predicted"].tolist() == TRUTH.tolist()
    assert table["label"].isna().all()
    coded = predicted(model, tmp_path, with_stim(NEW, TRUTH), "--events", "left=1", "2")
    assert coded["label"].fillna("right").tolist() == TRUTH.tolist()
    assert coded["label"].count() == 15
    windows = predicted(model, tmp_path, NEW.copy().set_annotations(None), "--step", 2)
    assert windows["predicted"].tolist()[1:31] == TRUTH.tolist()
    np.savez(tmp_path / "bare.npz", X=trials_of(NEW), sfreq=SFREQ, ch_names=NAMES)
    assert run("predict", model, tmp_path / "bare.npz", "--out", tmp_path / "bare.csv") == 0
    assert pd.read_csv(tmp_path / "bare.csv")["predicted"].tolist() == TRUTH.tolist()


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (NEW.copy().drop_channels("Pz"), "lacks the channels Pz"),
        (NEW.copy().resample(64, verbose="error"), "sampled at 64 Hz"),
        (with_stim(NEW, TRUTH), "events="),
    ],
)
def test_a_recording_that_does_not_fit_the_model(model, tmp_path, raw, message):
    with pytest.raises(ValueError, match=message):
        predicted(model, tmp_path, raw)
    assert not (tmp_path / "new.csv").exists()


def test_a_model_from_python_that_abstains(tmp_path):
    epochs = mne.Epochs(TRAIN, tmin=-0.2, tmax=1, baseline=None, verbose="error")
    model = mne_ensemble.EnsembleClassifier(abstention_cost=0.1).fit(epochs, Y)
    model.threshold_ = 0.5
    model.save(tmp_path / "a.model")
    table = predicted(tmp_path / "a.model", tmp_path, NEW, "--step", 0.5)
    assert 0 < table["abstained"].sum() < len(table)
    assert table["predicted"].isna().equals(table["abstained"])
    assert predicted(tmp_path / "a.model", tmp_path, NEW)["predicted"].tolist() == TRUTH.tolist()


def test_fit_prints_a_held_out_score(tmp_path, capsys):
    TRAIN.copy().set_annotations(mne.Annotations(ONSETS, 1, TRUTH)).save(tmp_path / "a_raw.fif")
    assert run("fit", tmp_path, "--out", tmp_path / "a.model") == 0
    printed = capsys.readouterr().out
    assert float(printed.split("balanced accuracy ")[1].split("%")[0]) < 72
    assert "Audit, chance" in printed


def test_nothing_is_overwritten_unasked(model, tmp_path, capsys):
    data, taken = model.with_name("train.edf"), tmp_path / "taken"
    taken.write_text("a,b,c\n1,1,0\n0,0,1\n")
    for command in (["fit", data], ["predict", model, data], ["combine", data]):
        assert run(*command, "--out", taken) == 2
        assert "--overwrite" in capsys.readouterr().err
    assert run("combine", taken, "--out", taken, "--overwrite") == 2
    assert taken.read_text() == "a,b,c\n1,1,0\n0,0,1\n"


def test_names_stay_text(tmp_path, capsys):
    raw = TRAIN.copy()
    raw.annotations.rename({"left": "=1+1", "right": "\x1b[2Jright"})
    raw.save(tmp_path / "a_raw.fif")
    assert run("fit", tmp_path / "a_raw.fif", "--out", tmp_path / "a.model") == 0
    assert "'=1+1" in set(predicted(tmp_path / "a.model", tmp_path, raw)["predicted"])
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize("header", [True, False])
def test_combine_recovers_planted_accuracies(tmp_path, capsys, header):
    accuracies = np.array([0.9, 0.8, 0.7, 0.6, 0.55])
    votes, y = voters(accuracies)
    table = pd.DataFrame(np.array(["no", "yes"])[votes], columns=list("abcde"))
    table.iloc[1::7, 2] = None
    if header:
        table = table.assign(truth=np.array(["no", "yes"])[y]).rename_axis("item").reset_index()
    table.to_csv(tmp_path / "votes.csv", index=False, header=header, sep=";")
    assert run("combine", tmp_path / "votes.csv", "--out", tmp_path / "out.csv", "--debug") == 0
    labels = pd.read_csv(tmp_path / "out.csv")["predicted"]
    assert np.mean((labels == "yes") == y) > 0.89
    rows = capsys.readouterr().out.partition("Voters")[2].splitlines()[2:7]
    estimates = [float(row.split()[-1 - header]) for row in rows]
    np.testing.assert_allclose(estimates, 100 * accuracies, atol=7)
