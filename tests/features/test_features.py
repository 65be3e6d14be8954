import numpy as np
import ordpy
import pytest
import scipy.linalg
from helpers import SFREQ, as_epochs, trials
from pyriemann.geometry.tangentspace import tangent_space

from mne_ensemble import create
from mne_ensemble.features._entropy import permutation_entropy
from mne_ensemble.features._spectrum import log_cholesky

X, y = trials(40, n_classes=3)
COVARIANCES = np.array([np.cov(trial, bias=True) for trial in X])


def test_tangent_vectors_equal_pyriemanns():
    feature = create("feature", "tangent", shrinkage=0).fit(X)
    reference = np.linalg.inv(feature.whitener_ @ feature.whitener_)
    expected = tangent_space(COVARIANCES, reference)
    np.testing.assert_allclose(feature.transform(X), expected, atol=1e-10)
    np.testing.assert_allclose(feature.transform(COVARIANCES), expected, atol=1e-10)


def test_delayed_copies_equal_an_explicit_embedding():
    centred = X - X.mean(axis=2, keepdims=True)
    stacked = np.concatenate([centred[..., :-2], centred[..., 1:-1], centred[..., 2:]], axis=1)
    expected = create("feature", "tangent").fit_transform(stacked @ stacked.mT / stacked.shape[2])
    np.testing.assert_allclose(create("feature", "tangent", n_copies=3).fit_transform(X), expected)


def test_robust_covariances_resist_a_burst():
    burst = X[:1].copy()
    burst[0, 0, 50:60] *= 8
    shifts = []
    for robust in (False, True):
        feature = create("feature", "tangent", robust=robust, sfreq=SFREQ).fit(X)
        shifts.append(np.linalg.norm(feature.transform(burst) - feature.transform(X[:1])))
    assert shifts[1] < 0.85 * shifts[0]


def test_log_cholesky_is_the_logarithm_near_the_identity():
    noise = np.random.default_rng(0).normal(size=(1, 5, 5)) * 1e-4
    matrices = np.eye(5) + noise + noise.mT
    expected = tangent_space(matrices, np.eye(5))
    np.testing.assert_allclose(log_cholesky(matrices), expected, atol=1e-6)


def test_the_spectrum_locates_a_line():
    times = np.arange(200) / SFREQ
    noise = np.random.default_rng(0).normal(size=(60, 2, 200))
    noise[::2, 0] += np.sin(2 * np.pi * 22 * times)
    features = create("feature", "spectrum", sfreq=SFREQ).fit_transform(noise).reshape(60, -1, 3)
    contrast = np.abs(features[::2].mean(axis=0) - features[1::2].mean(axis=0)).max(axis=1)
    assert 1 + 2 * contrast.argmax() == 21  # the sub-band from 21 to 23 Hz


def test_csp_solves_the_generalised_eigenproblem():
    normalised = COVARIANCES / np.trace(COVARIANCES, axis1=1, axis2=2)[:, None, None]
    feature = create("feature", "csp", n_pairs=1).fit(X, y)
    assert feature.filters_.shape == (3, 2, 4)
    for label, filters in enumerate(feature.filters_):
        own, rest = normalised[y == label].mean(axis=0), normalised[y != label].mean(axis=0)
        expected = scipy.linalg.eigh(own, own + rest)[1][:, [-1, 0]].T
        np.testing.assert_allclose(2 * np.abs(filters), np.abs(expected), atol=1e-8)
    sources = feature.filters_.reshape(6, 4) @ X
    np.testing.assert_allclose(feature.transform(X), np.log(sources.var(axis=2)))


def test_means_and_band_power():
    local = create("feature", "means", sfreq=SFREQ).fit_transform(X)
    np.testing.assert_allclose(local, X.reshape(40, 4, 30, 5).mean(axis=3).reshape(40, -1))
    regional = create("feature", "means", n_intervals=5).fit_transform(X)
    np.testing.assert_allclose(regional, X.reshape(40, 4, 5, 30).mean(axis=3).reshape(40, -1))
    overall = create("feature", "means", n_intervals=1).fit_transform(X)
    np.testing.assert_allclose(overall, X.mean(axis=2))
    np.testing.assert_allclose(
        create("feature", "bandpower").fit_transform(X), np.log(X.var(axis=2))
    )


def test_a_feature_reads_the_rate_from_epochs():
    assert create("feature", "means").fit_transform(as_epochs(X, y)).shape == (40, 120)
    with pytest.raises(ValueError, match="Set sfreq"):
        create("feature", "means").fit(X)


def test_principal_components_span_zero_to_one():
    features = create("feature", "pca", sfreq=SFREQ).fit_transform(X)
    assert features.shape == (40, 20)
    np.testing.assert_allclose([features.min(axis=0), 1 - features.max(axis=0)], 0, atol=1e-12)


def test_karchs_example_17():
    assert permutation_entropy(np.array([1, 2, 20, 30, 2, 1]), 2) == pytest.approx(0.971, abs=5e-4)


@pytest.mark.parametrize("order", [3, 4, 5, 7])
def test_entropy_equals_ordpys_with_ties(order):
    series = X[:2].round(-1)
    expected = [ordpy.permutation_entropy(s, dx=order, base=2, normalized=False) for s in series[0]]
    found = create("feature", "entropy", order=order).fit_transform(series)
    np.testing.assert_allclose(found[0], expected)


def test_an_absurd_entropy_order_is_refused():
    with pytest.raises(ValueError, match="the limit is 7"):
        create("feature", "entropy", order=20).fit(X)
