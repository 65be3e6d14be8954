"""The classifiers that take epochs, against planted responses and plain computations."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from helpers import as_epochs, flicker, trials
from sklearn.model_selection import cross_val_predict

from mne_ensemble import create
from mne_ensemble._core.folds import make_folds
from mne_ensemble._core.signals import Signals
from mne_ensemble.classifiers._fourier import prediction_error_filter

NAMES = ["lines", "tdca", "templates", "trca"]
CLOSE = 9 + 0.5 * np.arange(6)


def fitted(name, X, y, **options):
    return create("classifier", name, sfreq=128, **options).fit(X, y)


@pytest.mark.parametrize("name", ["tdca", "templates", "trca"])
def test_phases_and_codes_are_told_apart(name):
    X, y = flicker([12] * 4, size=0.6)
    assert fitted(name, X[:80], y[:80]).score(X[80:], y[80:]) > 0.85
    X, y = flicker([12] * 10, size=0)
    X[:, 2] += 0.25 * X.std() * np.random.default_rng(1).choice([-1, 1], (10, 128)).repeat(2, 1)[y]
    assert fitted(name, X[:80], y[:80]).score(X[80:], y[80:]) > 0.95


def test_close_lines_are_found_whatever_their_phase():
    X, y = flicker(CLOSE, locked=False, size=0.6)
    assert fitted("lines", X[:72], y[:72]).score(X[72:], y[72:]) > 0.9
    assert fitted("templates", X[:72], y[:72]).score(X[72:], y[72:]) < 0.5


def test_trca_equals_the_papers_sum_over_pairs():
    X, y = flicker([10, 11, 12], 24, size=0.5)
    band = Signals(X, 128).segment((6, 88)).samples()
    filters = []
    for own in (band[y == k] for k in range(3)):
        pairs = sum(a @ b.T for i, a in enumerate(own) for j, b in enumerate(own) if i != j)
        filters.append(scipy.linalg.eigh(pairs, sum(a @ a.T for a in own))[1][:, -1])
    model = fitted("trca", X, y, n_bands=1)
    signs = np.sign(np.einsum("kc,kc->k", filters, model._models[0][0]))[:, None]
    sources = signs * filters @ band
    means = [sources[y == k].mean(axis=0).ravel() for k in range(3)]
    expected = np.corrcoef(sources.reshape(24, -1), means)[:24, 24:]
    np.testing.assert_allclose(
        model.decision_function(X) / model.slope_, 1.25 * expected, atol=1e-3
    )


@pytest.mark.parametrize("name", ["tdca", "trca"])
def test_held_out_scores_equal_a_plain_cross_validation(name):
    X, y = flicker([10, 11, 12], 30, size=0.15)
    model, folds = create("classifier", name, sfreq=128, n_bands=2), make_folds(y, 3)
    held_out = model.fit_out_of_fold(X, y, folds).argmax(axis=1)
    np.testing.assert_array_equal(held_out, cross_val_predict(model, X, y, cv=folds))


@pytest.mark.parametrize("name", NAMES)
def test_held_out_scores_of_noise_are_at_chance_and_unsure(name):
    right, sure = [], []
    for seed in range(6):
        X, y = flicker([10, 11], 40, size=0, seed=seed)
        held_out = create("classifier", name, sfreq=128).fit_out_of_fold(X, y, make_folds(y))
        right.append(np.mean(held_out.argmax(axis=1) == y))
        sure.append(held_out.max(axis=1).mean())
    assert np.mean(right) == pytest.approx(0.5, abs=0.1)
    assert np.mean(sure) < 0.6


@pytest.mark.parametrize("name", NAMES)
def test_units_offsets_and_containers_change_nothing(name):
    X, y = flicker([10, 11], 40)
    expected = fitted(name, X, y).predict_proba(X)
    other = (X + 50) * np.array([[1], [1e3], [1], [1], [0.1], [1]])
    np.testing.assert_allclose(fitted(name, other, y).predict_proba(other), expected, atol=1e-4)
    epochs = as_epochs(X, y, 128.0)
    model = create("classifier", name).fit(epochs, y)
    np.testing.assert_allclose(model.predict_proba(epochs), expected, atol=1e-4)
    with pytest.raises(ValueError, match="another rate"):
        model.predict(as_epochs(X, y, 100.0))
    with pytest.raises(ValueError, match="Set sfreq"):
        create("classifier", name).fit(X, y)
    with pytest.raises(ValueError, match="needs epochs"):
        fitted(name, X[:, 0], y)


@pytest.mark.parametrize("name", ["lines", "templates"])
def test_a_high_rate_loses_nothing(name):
    X, y = flicker([20, 21, 63], 60, size=0.3, n_times=2000, sfreq=1000)
    assert create("classifier", name, sfreq=1000).fit(X[:42], y[:42]).score(X[42:], y[42:]) > 0.9


def test_the_whitening_filter_recovers_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(50, 4, 1000))
    signal = scipy.signal.lfilter([1], [1, -1.2, 0.5], noise)
    np.testing.assert_allclose(prediction_error_filter(signal, 3), [1, -1.2, 0.5, 0], atol=0.03)


@pytest.mark.parametrize(("name", "locked"), [("templates", True), ("lines", False)])
def test_screening_passes_a_response_and_not_all_noise(name, locked):
    def passes(size):
        draws = (flicker(CLOSE, 60, locked, size, seed=seed) for seed in range(20))
        model = create("classifier", name)
        return np.mean([model.screen(Signals(X, 128).segment(), y) for X, y in draws])

    assert passes(0.25 if locked else 0.6) == 1
    assert passes(0) <= (0.2 if locked else 0.8)


@pytest.mark.parametrize("name", ["kernel", "trees"])
def test_the_nonlinear_classifiers_learn_what_no_line_separates(name):
    X = np.random.default_rng(0).normal(size=(400, 2))
    y = X[:, 0] * X[:, 1] > 0
    assert create("classifier", name).fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.88
    assert create("classifier", "ridge").fit(X[:200], y[:200]).score(X[200:], y[200:]) < 0.7


def test_a_few_landmarks_nearly_do():
    X, y = trials(300, effect=0.5)
    X = np.log(X.var(axis=2))
    full, few = (create("classifier", "kernel", n_landmarks=n).fit(X, y) for n in (300, 40))
    assert np.mean(full.predict(X) == few.predict(X)) > 0.9
