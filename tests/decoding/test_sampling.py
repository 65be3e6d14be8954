"""Trials are sampled at random, so their order cannot hide a class."""

import numpy as np
import pytest
from helpers import SFREQ, trials

from mne_ensemble import EnsembleClassifier
from mne_ensemble._core.sampling import sample_trials


@pytest.mark.parametrize("n_trials", [129, 256, 1000])
def test_a_sample_of_alternating_classes_holds_both(n_trials):
    y = np.arange(n_trials) % 2
    assert y[sample_trials(n_trials, 128)].mean() == pytest.approx(0.5, abs=0.12)
    assert y[sample_trials(n_trials, 128, y)].mean() == 0.5


def test_a_sample_is_sorted_seeded_and_stratified():
    y = (np.arange(600) % 6 == 0).astype(int)
    sample = sample_trials(600, 60, y)
    assert (np.diff(sample) > 0).all()
    assert np.bincount(y[sample]).tolist() == [50, 10]
    np.testing.assert_array_equal(sample, sample_trials(600, 60, y))
    assert sample_trials(3, 60).tolist() == [0, 1, 2]


def test_a_sustained_potential_is_found_when_the_classes_alternate():
    X, y = trials(300, effect=0, n_times=60)
    X[y == 1, 0] += 20
    assert EnsembleClassifier(sfreq=SFREQ).fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.95
