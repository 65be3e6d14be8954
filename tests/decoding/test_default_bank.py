"""The default bank has no blind spot, and is not thrown by what recordings hold besides."""

import numpy as np
import pytest
from helpers import SFREQ, as_epochs, flicker, trials

from mne_ensemble import ActiveLearner, EnsembleClassifier, Member, TransferEnsemble, create

X, y = trials(120, effect=0.45)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape), np.arange(shape[0]) % 2


def score(X, y, sfreq=SFREQ, **options):
    half = len(y) // 2
    return (
        EnsembleClassifier(sfreq=sfreq, **options).fit(X[:half], y[:half]).score(X[half:], y[half:])
    )


def probabilities(X, **options):
    return EnsembleClassifier(sfreq=SFREQ, **options).fit(X[:80], y[:80]).predict_proba(X[80:])


def test_flicker_with_and_without_phase_locking():
    assert score(*flicker([12] * 4), 128) > 0.9
    assert score(*flicker(9 + 0.5 * np.arange(6), 144, locked=False, size=0.6), 128) > 0.9
    assert score(*flicker([40, 45], locked=False), 128) > 0.95


def test_power_far_above_45_hz():
    X, y = noise((80, 4, 512))
    X[y == 1, 0] += 0.6 * np.diff(noise((40, 514), 1)[0], 2)
    assert score(X, y, 512) > 0.95
    assert score(X, y, 512, members="classic") < 0.75


def test_one_channel_whose_classes_are_mixtures():
    X, y = noise((160, 1, 400))
    size = np.tile([1, 0, 1, 4], 40)[:, None]  # one class has less of a rhythm, or more
    X[:, 0] += size * np.sin(2 * np.pi * (22 * np.arange(400) / SFREQ + noise((160, 1), 1)[0]))
    assert score(X, y) > 0.95
    assert score(X, y, members=[Member(None, None, "psd", "lrlda")]) < 0.8


def test_a_sustained_shift():
    X, y = noise((120, 4, 150))
    X[y == 1, :2] += 0.3
    assert score(X, y) > 0.9


@pytest.mark.parametrize("gains", [[1, 1, 1, 300], [1e-6, 1, 1e-6, 1], [2, 1, 0.5, 3]])
def test_the_channels_gains_change_nothing(gains):
    np.testing.assert_allclose(probabilities(X * np.c_[gains]), probabilities(X), atol=1e-6)


@pytest.mark.parametrize("gains", [[1, 1, 1, 300], [1e-6, 1, 1e-6, 1]])
def test_a_loud_channel_costs_other_members_and_covariances_nothing(gains):
    members, loud = [Member((8, 13), None, "tangent", "ridge")], X * np.c_[gains]
    assert score(loud, y, members=members) > score(X, y, members=members) - 0.02 > 0.8
    assert score(loud @ loud.mT, y) > score(X @ X.mT, y) - 0.04


