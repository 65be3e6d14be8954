"""Every way of saving one recording gives its trials, and says what was left out."""

import pickle
import sys

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import QUICK
from moabb.paradigms import MotorImagery
from recordings import (
    NAMES,
    ONSETS,
    SFREQ,
    as_table,
    load,
    recording,
    trials_of,
    with_stim,
    write_bids,
    write_xdf,
)

from mne_ensemble import evaluate, inspect, make_pipelines
from mne_ensemble.datasets import open_dataset
from mne_ensemble.evaluation import read_results

RAW, Y = recording()
X = trials_of(RAW)
CODED = {"events": ["left=1", "right=2"], "interval": (0, 1)}


def quick(data, *args, **options):
    pipelines = make_pipelines(members=QUICK[:1])
    return evaluate(data, *args, pipelines=pipelines, baselines=False, audit=False, **options)


def epochs(**options):
    return mne.Epochs(RAW, tmin=0, tmax=1, baseline=None, verbose="error", **options)


WRITERS = {
    "a.edf": (lambda p: RAW.export(p, verbose="error"), {}),
    "a.EDF": (lambda p: RAW.export(p, fmt="edf", verbose="error"), {}),
    "a.vhdr": (lambda p: RAW.export(p, verbose="error"), {}),
    "a.set": (lambda p: RAW.export(p, verbose="error"), {}),
    "a_raw.fif.gz": (lambda p: RAW.save(p, verbose="error"), {}),
    "stim_raw.fif": (lambda p: with_stim(RAW, Y).save(p, verbose="error"), CODED),
    "epochs.set": (lambda p: epochs(preload=True).export(p, verbose="error"), {}),
    "epochs.fif": (lambda p: epochs().save(p, verbose="error"), {}),
    "a.xdf": (lambda p: write_xdf(p, RAW, Y), {"interval": (0, 1)}),
    "a.npz": (lambda p: np.savez(p, X=X, y=Y, fs=SFREQ), {}),
    "rateless.npz": (lambda p: np.savez(p, data=X * 1e-6, labels=Y), {"sfreq": SFREQ}),
    "a.mat": (
        lambda p: scipy.io.savemat(p, {"s": {"x": X.T, "y": 1.0 + (Y == "right"), "fs": SFREQ}}),
        CODED,
    ),
    "a.csv": (lambda p: as_table(RAW, Y).to_csv(p, index=False), CODED),
    "held.csv": (lambda p: as_table(RAW, Y, 100).to_csv(p), {"events": CODED["events"]}),
    "german.csv": (
        lambda p: as_table(RAW, Y).to_csv(p, sep=";", decimal=",", index=False, encoding="utf-16"),
        CODED,
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_trials(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    found = load(tmp_path / name, **options)
    assert (found.y.tolist(), found.sfreq) == (Y.tolist(), SFREQ)
    np.testing.assert_allclose(found.X, X, atol=0.01)
    # A worker gets no samples, and reads them itself.
    stored = pickle.dumps(open_dataset(tmp_path / name, **options))
    assert len(stored) < X.nbytes / 3
    np.testing.assert_array_equal(load(pickle.loads(stored)).X, found.X)


@pytest.mark.parametrize("name", ["a.vhdr", "epochs.fif"])
@pytest.mark.parametrize("band", [(8, 30), (1, None), (1, 70)])
def test_one_pass_gives_what_moabb_gives(tmp_path, name, band):
    WRITERS[name][0](tmp_path / name)
    dataset = open_dataset(tmp_path, interval=(0.1, 0.9))
    paradigm = MotorImagery(fmin=band[0], fmax=band[1] and min(band[1], 45))  # below Nyquist
    expected = paradigm.get_data(dataset, dataset.subject_list[:1])[0]
    np.testing.assert_allclose(load(dataset, band).X, expected, atol=1e-9)


def test_evaluate_takes_what_is_in_memory():
    expected = quick(RAW)["score"].item()
    assert expected > 0.95
    for results in (
        quick(epochs()),
        quick(X, Y, sfreq=SFREQ),
        quick((X, Y), sfreq=np.array([[SFREQ]])),
        quick({"X": X, "y": Y, "sfreq": SFREQ}),
        quick(with_stim(RAW, Y), interval=(0, 1)),
    ):
        assert results["score"].item() == pytest.approx(expected)
    assert quick(epochs(), y=np.roll(Y, 1))["score"].item() < 0.8
    by_run = quick(X, y=Y, groups=np.arange(30) // 10, sfreq=SFREQ, folds="runs")
    assert by_run["samples_test"].item() == 10
    with pytest.raises(ValueError, match="sfreq="):
        quick(X, Y)


@pytest.mark.parametrize(
    ("kind", "suffix", "size"),
    [("mag", "meg.fif", 1e-8), ("ecog", "ieeg.fif", 1), ("csd", "meg.fif", 1)],
)
def test_other_kinds_of_channel(tmp_path, kind, suffix, size):
    info = mne.create_info([*NAMES, "EOG"], SFREQ, [kind] * 4 + ["eog"])
    raw = mne.io.RawArray(size * RAW.get_data()[[0, 1, 2, 3, 3]], info, verbose="error")
    write_bids(tmp_path, raw, Y, suffix=suffix)
    results = evaluate(tmp_path)
    assert set(results["channels"]) == {4}
    assert (results["score"] > 0.9).all()


def test_a_slow_response_of_the_blood():
    rng, onsets = np.random.default_rng(0), 10.0 + 20 * np.arange(30)
    data = rng.normal(size=(4, 6300))
    for onset in onsets[Y == "left"]:
        data[0, int(onset * 10) + 30 : int(onset * 10) + 130] += np.hanning(100)
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(4, 10.0, "hbo"), verbose="error")
    results = evaluate(raw.set_annotations(mne.Annotations(onsets, 12, Y)))
    assert list(results["pipeline"]) == ["Ensemble (default)", "Means+LDA"]
    assert (results["score"] > 0.9).all()


def test_channels_are_chosen_by_their_names_types_and_request(tmp_path):
    RAW.copy().rename_channels({"Cz": "EOG left", "Pz": "ECG"}).export(
        tmp_path / "a.edf", verbose="error"
    )
    account = inspect(tmp_path)
    assert account["channels"] == ["C3", "C4"]
    assert account["channels_left_out"] == {"EOG left": "type eog", "ECG": "type ecg"}
    assert load(tmp_path).eog.channels == ["EOG left"]
    np.testing.assert_allclose(load(tmp_path, channels=["c4", "eog"]).X, X[:, 1:3], atol=0.01)
    with pytest.raises(ValueError, match="lacks the channels O1"):
        load(tmp_path, channels=["O1"])
    with pytest.raises(ValueError, match="give the classes away"):
        load(with_stim(RAW, Y), channels=["C3", "STI"], **CODED)


def test_classes_come_from_any_column_and_rivals_are_listed(tmp_path):
    path, _ = write_bids(tmp_path, RAW, Y)
    table = pd.DataFrame({"onset": ONSETS, "duration": 1, "side": Y, "block": ONSETS // 32})
    table.to_csv(path, sep="\t", index=False)
    with pytest.raises(ValueError, match=r"column='side' .*left: 15, right: 15.*column='block'"):
        open_dataset(tmp_path)
    assert load(tmp_path, column="Side").y.tolist() == Y.tolist()
    assert load(tmp_path, events=["left", "right"]).y.tolist() == Y.tolist()
    unnamed = mne.EpochsArray(X * 1e-6, RAW.info, metadata=table[["side"]], verbose="error")
    assert load(unnamed).y.tolist() == Y.tolist()

    cues = table.assign(trial_type="stimulus", value=11 + (Y == "right"))
    presses = cues.assign(onset=ONSETS + 0.5, trial_type="response", value=201)
    pd.concat([cues, presses]).iloc[:, [0, 1, 4, 5]].to_csv(path, sep="\t", index=False)
    assert "column='value'" in inspect(tmp_path).warnings()[0]
    for events in (["left=stimulus/11", "right=stimulus/12"], ["left=11", "right=12"]):
        assert load(tmp_path, events=events).y.tolist() == Y.tolist()


@pytest.mark.parametrize("typed", ["S{}", "S {}", "s  {}", "Stimulus/S  {}", "Stimulus/S{}", "{}"])
def test_brainvisions_markers_as_people_type_them(typed):
    names = {"left": "Stimulus/S  1", "right": "Stimulus/S  2"}
    notes = RAW.annotations.copy().rename(names) + mne.Annotations(ONSETS + 1, 0, "Stimulus/S 11")
    events = [f"left={typed.format(1)}", f"right={typed.format(2)}"]
    assert load(RAW.copy().set_annotations(notes), events=events).y.tolist() == Y.tolist()


def test_every_lost_trial_is_counted_with_its_reason(tmp_path):
    path, _ = write_bids(tmp_path / "data", RAW, Y)
    extra = [
        "-0.6\t1\tleft",
        "63.5\t1\tleft",
        "n/a\t1\tright",
        f"2.0\t1\t{Y[0]}",
        f"4.0\t1\t{'left' if Y[1] == 'right' else 'right'}",
        "6.5\t2\tBAD_blink",
        "21.0\t1\trihgt",
        *(f"{onset}\t0\ttrial start" for onset in ONSETS),
    ]
    path.write_text(path.read_text() + "\n".join(extra) + "\n")
    with pytest.warns(UserWarning, match="Trials are dropped"):
        quick(tmp_path / "data", out=tmp_path / "out")
    result = read_results(tmp_path / "out")
    assert result.input["dropped"] == {
        "without an onset in sub-01_task-move_events.tsv": 1,
        "before the start of the recording": 1,
        "listed twice": 1,
        "at the same time as another class": 2,
        "past the end of the recording": 1,
        "in a span marked bad": 2,
    }
    assert result.input["events_left_out"] == {"rihgt": 1, "trial start": 30}
    assert sum(result.input["trials"].values()) == len(result.tables["predictions"]) == 27
    np.testing.assert_allclose(load(tmp_path / "data").X, X[[0, *range(4, 30)]], atol=0.01)


def test_tasks_and_versions_are_never_mixed_unannounced(tmp_path):
    write_bids(tmp_path, RAW, Y)
    write_bids(tmp_path, RAW, Y, "sub-01_task-move_proc-clean")
    write_bids(tmp_path, *recording(1), "sub-01_task-imagine")
    tasks_, versions = inspect(tmp_path).warnings()
    assert "imagine, move are decoded together" in tasks_
    assert "proc-clean" in versions
    assert load(tmp_path, task="move").y.tolist() == Y.tolist()
    with pytest.raises(ValueError, match="tasks are: imagine, move"):
        open_dataset(tmp_path, task="rest")


def test_gaps_in_a_headsets_file_cost_only_their_trials(tmp_path):
    table = as_table(RAW, Y)
    table.loc[250, "C3"] = np.nan
    table.drop(range(420, 450)).to_csv(tmp_path / "a.csv", index=False)
    np.testing.assert_allclose(load(tmp_path, **CODED).X, X[2:], atol=0.01)
    assert np.isfinite(load(tmp_path, (8, 30), **CODED).X).all()


def test_one_file_of_several_subjects(tmp_path):
    np.savez(tmp_path / "a.npz", X=X, y=Y, sfreq=SFREQ, subject=np.repeat(["p", "q"], 15))
    assert load(tmp_path, subjects="q").y.tolist() == Y[15:].tolist()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"X": X[0], "y": Y, "sfreq": 1}, r"It holds X \(4, 101\)"),
        ({"X": X, "y": Y[1:], "sfreq": 1}, "one label a trial"),
        ({"X": X, "y": Y.astype(object), "sfreq": 1}, "not safe to open"),
    ],
)
def test_arrays_that_make_no_trials(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=f"a.npz.*{message}"):
        open_dataset(tmp_path / "a.npz")


def test_a_missing_reader_names_its_extra(tmp_path, monkeypatch):
    write_xdf(tmp_path / "a.xdf", RAW, Y)
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ImportError, match=r"mne-ensemble\[xdf\]"):
        open_dataset(tmp_path)


def test_the_samples_are_read_once_for_all_bands(tmp_path, monkeypatch):
    WRITERS["a.edf"][0](tmp_path / "a.edf")
    read, original = [], mne.io.BaseRaw.get_data

    def counting(self, *args, **options):
        read.append(original(self, *args, **options))
        return read[-1]

    monkeypatch.setattr(mne.io.BaseRaw, "get_data", counting)
    assert len(evaluate(tmp_path, audit=False)) == 4
    assert sum(block.size for block in read) == 4 * RAW.n_times
