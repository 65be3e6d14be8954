"""Imitations of devices' files give the planted trials, and spoilt ones a clear error."""

import json

import mne
import numpy as np
import pytest
from devices import CLASSES, COUNT, DATA, FILES, RAW, TABLES, TIMES, Y, write_table
from recordings import NAMES, ONSETS, SFREQ, codes_of, load, stream, trials_of, write_streams

from mne_ensemble import EnsembleClassifier, Member, inspect
from mne_ensemble.datasets import open_dataset

X, SECOND = trials_of(RAW), {"interval": (0, 1)}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_planted(trials, kept=slice(None)):
    np.testing.assert_allclose(trials.X, X[kept], atol=0.06)
    assert np.unique(trials.y, return_inverse=True)[1].tolist() == (CLASSES[kept] - 1).tolist()


@pytest.mark.parametrize("name", FILES)
def test_a_device_file_gives_the_planted_trials(tmp_path, name):
    FILES[name](tmp_path / name)
    assert_planted(load(tmp_path, **SECOND))


def test_a_table_of_unknown_columns_is_refused(tmp_path):
    write_table(tmp_path / "a.csv", [], [*DATA.T, codes_of(Y)])
    with pytest.raises(ValueError, match="no header.*Add one"):
        open_dataset(tmp_path, sfreq=SFREQ)


def outcome(path):
    try:
        return str(inspect(path, **SECOND))
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize("name", [*TABLES, "bci2000.dat"])
def test_spoilt_bytes_give_a_result_or_an_error_that_names_the_file(tmp_path, name):
    FILES[name](path := tmp_path / name)
    content, rng = path.read_bytes()[:9000], np.random.default_rng(0)
    for _ in range(6):
        spoilt = np.frombuffer(content[: rng.integers(1, len(content))], np.uint8).copy()
        places = rng.integers(len(spoilt) ** rng.random() + 1, size=5) % len(spoilt)
        spoilt[places] = rng.choice(list(b'\0\n",;:-9e\xff'), 5)
        path.write_bytes(spoilt.tobytes())
        assert name in outcome(path)


def write_amplifier(path, stamps, kept=slice(None), cues=None):
    signal = stream("amp", "EEG", SFREQ, stamps[kept], DATA[kept] / 1000, NAMES, "millivolts")
    write_streams(path, signal, cues or stream("cues", "Markers", 10, ONSETS, Y[:, None]))


STAMPS = {
    "even": TIMES,
    "jittered": TIMES + np.random.default_rng(0).uniform(-0.004, 0.004, len(TIMES)),
    "in packets": (COUNT // 32 * 32 + 31) / SFREQ + (COUNT % 32 - 31) * 1e-5,
    "held up": np.where((TIMES > 20) & (TIMES < 22), 22 + (TIMES - 22) * 1e-3, TIMES),
}


@pytest.mark.parametrize("kind", STAMPS)
def test_only_the_trials_in_a_dropout_are_lost(tmp_path, kind):
    write_amplifier(tmp_path / "a.xdf", STAMPS[kind], (COUNT < 3232) | (COUNT >= 3424))
    assert_planted(load(tmp_path, **SECOND), np.delete(np.arange(30), [15, 16]))
    assert inspect(tmp_path, **SECOND)["dropped"] == {"spanning a gap": 2}


def test_a_sampled_stream_of_markers_and_samples_that_come_twice(tmp_path):
    cues = stream("cues", "Markers", SFREQ, TIMES, codes_of(Y, hold=5)[:, None])
    write_amplifier(tmp_path / "a.xdf", TIMES, np.r_[:1050, 1030 : len(TIMES)], cues)
    assert_planted(load(tmp_path, **SECOND))


def test_streams_on_different_clocks_are_refused(tmp_path):
    write_amplifier(tmp_path / "a.xdf", TIMES + 1.7e9)
    with pytest.raises(ValueError, match="different clocks"):
        load(tmp_path, **SECOND)


def test_a_counter_shows_a_gap(tmp_path):
    columns = [np.delete(c, range(420, 450)) for c in (COUNT % 256, *DATA.T, codes_of(Y))]
    write_table(tmp_path / "a.csv", ["Counter", *NAMES, "Marker"], columns)
    assert_planted(load(tmp_path, sfreq=SFREQ, **SECOND), np.arange(30) != 1)


def test_a_pause_in_an_edf_file(tmp_path):
    raw, path = RAW.copy(), tmp_path / "a.edf"
    raw.export(path, verbose="error")
    content = bytearray(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    for second in range(63, 20, -1):  # from 21 s on, all comes 7 s later
        for end in (b"\x14", b"\x15"):
            content = content.replace(b"+%d%s" % (second, end), b"+%d%s" % (second + 7, end))
    path.write_bytes(content)
    assert_planted(load(tmp_path, **SECOND), np.arange(30) != 9)


def annotated(*events):
    onsets = np.concatenate([ONSETS + shift for shift, _ in events])
    names = np.concatenate([np.broadcast_to(names, 30) for _, names in events])
    return RAW.copy().set_annotations(mne.Annotations(onsets, 0, names))


@pytest.mark.parametrize(
    ("others", "classes"),
    [
        ([(-0.5, "7"), (-0.2, "cross"), (1.2, "9")], {"left", "right"}),
        ([(1.2, np.char.add(Y, "_off"))], {"left", "right"}),
        ([(1.2, "rest")], {"left", "right", "rest"}),
    ],
)
def test_events_that_frame_trials_are_no_classes(others, classes):
    assert set(inspect(annotated((0, Y), *others), interval=(0, 0.5))["trials"]) == classes


def test_two_events_a_trial_need_a_choice():
    with pytest.raises(ValueError, match="unclear which begin the trials. Choose with events="):
        open_dataset(annotated((0, Y), (-0.5, np.char.add("prepare ", Y))))


def test_markers_in_json():
    names = [json.dumps({"trial": k, "side": side}) for k, side in enumerate(Y)]
    assert_planted(load(annotated((0, names)), **SECOND))


def test_an_electrode_is_known_in_any_spelling():
    def epochs(*names):
        return mne.EpochsArray(X * 1e-6, mne.create_info(names, SFREQ, "eeg"), verbose="error")

    own = epochs("Fp1", "T7", "Cz", "Pz")
    model = EnsembleClassifier([Member((8, 30), None, "bandpower")]).fit(own, Y)
    other = epochs("EEG FP1-REF", "T3", "Cz..", "EEG.Pz")
    other.reorder_channels(other.ch_names[::-1])
    np.testing.assert_array_equal(model.predict_proba(other), model.predict_proba(own))
    with pytest.raises(ValueError, match="lack the channels"):
        model.predict(epochs("Fp1-F7", "T7", "Cz", "Pz"))
