"""The audit finds what was planted, and nothing else. Rates are in ``benchmarks/audit.py``."""

import mne
import numpy as np
import pytest
from confounds import CHECKS, NAMES, SFREQ, recording

from mne_ensemble import audit


@pytest.mark.parametrize("kind", CHECKS)
def test_a_planted_confound_is_named(kind):
    findings = audit(*recording(kind, 0))
    assert list(findings.index) == [
        "chance",
        "order",
        "overlap",
        "baseline",
        "eyes",
        "muscle",
        "mains",
    ]
    assert list(findings.columns) == ["flagged", "score", "message"]
    flagged = set(findings.index[findings["flagged"]])
    if kind in ("drift in blocks", "a class a run", "overlapping windows", "trials twice"):
        assert CHECKS[kind] in flagged <= {"chance", "order", "overlap"}
    else:
        assert flagged == {CHECKS[kind]} - {None}
    assert findings["message"].str.contains(r"\d.*\.$").all()


def test_groups_that_hold_the_overlap_are_no_worry():
    epochs, y = recording("overlapping windows", 0, 40)
    epochs.crop(0, 1)
    assert not audit(epochs, y, np.arange(40) // 4).loc["overlap", "flagged"]
    assert audit(epochs, y, np.arange(40) % 4).loc["overlap", "flagged"]


def test_what_cannot_be_checked_says_why():
    epochs, y = recording("gaze", 0, 40)
    findings = audit(epochs.get_data(tmin=0)[:, :, ::3], y, sfreq=SFREQ / 3)
    unmade = findings.loc[["baseline", "eyes", "muscle"]]
    assert not unmade["flagged"].any()
    assert unmade["score"].isna().all()
    for message, why in zip(unmade["message"], ["baseline", "channel names", "30 Hz"], strict=True):
        assert why in message


def test_eog_channels_are_read_although_no_decoder_sees_them():
    epochs, y = recording("gaze", 0, 60)
    names = ["h1", "h2", "h3", "h4", *NAMES[4:]]
    info = mne.create_info(names, SFREQ, ["eog"] * 4 + ["eeg"] * 5)
    findings = audit(mne.EpochsArray(epochs.get_data(), info, tmin=-0.5, verbose="error"), y)
    assert findings["flagged"][["chance", "eyes"]].all()


def test_it_points_at_the_eyes_in_real_recordings(real_data):
    file = np.load(real_data / "trials" / "imagery-64.npz")
    own = file["subject"] == file["subject"][0]
    info = mne.create_info(list(file["ch_names"]), float(file["sfreq"]), "eeg")
    epochs = mne.EpochsArray(file["X"][own] * file["unit"] * 1e-6, info, verbose="error")
    assert audit(epochs, file["y"][own], file["run"][own]).loc["eyes", "flagged"]
