"""MiniRocket's features, against plain convolutions and planted shapes."""

from itertools import combinations

import numpy as np
import pytest
from scipy.signal import lfilter

from mne_ensemble import EnsembleClassifier
from mne_ensemble.features import LogSpectrum, MiniRocket


def spikes(n_channels, n_trials=80, seed=0):
    """Return classes with one spectrum and no mean response: spikes that point up, or down."""
    rng, y = np.random.default_rng(seed), np.arange(n_trials) % 2
    X = rng.normal(size=(n_trials, n_channels, 200))
    pulses = lfilter([2.0, 6.0, 2.0], 1, 1.0 * (rng.random((n_trials, 200)) < 0.03))
    X[:, 0] += (pulses - pulses.mean(axis=1, keepdims=True)) * (2 * y[:, None] - 1)
    return X, y


def test_features_are_the_fractions_above_each_bias():
    X = np.random.default_rng(0).normal(size=(3, 1, 77))
    feature = MiniRocket(84 * 12).fit(X)
    x, expected = X[1, 0] - X[1, 0].mean(), []
    for k, (dilation, rows) in enumerate(zip(feature.dilations_, feature.biases_, strict=True)):
        for biases in rows:
            for j, three in enumerate(combinations(range(9), 3)):
                kernel = np.zeros(8 * dilation + 1)
                kernel[::dilation] = [2 if tap in three else -1 for tap in range(9)]
                output = np.correlate(x, kernel, "valid" if (k + j) % 2 else "same")
                expected.append([np.mean(output > biases[j] + slack) for slack in (1e-4, -1e-4)])
    (least, most), found = np.transpose(expected), feature.transform(X)[1]
    assert len(found) == 84 * 12
    assert ((least <= found + 1e-12) & (found <= most + 1e-12)).all()
    assert 0.45 < found.mean() < 0.55


@pytest.mark.parametrize("n_channels", [1, 6])
def test_the_default_bank_sees_spikes(n_channels):
    model = EnsembleClassifier(sfreq=100).fit(*spikes(n_channels))
    assert model.summary()["weight"].idxmax() == "shapes"
    assert model.score(*spikes(n_channels, seed=1)) > 0.85


def test_a_difference_in_power_does_not_pass_its_screening():
    X, y = np.random.default_rng(0).normal(size=(80, 6, 200)), np.arange(80) % 2
    X[y == 1, 0] += 2 * np.sin(0.6 * np.arange(200) + np.arange(40)[:, None])
    assert "shapes" not in EnsembleClassifier(sfreq=100).fit(X, y).member_names_


def test_relative_power_ignores_each_channels_gain():
    X, feature = spikes(2)[0], LogSpectrum(relative=True, sfreq=100)
    table = feature.fit_transform(X)
    assert feature.transform(X * [[5], [0.3]]) == pytest.approx(table, abs=1e-6)
    assert np.exp(table).sum(axis=1) == pytest.approx(2)


def test_ties_in_a_quantised_signal_do_not_depend_on_its_unit():
    X = spikes(1)[0].round()
    assert (
        np.abs(MiniRocket().fit_transform(X) - MiniRocket().fit_transform(X * 1e-6)).mean() < 1e-4
    )
