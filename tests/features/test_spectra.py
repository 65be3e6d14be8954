"""The spectral features, against other libraries and planted truths."""

import numpy as np
import pytest
import scipy.linalg
from helpers import flicker
from scipy.signal import welch
from sklearn.pipeline import make_pipeline

from mne_ensemble import create

CLOSE = 9 + 0.5 * np.arange(6)


def test_canonical_correlations_equal_the_angles_between_subspaces():
    X, _ = flicker(CLOSE, 6)
    found = create("feature", "cca", frequencies=[9.5, 30], sfreq=128).fit_transform(X)
    for column, harmonics in enumerate([[9.5, 19, 28.5], [30, 60]]):
        phases = 2 * np.pi * np.outer(np.arange(256) / 128, harmonics)
        waves = np.hstack([np.sin(phases), np.cos(phases)])
        for trial, value in zip(X, found[:, column], strict=True):
            angles = scipy.linalg.subspace_angles(trial.T - trial.mean(1), waves - waves.mean(0))
            assert value == pytest.approx(np.cos(angles.min()), abs=1e-5)


@pytest.mark.parametrize("locked", [True, False])
def test_frequencies_are_found(locked):
    X, y = flicker(CLOSE, 120, locked, size=0.8)
    model = make_pipeline(create("feature", "cca", sfreq=128), create("classifier", "lrlda"))
    assert model.fit(X[:72], y[:72]).score(X[72:], y[72:]) > 0.9
    np.testing.assert_allclose(model[0].frequencies_, CLOSE, atol=0.13)
    assert not model[0].label_free


def test_a_frequency_beyond_nyquist_is_refused():
    with pytest.raises(ValueError, match="between 0 and 64 Hz"):
        create("feature", "cca", frequencies=[70], sfreq=128).fit(flicker([9, 10], 4)[0])


def test_the_log_spectrum_follows_welchs_up_to_nyquist():
    X, _ = flicker([9, 10], 200, size=0, n_times=512)
    ours = np.exp(create("feature", "psd", growth=0, sfreq=128).fit_transform(X[:, :1])).mean(
        axis=0
    )
    theirs = welch(X[:, 0], 128, nperseg=128)[1].mean(axis=0)[1:]
    assert len(ours) == len(theirs)
    assert np.ptp(np.log(ours / theirs)[2:-1]) < 0.3


@pytest.mark.parametrize("peak", [10, 23])
def test_a_persons_own_peak_is_found_without_labels(peak):
    X, y = flicker([peak, peak], 160, locked=False, size=0.0)
    rng = np.random.default_rng(1)
    rhythm = np.sin(2 * np.pi * (peak * np.arange(256) / 128 + rng.random((160, 1))))
    X += X.std() * (0.5 + 0.2 * y[:, None, None]) * rng.normal(size=(6, 1)) * rhythm[:, None]
    feature = create("feature", "peaks", sfreq=128).fit(X[:20])
    assert 45 * feature.gains_.argmax() / len(feature.gains_) == pytest.approx(peak, abs=1.5)
    model = create("classifier", "ridge").fit(feature.transform(X[:20]), y[:20])
    assert model.score(feature.transform(X[20:]), y[20:]) > 0.85
