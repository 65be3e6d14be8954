"""Later Epochs are held against the training Epochs."""

import mne
import numpy as np
import pytest
from helpers import QUICK, as_epochs, trials
from mne.decoding import Scaler, Vectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mne_ensemble import ActiveLearner, EnsembleClassifier, TransferEnsemble, audit

X, y = trials(160, n_channels=6, effect=0.5)
X = (np.eye(6) + 0.3) @ X
EPOCHS = as_epochs(X, y, tmin=-0.2)
MODEL = EnsembleClassifier().fit(EPOCHS[:80], y[:80])
EXPECTED = MODEL.predict_proba(EPOCHS[80:])


@pytest.mark.parametrize("fault", [20.0, 0.0, np.nan])
def test_a_channel_marked_bad_is_estimated_from_the_others(fault):
    later = EPOCHS[80:].apply_function(lambda x: fault * x, picks="Oz")
    later.info["bads"] = ["Oz"]
    with pytest.warns(UserWarning, match="Oz.*marked bad"):
        found = MODEL.predict_proba([EPOCHS[80:90], later[10:]])
    np.testing.assert_allclose(found[:10], EXPECTED[:10])
    assert np.mean(found.argmax(axis=1) == y[80:]) > MODEL.score(EPOCHS[80:], y[80:]) - 0.04
    with pytest.warns(UserWarning, match="marked bad"):
        np.testing.assert_allclose(MODEL.predict_proba(later[11]), found[11:12])
    later.info["bads"] = ["Oz", "Fz", "Pz"]
    with pytest.raises(ValueError, match="too many"):
        MODEL.predict(later)


def test_runs_may_differ_in_bad_channels_and_by_a_millionth_in_rate():
    runs = [as_epochs(X[:40], y[:40], 100.0001), as_epochs(X[40:80], y[40:80], 100.0002)]
    runs[0].info["bads"], runs[1].info["bads"] = ["Fz"], ["Oz"]
    assert EnsembleClassifier(QUICK).fit(runs, y[:80]).ch_names_ == ["C3", "Cz", "C4", "Pz"]


def test_longer_epochs_are_cropped_and_shifted_ones_named():
    longer = as_epochs(np.pad(X[80:], [(0, 0), (0, 0), (30, 9)]), y[80:], tmin=-0.5)
    np.testing.assert_allclose(MODEL.predict_proba(longer), EXPECTED)
    with pytest.warns(UserWarning, match="start at 0 s.*tmin=-0.2"):
        MODEL.predict(as_epochs(X[80:], y[80:]))


def test_projectors_and_the_average_reference():
    pending = EPOCHS.copy().set_eeg_reference(projection=True, verbose="error")
    applied = pending.copy().apply_proj(verbose="error")
    model = EnsembleClassifier(QUICK).fit(applied[:80], y[:80])
    for later in (pending, EPOCHS):
        np.testing.assert_allclose(
            model.predict_proba(later), model.predict_proba(applied), atol=1e-6
        )
    assert not pending.proj
    with pytest.warns(UserWarning, match="average reference"):
        MODEL.predict(applied)

    blink = mne.compute_proj_epochs(EPOCHS, n_eeg=1, verbose="error")
    pending = EPOCHS.copy().add_proj(blink, verbose="error")
    applied = pending.copy().apply_proj(verbose="error")
    model = EnsembleClassifier(QUICK).fit(applied[:80], y[:80])
    np.testing.assert_allclose(model.predict_proba(pending), model.predict_proba(applied))
    with pytest.warns(UserWarning, match="applied in fit, but not here"):
        model.predict(EPOCHS)


def test_another_filter_is_named():
    with pytest.warns(UserWarning, match="filtered to 8-30 Hz"):
        MODEL.predict(EPOCHS[80:].filter(8, 30, method="iir", verbose="error"))


@pytest.mark.parametrize(
    "use",
    [
        lambda *data: EnsembleClassifier(QUICK).fit(*data).score(EPOCHS, y),
        lambda *data: (
            TransferEnsemble(QUICK).fit(*data, y * 0 + np.arange(160) // 80).score(EPOCHS, y)
        ),
        lambda *data: ActiveLearner(EnsembleClassifier(QUICK)).fit(*data).score(EPOCHS, y),
        lambda *data: MODEL.score(*data),
        lambda *data: audit(*data).loc["chance", "score"],
    ],
)
def test_lazy_epochs_take_their_labels_along_as_they_drop_trials(use):
    data = X.copy()
    data[[3, 8], 0, 50] = 1e4
    raw = mne.io.RawArray(np.hstack(list(data)) * 1e-6, EPOCHS.info, verbose="error")
    events = EPOCHS.events + [20, 0, 0]
    lazy = mne.Epochs(raw, events, None, -0.2, 1.29, None, reject={"eeg": 1e-3}, verbose="error")
    with pytest.warns(UserWarning, match="dropped 2 of 160"):
        assert use(lazy, y) > 0.85


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: EPOCHS.compute_psd(verbose="error"), "EpochsSpectrum"),
        (lambda: EPOCHS.compute_tfr("morlet", [10.0], n_cycles=2, verbose="error"), "EpochsTFR"),
        (
            lambda: [mne.VolSourceEstimate(x, [np.arange(6)], 0, 0.01) for x in X],
            "VolSourceEstimate",
        ),
        (lambda: list(EPOCHS.iter_evoked()), "Evoked"),
        (lambda: (x for x in X), "generator"),
    ],
)
def test_other_containers_are_refused_by_name(make, name):
    with pytest.raises(ValueError, match=f"X is a .*{name}"):
        EnsembleClassifier().fit(make(), y)


def test_a_member_with_mnes_scaler_gets_the_unit_that_it_expects():
    pipeline = make_pipeline(Scaler(EPOCHS.info), Vectorizer(), LogisticRegression(C=1e-4))
    model = EnsembleClassifier([("mine", pipeline)], "mean", cv=2).fit(EPOCHS, y)
    expected = pipeline.fit(EPOCHS.get_data(), y).predict_proba(EPOCHS.get_data())
    np.testing.assert_allclose(model.member_scores(EPOCHS)[:, 0], expected, atol=1e-6)


def test_a_frozen_member_may_know_more_classes():
    labels = np.arange(90) % 3
    table = np.random.default_rng(0).normal(size=(90, 3)) + 2 * np.eye(3)[labels]
    frozen, two = FrozenEstimator(LogisticRegression().fit(table, labels)), labels != 1
    scores = EnsembleClassifier([("old", frozen)]).fit(table[two], labels[two]).member_scores(table)
    expected = frozen.predict_proba(table)[:, [0, 2]]
    np.testing.assert_allclose(scores[:, 0], expected / expected.sum(axis=1, keepdims=True))
