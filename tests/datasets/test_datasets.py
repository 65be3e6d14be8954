"""Recordings as people save them."""

import shutil

import mne
import mne_bids
import numpy as np
import pytest
from helpers import QUICK, as_epochs, trials
from moabb.paradigms import P300, SSVEP, MotorImagery

from mne_ensemble import evaluate, make_pipelines
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball, open_dataset, simulate_votes
from mne_ensemble.datasets._events import choose_events, chosen_events
from mne_ensemble.datasets._loading import UNFILTERED, SubjectLoader
from mne_ensemble.datasets._tasks import recognise_task

SOURCE = SimulatedImagery(2, 1, 30, strength=2)


def make_paradigm(dataset):
    events = chosen_events(dataset)
    if dataset.paradigm == "p300":
        return P300(events=events, ignore_relabelling=True)
    return {"ssvep": SSVEP}.get(dataset.paradigm, MotorImagery)(
        events=events, n_classes=len(events)
    )


def load(dataset, subject):
    return SubjectLoader(dataset, make_paradigm(dataset)).load(subject, [[(1, 45)]])[0]


def quick(data, evaluation="within-session", **options):
    pipelines = make_pipelines(members=QUICK[:2], transfer=evaluation == "cross-subject")
    return evaluate(data, evaluation, pipelines=pipelines, baselines=False, **options)


def write(root, subject, source=1, file_format="BrainVision", change=lambda raw: raw, **entities):
    raw = change(SOURCE._get_single_subject_data(source)["0"]["0"])
    raw.annotations.set_durations(3)
    names = {name: code for code, name in enumerate(sorted(set(raw.annotations.description)), 1)}
    path = mne_bids.BIDSPath(subject, task="move", root=root, datatype="eeg", **entities)
    return mne_bids.write_raw_bids(
        raw, path, event_id=names, format=file_format, allow_preload=True, verbose="error"
    )


