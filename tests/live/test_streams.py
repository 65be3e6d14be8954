"""The ``live`` command. Lab Streaming Layer only ever starts in a network namespace of its own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recordings import ONSETS, SFREQ, recording

from mne_ensemble.cli import main
from mne_ensemble.datasets._readers.devices import unit_gain
from mne_ensemble.datasets._streams import Gap
from mne_ensemble.datasets._streams.clock import Clock

LOOPBACK = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
CONFINED = ["unshare", "-n", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
NEW = recording(1)[0]
pytestmark = pytest.mark.xdist_group("live")


def run(*arguments):
    return main([*map(str, arguments)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    recording(0)[0].save(folder / "train_raw.fif", verbose="error")
    NEW.copy().reorder_channels(NEW.ch_names[::-1]).save(folder / "new_raw.fif", verbose="error")
    options = ["--band", 4, 30, "--reference", "average", "--out", folder / "a.model"]
    assert run("fit", folder / "train_raw.fif", *options) == 0
    return folder


@pytest.mark.parametrize(("ours", "theirs"), [(["--markers"], []), (["--step", 0.7],) * 2])
def test_a_replay_says_what_predict_says(folder, tmp_path, ours, theirs):
    model, new = folder / "a.model", folder / "new_raw.fif"
    assert run("live", model, "--replay", new, *ours, "--out", tmp_path / "a.csv", "--debug") == 0
    assert run("predict", model, new, *theirs, "--out", tmp_path / "b.csv") == 0
    live, offline = (pd.read_csv(tmp_path / name) for name in ("a.csv", "b.csv"))
    np.testing.assert_allclose(live["time"], offline["onset"] + 1.01)
    np.testing.assert_allclose(live["p_left"], offline["p_left"], atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.resample(200), "sampled at 200 Hz"),
        (lambda raw: raw.drop_channels("Cz"), "lacks the channels Cz"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(folder, tmp_path, capsys, change, message):
    change(NEW.copy()).save(tmp_path / "odd_raw.fif", verbose="error")
    out = tmp_path / "log.csv"
    assert run("live", folder / "a.model", "--replay", tmp_path / "odd_raw.fif", "--out", out) == 2
    assert message in capsys.readouterr().err
    assert not out.exists()


def test_the_clock_counts_every_lost_sample_once_and_places_markers():
    now = [0.0]
    clock, samples = Clock(100, 0.05, lambda: now[0]), np.zeros((1, 10))
    jittered = np.arange(10) / 100 + np.repeat([0, 0.02], 5)
    clock.mark(3.03, "ahead")
    clock.mark(0.04, "here")
    assert [chunk.markers for chunk in clock.cut(samples, jittered)] == [[(4, "here")]]
    now[0] = 0.5
    assert not list(clock.wait())
    now[0] = 2.0
    assert list(clock.wait()) == [Gap(200, "the stream has stopped")]
    clock.mark(2.9, "late")
    gap, chunk = clock.cut(samples, 3 + np.arange(10) / 100)
    assert (gap.n_samples, chunk.markers) == (90, [(3, "ahead"), (-10, "late")])
    assert isinstance(next(clock.cut(samples, np.arange(10) / 100)), Gap)  # a clock set back


def test_samples_that_were_only_held_up_do_not_count_twice():
    now = [0.0]
    clock, stamps = Clock(100, 0.05, lambda: now[0]), np.arange(330) / 100
    list(clock.cut(stamps[None, :10], stamps[:10]))
    now[0] = 3.0
    assert [gap.n_samples for gap in clock.wait()] == [300]
    (chunk,) = clock.cut(stamps[None, 10:], stamps[10:])
    assert chunk.samples[0, 0] == 3.1


def test_a_replay_abstains_in_a_bad_span(folder, tmp_path):
    raw, out = NEW.copy(), tmp_path / "a.csv"
    raw.annotations.append(4.5, 1, "BAD_cable")
    raw.save(tmp_path / "bad_raw.fif", verbose="error")
    options = ["--replay", tmp_path / "bad_raw.fif", "--markers", "--duration", 8, "--out", out]
    assert run("live", folder / "a.model", *options, "--step", 1) == 0
    assert pd.read_csv(out).query("abstained")["time"].tolist() == [5.01, 6.01]


def test_units():
    units = ["microvolts", "µV", "uV", "-6", "mV", "Volts", "0"]
    assert [np.log10(unit_gain(unit)) for unit in units] == [-6, -6, -6, -6, -3, 0, 0]
    assert unit_gain("counts") is None


def test_a_player_that_stops_and_comes_back(folder):
    if sys.platform != "linux" or subprocess.run([*CONFINED, "true"]).returncode:
        pytest.skip("no network namespace can be made")
    (folder / "lsl.cfg").write_text(LOOPBACK)
    done = subprocess.run(
        [*CONFINED, sys.executable, Path(__file__).with_name("play.py"), folder],
        env={**os.environ, "LSLAPICFG": str(folder / "lsl.cfg")},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.stdout.endswith("status 130\n"), done.stdout + done.stderr
    log = pd.read_csv(folder / "log.csv")
    assert log["p_right"].notna().all()
    stopped = np.flatnonzero(log["reason"] == "the stream has stopped")
    answered = log[log["predicted"].notna()]
    assert answered.index[0] < stopped[0] <= stopped[-1] < answered.index[-1]
    cued = answered.dropna(subset="marker")
    assert len(cued) >= 2
    assert cued["predicted"].tolist() == cued["marker"].tolist()
    assert np.diff(cued["onset"])[0] == pytest.approx(np.diff(ONSETS)[0], abs=2 / SFREQ)
    heard = (folder / "heard.txt").read_text().split()
    assert heard
    assert " ".join(heard) in " ".join(answered["predicted"])


def test_packets_and_hold_ups_are_no_gaps_but_a_loss_is():
    clock, numbers = Clock(100, 0.05, lambda: 0.0), np.delete(np.arange(800), range(400, 440))
    stamps = np.maximum(numbers // 20 * 20 + 19, 259 * (numbers >= 200)) / 100 + numbers * 1e-6
    clock.mark(6.0, "cue")
    pieces = np.array_split(np.arange(len(numbers)), 100)
    parts = [part for k in pieces for part in clock.cut(numbers[None, k], stamps[k])]
    assert [part for part in parts if isinstance(part, Gap)] == [Gap(40, "samples are missing")]
    chunks = [part for part in parts if not isinstance(part, Gap)]
    assert np.hstack([chunk.samples[0] for chunk in chunks]).tolist() == numbers.tolist()
    assert [c.samples[0, 0] + index for c in chunks for index, _ in c.markers] == [600]


def test_markers_on_another_clock_are_placed_by_their_arrival():
    now = [0.09]
    clock, stamps = Clock(100, 0.05, lambda: now[0]), 1.7e9 + np.arange(20) / 100
    list(clock.cut(np.zeros((1, 10)), stamps[:10]))
    now[0] = 0.13
    clock.mark(55.5, "cue")
    now[0] = 0.19
    with pytest.warns(UserWarning, match="clocks that are"):
        assert next(clock.cut(np.zeros((1, 10)), stamps[10:])).markers == [(3, "cue")]