def test_a_channel_that_is_loud_in_the_new_subject_only():
    model = TransferEnsemble(sfreq=SFREQ).fit(X[:80], y[:80], np.arange(80) // 40)
    assert model.score(X[80:] * np.c_[[1, 1, 1, 300]], y[80:]) > model.score(X[80:], y[80:]) - 0.05


@pytest.mark.parametrize("mains", [50.02, 59.97])
def test_mains_noise_neither_hides_a_response_nor_gives_the_class_away(mains):
    X, y = trials(120, effect=0.4, n_times=500, sfreq=250)
    hum = np.sin(2 * np.pi * (mains * np.arange(500) / 250 + noise((120, 1, 1), 1)[0]))
    assert score(X + 3000 * hum * np.c_[[1, 0.1, 0.5, 0]], y, 250) > score(X, y, 250) - 0.04 > 0.9
    assert score(noise(X.shape)[0] + hum * (3 + y[:, None, None]), y, 250) < 0.68


def test_a_response_at_50_hz_is_not_taken_for_the_mains():
    X, y = flicker([50, 50], size=1, locked=False)
    X[y == 0] = flicker([50, 50], size=0, locked=False)[0][y == 0]  # nothing else tells them apart
    assert score(X, y, 128) > 0.95


def test_windows_count_from_the_event():
    X, y = trials(160, evoked=True, effect=0.9, n_times=80)
    longer = np.concatenate([10 * noise((160, 4, 200), 1)[0], X], axis=2)
    assert score(longer, y, tmin=-2) > score(X, y) - 0.04 > 0.8
    array = EnsembleClassifier(sfreq=SFREQ, tmin=-2).fit(longer, y)
    epochs = as_epochs(longer, y, tmin=-2)
    for model in EnsembleClassifier(), ActiveLearner(EnsembleClassifier()):
        found = model.fit(epochs, y).predict_proba(epochs)
        np.testing.assert_allclose(found, array.predict_proba(longer), atol=1e-6)
    windows = array.summary()["window"]
    assert windows["waveform, middle"] == "0.1-0.55 s"
    assert windows["waveform before the event"] == "-1.5 to 0 s"
    with pytest.raises(ValueError, match="tmin is set to -1 s, but the Epochs start at -2 s"):
        EnsembleClassifier(tmin=-1).fit(epochs, y)


def test_a_members_own_window_still_counts_from_the_first_sample():
    members = [Member((8, 13), (0.2, 1.0), "tangent", "ridge")]
    shifted = EnsembleClassifier(members, sfreq=SFREQ, tmin=-0.5).fit(X[:80], y[:80])
    np.testing.assert_array_equal(shifted.predict_proba(X[80:]), probabilities(X, members=members))
    assert shifted.summary()["window"].item() == "-0.3 to 0.5 s"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tmin", [-3, -0.63, -0.2, 0, 0.3, 2])
@pytest.mark.parametrize(
    ("n_times", "sfreq"), [(8, 32), (26, 128), (40, 10), (130, 100), (900, 2000)]
)
def test_every_member_fits_any_epoch(tmin, n_times, sfreq):
    X, y = noise((12, 2 + n_times % 4, n_times))
    bank = create("bank", "default", shape=X.shape[1:], sfreq=sfreq, tmin=tmin)
    members = [Member(**{**vars(m), "screen": False}) for m in bank if m.classifier != "trees"]
    assert len(EnsembleClassifier(members, sfreq=sfreq).fit(X, y).members_) == len(members) > 2


def test_screening_leaves_members_out_and_noise_unsure():
    models = [EnsembleClassifier(sfreq=SFREQ).fit(*noise((60, 4, 150), seed)) for seed in range(10)]
    assert np.mean(["waveform, code or phase" in model.member_names_ for model in models]) < 0.5
    new = noise((100, 4, 150), 99)[0]
    assert np.mean([model.predict_proba(new).max(axis=1) for model in models]) < 0.65


def test_screening_on_a_sample_keeps_the_member_that_works():
    X, y = trials(1700, effect=0.3, n_times=60)
    bands = {"alpha": (8, 13), "beta": (20, 30), "gamma": (35, 45)}
    members = [Member(b, None, "tangent", "ridge", name=n, screen=True) for n, b in bands.items()]
    assert EnsembleClassifier(members, sfreq=SFREQ).fit(X, y).member_names_ == ["alpha"]
    unscreened = EnsembleClassifier(members, sfreq=SFREQ).fit(X[:1600], y[:1600])
    assert unscreened.member_names_ == list(bands)


def test_matrices_of_connectivity_are_decoded_like_their_entries():
    X, y = noise((120, 5, 200))
    X[y == 1, 3] += 0.4 * X[y == 1, 4]
    matrices = np.abs([np.corrcoef(trial) for trial in X]) * (1 - np.eye(5))
    assert score(matrices, y, None) > 0.9


def test_a_rate_and_a_start_may_be_numpy_numbers():
    facts = {"shape": (4, 200), "sfreq": 100, "tmin": -0.5}
    as_numpy = {**facts, "sfreq": np.float64(100), "tmin": np.float64(-0.5)}
    assert create("bank", "default", **as_numpy) == create("bank", "default", **facts)


def test_a_few_trials_are_not_screened():
    X, y = noise((18, 4, 150))
    names = EnsembleClassifier(sfreq=SFREQ).fit(X, y).member_names_
    assert {"spectral lines", "waveform, code or phase"} <= set(names)
