"""Classes for whole recordings, windows of long stretches, and polysomnograms."""

import datetime

import mne
import numpy as np
import pandas as pd
import pytest
from people import NAMES, as_raw, night, resting, write_night, write_study

from mne_ensemble import EnsembleClassifier, evaluate, inspect
from mne_ensemble.evaluation import StudyResult

RNG = np.random.default_rng(0)


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, [resting(RNG, 0, 8 + k) for k in range(4)], age=[20, 30, 40, 50])


def marked(*events, seconds=100):
    return resting(RNG, 0, seconds).set_annotations(mne.Annotations(*zip(*events, strict=True)))


def test_a_column_of_participants_labels_each_persons_windows(study):
    summary = inspect(study, column="Group", window=2)
    assert [file["trials"] for file in summary["files"]] == [
        {"control": 4}, {"patient": 4}, {"control": 5}, {"patient": 5}
    ]  # fmt: skip
    assert "people    control: 2, patient: 2" in repr(summary)
    with pytest.raises(ValueError, match=r"column='group' \(control, patient\).*window="):
        inspect(study)
    with pytest.raises(ValueError, match="Cut them with window="):
        inspect(study, column="group")


def test_rows_are_matched_by_name_and_a_missing_one_is_reported(study):
    table = study / "participants.tsv"
    table.write_text("Participant ID;group\r\n3;a\r\n1;n/a\r\n0;b\r\n", "utf-8-sig")
    with pytest.warns(UserWarning, match="Subject 01, 02 has no group"):
        files = inspect(study, column="group", window=4)["files"]
    assert {f["subject"]: list(f["trials"]) for f in files} == {"00": ["b"], "03": ["a"]}
    table.write_text("participant_id\tgroup\nsub-00\ta\nsub-00\tb\n")
    with pytest.raises(ValueError, match="two rows"):
        inspect(study, column="group", window=4)


def test_sessions_and_scans_have_columns_too(tmp_path):
    for session in "ab":
        (folder := tmp_path / f"sub-1/ses-{session}/eeg").mkdir(parents=True)
        name = f"sub-1_ses-{session}_task-rest_eeg.fif"
        resting(RNG, 0, 4).save(folder / name, verbose="error")
        scans = f"filename\teyes\neeg/{name}\t{'open' if session == 'a' else 'closed'}\n"
        (folder.parent / f"sub-1_ses-{session}_scans.tsv").write_text(scans)
    (tmp_path / "sub-1/sub-1_sessions.tsv").write_text("session_id\tdrug\nses-b\ton\nses-a\toff\n")
    for column, classes in {"drug": ["off", "on"], "eyes": ["open", "closed"]}.items():
        files = inspect(tmp_path, column=column, window=2)["files"]
        assert [file["trials"] for file in files] == [{name: 2} for name in classes]


@pytest.mark.parametrize("name", ["{group}{k}_raw.fif", "sub-{k}_raw.fif"])
@pytest.mark.parametrize("groups", [("rest", "task"), ("s1", "s2")])
def test_folders_are_classes_unless_they_are_numbered(tmp_path, name, groups):
    for group in groups:
        (tmp_path / group).mkdir()
        for k in range(2):
            resting(RNG, 0, 4).save(tmp_path / group / name.format(group=group, k=k))
    column = "folder" if groups[0] == "s1" else None
    assert inspect(tmp_path, window=2, column=column)["trials"] == dict.fromkeys(groups, 4)
    if column:
        with pytest.raises(ValueError, match="column='folder'"):
            inspect(tmp_path, window=2)