def test_simulations_are_seeded_and_their_subjects_differ():
    first, again, other = (load(SimulatedOddball(2, 1, 30, seed=s), 1).X for s in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert SimulatedOddball(seed=0).code != SimulatedOddball(seed=1).code
    power = np.abs(np.fft.rfft(load(SOURCE, 1).X)).mean(axis=(0, 1))
    assert power[6:15].mean() > 2 * power[100:120].mean()


def test_karchs_scenarios():
    votes, y = simulate_votes("all")
    assert votes.shape == (2000, 150)
    right = votes[:, :15] == y[:, None]
    np.testing.assert_array_equal(right[y == 0].sum(axis=0), right[y == 1].sum(axis=0))
    np.testing.assert_array_equal(simulate_votes("base")[0], votes[:, :15])


@pytest.mark.parametrize("file_format", ["BrainVision", "EDF"])
def test_a_bare_bids_folder_gives_the_trials_of_its_source(tmp_path, file_format):
    root = tmp_path / "données de l'étude"
    write(root, "01", file_format=file_format)
    write(
        root,
        "pilotA",
        2,
        file_format,
        lambda raw: raw.set_annotations(raw.annotations.rename({"left_hand": "LEFT_Hand"})),
    )
    shutil.copytree(root / "sub-01", root / "derivatives" / "clean" / "sub-99")
    dataset = open_dataset(root)
    assert (dataset.subject_list, dataset.interval, dataset.paradigm) == (
        ["01", "pilotA"],
        [0, 3],
        "imagery",
    )
    for name, source in (("01", 1), ("pilotA", 2)):
        found, expected = load(dataset, name), load(SOURCE, source)
        assert np.char.lower(found.y).tolist() == expected.y.tolist()
        np.testing.assert_allclose(found.X, expected.X, atol=0.02)
    assert list(quick(root, subjects=["sub-1"])["subject"]) == ["01"]


def test_named_sessions_and_a_channel_that_is_bad_in_one(tmp_path):
    def mark(raw):
        raw.info["bads"] = ["Oz"]
        return raw

    write(tmp_path, "1", session="post")
    write(tmp_path, "1", session="pre", change=mark)
    results = quick(tmp_path, "cross-session")
    assert list(results["session"]) == ["0post", "1pre"]
    assert list(results["channels"]) == [9, 9]


@pytest.mark.parametrize("evaluation", ["within-session", "cross-subject"])
def test_subjects_whose_channels_and_rates_differ(tmp_path, evaluation):
    write(tmp_path, "1")
    write(
        tmp_path,
        "2",
        change=lambda raw: raw.resample(80, verbose="error").pick(raw.ch_names[:0:-1]),
    )
    results = quick(tmp_path, evaluation)
    assert list(results["channels"]) == [10 if evaluation == "within-session" else 9, 9]
    assert (results["score"] > 0.7).all()


def test_events_files_from_a_spreadsheet(tmp_path):
    write(tmp_path, "1")
    expected = load(open_dataset(tmp_path), "1")
    (events,) = tmp_path.rglob("*events.tsv")
    text = events.read_text("utf-8-sig")
    events.write_bytes(
        (text.replace("\n", "\r\n").replace("hand\t", "hand \t") + "\r\n").encode("utf-8-sig")
    )
    np.testing.assert_array_equal(load(open_dataset(tmp_path), "1").X, expected.X)
    events.write_text(text.replace("onset", "start"))
    with pytest.raises(ValueError, match="events.tsv.*onset"):
        open_dataset(tmp_path)


@pytest.mark.parametrize("pattern", ["*.vhdr", "*.eeg", "*events.tsv"])
def test_a_damaged_file_costs_only_its_subject(tmp_path, pattern):
    write(tmp_path, "1")
    write(tmp_path, "2")
    next((tmp_path / "sub-2").rglob(pattern)).write_bytes(b"\x00\xff" * 40)
    with pytest.warns(UserWarning, match="Subject 2 failed.*sub-2_task-move"):
        assert list(quick(tmp_path)["subject"]) == ["1"]


def test_nan_in_a_recording_is_located(tmp_path):
    X, y = trials(20)
    X[4, 1, 7] = np.nan
    as_epochs(X, y).save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.raises(ValueError, match="a-epo.fif.*NaN in trial 4, channel 'Cz'"):
        quick(tmp_path)


@pytest.mark.parametrize("tmin", [-0.5, 0, 3])
def test_epochs_files(tmp_path, tmin):
    X, y = trials(30)
    for name in ("sub-01_ses-a", "sub-01_ses-b", "anna"):
        as_epochs(X, y, tmin=tmin, event_id={"auditory/left": 1, "visual/right": 2}).save(
            tmp_path / f"{name}-epo.fif", verbose="error"
        )
    dataset = open_dataset(sorted(tmp_path.iterdir()))
    assert dataset.subject_list == ["anna", "01"]
    unfiltered = SubjectLoader(dataset).load("anna", [UNFILTERED])[0]
    np.testing.assert_allclose(unfiltered.X, X, atol=1e-4)
    results = quick(tmp_path)
    assert len(results) == 3
    assert (results["score"] > 0.95).all()
    with pytest.raises(ValueError, match="beyond the epochs"):
        open_dataset(tmp_path, interval=(0, 9))


@pytest.mark.parametrize(
    ("found", "wanted", "classes", "paradigm"),
    [
        (["target", "Non-Target", "response"], None, {"Target", "NonTarget"}, "p300"),
        (
            ["S  1", "S  2", "S  3"],
            ["target=s 1", "nontarget=S 2", "nontarget=S 3"],
            {"Target", "NonTarget"},
            "p300",
        ),
        (["rest", "13", "17.5", "BAD_blink"], None, {"rest", "13", "17.5"}, "ssvep"),
        (["1", "2", "3"], None, {"1", "2", "3"}, "imagery"),
        (["Left", "Right", "Feet"], ["left", "FEET"], {"Left", "Feet"}, "imagery"),
    ],
)
def test_inference(found, wanted, classes, paradigm):
    assert set(choose_events(found, wanted).values()) == classes
    assert recognise_task(classes).name == paradigm


def test_what_cannot_be_inferred_is_asked_for(tmp_path):
    with pytest.raises(ValueError, match="no BIDS recordings"):
        open_dataset(tmp_path)
    write(tmp_path, "1")
    with pytest.raises(ValueError, match="events are: left_hand, right_hand"):
        open_dataset(tmp_path, events=["feet", "left_hand"])
    with pytest.raises(ValueError, match="no subject '7'"):
        open_dataset(tmp_path, subjects=["7"])
    (events,) = tmp_path.rglob("*events.tsv")
    events.write_text(events.read_text().replace("\t3.0\t", "\tn/a\t"))
    with pytest.raises(ValueError, match="interval="):
        open_dataset(tmp_path)


def test_moabbs_own_loader_on_local_files(tmp_path, monkeypatch):
    from moabb.datasets import Kalunga2016

    folder = tmp_path / "MNE-ssvepexo-data" / "zenodo" / "2392979"
    folder.mkdir(parents=True)
    times, rng = np.arange(256 * 110) / 256, np.random.default_rng(0)
    for run in (1, 2):
        data = np.vstack([rng.normal(size=(8, len(times))), np.zeros(len(times))])
        for trial in range(20):
            name, code = list(Kalunga2016().event_id.items())[trial % 4]
            span = slice(256 * (1 + 5 * trial), 256 * (6 + 5 * trial))
            data[8, span.start] = code
            data[0, span] += np.sin(
                2 * np.pi * (float(name) if name.isdigit() else 0) * times[span]
            )
        names = ["Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4", "Stim"]
        raw = mne.io.RawArray(
            data, mne.create_info(names, 256, ["eeg"] * 8 + ["stim"]), verbose="error"
        )
        raw.save(folder / f"subject01_run{run}_raw.fif", verbose="error")
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("It tried to download."))
    monkeypatch.setattr("socket.getaddrinfo", lambda *_, **__: pytest.fail("It tried to download."))
    scores = evaluate("kalunga2016", subjects=[1]).set_index("pipeline")["score"]
    assert (scores[["Ensemble (default)", "CCA+LDA", "SSVEPCov+TS+LR"]] > 0.9).all()


def save(path, n=20, seed=0, event_id=None, change=lambda epochs: epochs, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    epochs = as_epochs(*trials(n, seed=seed), event_id=event_id)
    change(epochs).save(path, verbose="error", **options)
    return path


def test_no_trial_is_loaded_twice(tmp_path):
    save(tmp_path / "sub-01_epo.fif", 600, split_size="2MB", split_naming="bids")
    assert len(list(tmp_path.iterdir())) > 1
    assert len(load(open_dataset(tmp_path), "01").y) == 600
    versions = [save(tmp_path / "a" / f"sub-1{desc}_epo.fif") for desc in ("", "_desc-clean")]
    with pytest.raises(ValueError, match="versions of one recording"):
        open_dataset(versions)


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        (["S1/eeg/clean", "S2/eeg/clean"], ["S1-eeg-clean", "S2-eeg-clean"]),
        (["sub-01/ses-1/clean", "sub-01/ses-2/clean"], ["01"]),
        (["sub-01-ses-1", "sub-01-ses-2"], ["01"]),
    ],
)
def test_whose_file_it_is(tmp_path, names, subjects):
    for name in names:
        save(tmp_path / f"{name}-epo.fif")
    assert open_dataset(tmp_path).subject_list == subjects


def test_runs_with_other_channels_and_rates_and_classes_named_like_marks(tmp_path):
    events = {"edges/big": 1, "bad": 2}
    save(tmp_path / "sub-1_run-1-epo.fif", event_id=events)
    save(
        tmp_path / "sub-1_run-2-epo.fif",
        seed=1,
        event_id=events,
        change=lambda e: e.pick(["C4", "Cz", "C3"]).resample(200),
    )
    recording = load(open_dataset(tmp_path, events=["edges", "bad"]), "1")
    assert recording.X.shape == (40, 3, 150)
    assert set(recording.y) == {"class edges", "class bad"}


def test_one_off_markers_and_milliseconds(tmp_path):
    write(
        tmp_path,
        "1",
        change=lambda raw: raw.set_annotations(raw.annotations + mne.Annotations(0, 0, "start")),
    )
    assert list(open_dataset(tmp_path).event_id) == ["left_hand", "right_hand"]
    with pytest.raises(ValueError, match="'start': 1"):
        quick(open_dataset(tmp_path, events=["left_hand", "start"]))
    with pytest.raises(ValueError, match="in seconds"):
        quick(open_dataset(tmp_path, interval=(0, 800)))
    assert recognise_task(["left", "right"], "fingerpress").name == "imagery"


def test_a_class_with_fewer_trials_than_folds(tmp_path):
    save(tmp_path / "a-epo.fif", 60, change=lambda epochs: epochs[[*range(0, 60, 2), 1, 3, 5]])
    assert quick(tmp_path)["score"].item() > 0.8