def test_windows_hold_each_sample_once():
    seen = []

    class Spy(EnsembleClassifier):
        def fit(self, X, y):
            seen.append(X)
            return super().fit(X, y)

    raw = as_raw(np.arange(4000.0)[None] + RNG.random((2, 4000)), ["C3", "C4"], 100)
    raw.set_annotations(mne.Annotations([1, 21], [20, 19], ["a", "b"]))
    model = Spy([{"feature": "psd", "classifier": "ridge", "clean": True}])
    with pytest.warns(UserWarning, match="unbroken stretch"):
        results = evaluate(raw, window=2, pipelines={"spy": model}, baselines=False, audit=False)
    onsets = StudyResult.from_scores(results).tables["predictions"]["onset"]
    assert onsets.tolist() == list(range(1, 39, 2))
    assert np.unique(np.concatenate(seen)[:, 0] // 10).tolist() == list(range(100, 3900))
    assert seen[0].shape[2] == 200


def test_touching_events_are_joined_and_doubtful_windows_dropped():
    pages = [(k, 1, "a") for k in range(40)]
    raw = marked(*pages, (35, 45, "b"), (85, 2, "b"), (90, 3, "arousal"), (52, 1, "BAD_jump"))
    with pytest.warns(UserWarning, match="Trials are dropped"):
        summary = inspect(raw, window=10)
    assert summary["trials"] == {"a": 3, "b": 2}
    assert summary["dropped"] == {
        "shorter than a window": 1,
        "at the same time as another class": 2,
        "in a span marked bad": 1,
    }


def test_markers_last_until_the_next_and_the_rest_can_be_a_class():
    assert inspect(marked((10, 0, "a"), (40, 0, "b")), window=10)["trials"] == {"a": 3, "b": 6}
    raw = marked((30, 20, "seizure"))
    counts = inspect(raw, window=10, events=["seizure", "unmarked"])["trials"]
    assert counts == {"seizure": 2, "unmarked": 8}


def test_without_windows_it_says_what_goes_unused():
    with pytest.warns(UserWarning, match="90% of the marked time is unused.*window="):
        inspect(marked((0, 50, "a"), (50, 50, "b")), interval=(0, 5))


def pages_of(notes):
    return pd.Series(notes.duration // 30).groupby(list(notes.description)).sum().to_dict()


def test_each_night_gets_its_own_hypnogram(tmp_path):
    pytest.importorskip("edfio")
    nights = {name: night(RNG, 12) for name in ("SC4001", "SC4002", "SC4011")}
    expected = [pages_of(notes) for _, notes in nights.values()]
    for name, (raw, notes) in nights.items():
        notes.append([360, 100], [9000, 40], ["Sleep stage ?", "Arousal"])
        write_night(tmp_path, name, raw, notes)
    summary = inspect(tmp_path, window=30)
    assert [file["trials"] for file in summary["files"]] == expected
    assert summary["subjects"] == ["SC400", "SC401"]
    (tmp_path / "SC4002EC-Hypnogram.edf").unlink()
    with pytest.warns(UserWarning, match="No trial comes from SC4002"):
        inspect(tmp_path, window=30)
    with pytest.raises(ValueError, match="only annotations"):
        inspect(tmp_path / "SC4001EC-Hypnogram.edf")


def test_a_hypnogram_that_starts_later_is_moved(tmp_path):
    edfio = pytest.importorskip("edfio")
    edfio.Edf([edfio.EdfSignal(RNG.normal(size=9000), 100, label="Cz")]).write(tmp_path / "a.edf")
    notes = [edfio.EdfAnnotation(0, 30, "W"), edfio.EdfAnnotation(30, 60, "N2")]
    later = edfio.Edf([], annotations=notes, starttime=datetime.time(0, 0, 30))
    later.write(tmp_path / "a_sleepscoring.edf")
    assert inspect(tmp_path, window=30)["trials"] == {"W": 1, "N2": 1}


def test_a_slow_hypnogram_channel_is_the_answer_and_no_input(tmp_path):
    edfio = pytest.importorskip("edfio")
    names = ["C3-A2", "EEG(sec)", "SaO2", "VTH", "E1-M2", "Chin1"]
    signals = [edfio.EdfSignal(RNG.normal(size=18000), 100, label=name) for name in names]
    stages = edfio.EdfSignal(np.repeat([0.0, 5, 5, 0, 2, 0], 30), 1, label="Hypnogram")
    edfio.Edf([*signals, stages]).write(path := tmp_path / "night.edf")
    summary = inspect(path, window=30)
    assert summary["trials"] == {"0": 3, "5": 2, "2": 1}
    assert summary["channels"] == names[:2]
    assert inspect(path, window=30, channels=["eeg", "Chin1"])["channels"][-1] == "Chin1"
    assert "give the classes away" in repr(
        inspect(path, window=30, channels=["Hypnogram"])["failures"]
    )


def test_a_numbered_cap_beside_a_pulse_stays_eeg():
    names = [f"E{k}" for k in range(1, 10)] + NAMES[:1]
    arrays = {"X": RNG.normal(size=(4, 11, 50)), "y": [0, 1] * 2, "sfreq": 50}
    assert inspect({**arrays, "ch_names": [*names, "Pulse"]})["channels"] == names


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["{group}/p{k}/{run}_raw.fif", "{group}/p{k}_{run}_raw.fif"])
def test_files_that_may_be_one_persons_draw_a_warning(tmp_path, name):
    for k, run in np.ndindex(2, 2):
        path = tmp_path / name.format(group="ab"[k], k=k, run=run)
        path.parent.mkdir(parents=True, exist_ok=True)
        marked((0, 2, "open"), (2, 2, "closed"), seconds=4).save(path, verbose="error")
    with pytest.warns(UserWarning, match="may be one person's"):
        inspect(tmp_path, window=2, column="folder")
    assert "For the folders a, b, use column='folder'" in inspect(tmp_path, window=2)["doubts"][0]


@pytest.mark.parametrize("stages", [("Wake", "NREM", "REM"), ("W", "Light", "Deep sleep", "REM")])
def test_coarse_stages_are_all_classes(stages):
    raw = marked(*((20 * k, 20, name) for k, name in enumerate([*stages, "Movement time"])))
    assert inspect(raw, window=10)["trials"] == dict.fromkeys(stages, 2)
