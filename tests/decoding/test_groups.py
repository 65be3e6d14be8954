"""Groups, overlap and weights reach every inner fold."""

import warnings

import mne
import numpy as np
import pytest
import sklearn
from confounds import recording
from helpers import QUICK, SFREQ, as_epochs, trials
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, ShuffleSplit, TimeSeriesSplit, cross_validate

from mne_ensemble import EnsembleClassifier, Member, TransferEnsemble
from mne_ensemble._core import combining
from mne_ensemble._core.folds import make_folds
from mne_ensemble._core.labels import draw_by_weight
from mne_ensemble._core.overlap import overlapping_pairs
from mne_ensemble.classifiers._ridge import ridge_path
from mne_ensemble.combiners import _nonnegative

X, y = trials(120, effect=0.7)
EVERY_PATH = [
    *QUICK,
    Member(None, None, "psd", "kernel"),
    Member(None, None, "psd", "trees"),
    Member(None, None, "bandpower", "svm"),
    Member((1, 45), None, None, "lines"),
]


def blocks(seed=0):
    """Noise in 20 blocks of one class, each with gains of its own."""
    rng, groups = np.random.default_rng(seed), np.arange(120) // 6
    return (
        rng.normal(size=(120, 8, 150)) * rng.lognormal(0, 0.4, (20, 8, 1))[groups],
        groups % 2,
        groups,
    )


@pytest.mark.parametrize("n_features", [5, 60])
@pytest.mark.parametrize("folds", [None, 3, TimeSeriesSplit(3)])
def test_the_ridges_closed_form_equals_weighted_refits(n_features, folds):
    rng = np.random.default_rng(0)
    table, targets, weights = (
        rng.normal(size=(30, n_features)),
        rng.normal(size=(30, 2)),
        rng.uniform(0.2, 2, 30),
    )
    weights /= weights.mean()
    table, targets = (v - np.average(v, 0, weights) for v in (table, targets))
    given = None if folds is None else make_folds(np.arange(30) % 2, folds)
    held_out = ridge_path(table, targets, np.array([3.0]), given, weights)[1][0]
    for train, test in given or [(np.delete(np.arange(30), i), [i]) for i in range(30)]:
        plain = Ridge(3.0).fit(table[train], targets[train], weights[train]).predict(table[test])
        expected = plain - np.average(targets[train], 0, weights[train])
        np.testing.assert_allclose(held_out[test], expected, atol=1e-8)


def test_groups_keep_every_kind_of_member_honest():
    X, y, groups = blocks()
    model = EnsembleClassifier(EVERY_PATH, sfreq=SFREQ, abstention_cost=0.2)
    assert model.fit(X, y).summary()["score"].max() > 0.85
    leaky = model.predict_or_abstain(blocks(1)[0]).count()
    summary = model.fit(X, y, groups).summary()
    assert summary["score"].max() < 0.75
    assert summary["significant"].sum() <= 1
    assert model.predict_or_abstain(blocks(1)[0]).count() < leaky / 3


def test_the_combiner_and_the_threshold_get_the_groups(monkeypatch):
    seen = []
    for module in (combining, _nonnegative):
        spy = lambda y, *a, m=module, **k: seen.append((m, k["groups"])) or make_folds(y, *a, **k)  # noqa: E731
        monkeypatch.setattr(module, "make_folds", spy)
    X, y, groups = blocks()
    EnsembleClassifier(QUICK[:1], sfreq=SFREQ, abstention_cost=0.2).fit(X, y, groups)
    assert {module for module, _ in seen} == {combining, _nonnegative}
    assert all(set(np.bincount(own)) <= {0, 6} for _, own in seen)


class Spy(ClassifierMixin, BaseEstimator):
    """A member that reads each trial's group from its first value."""

    def fit(self, X, y):
        self.classes_, self.seen_ = np.unique(y), set(X[:, 0])
        return self

    def predict(self, X):
        assert not self.seen_ & set(X[:, 0])
        return self.classes_[np.zeros(len(X), int)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cv", [None, 3, GroupKFold(3)])
def test_groups_are_routed_in_a_nested_cross_validation(cv):
    groups = np.arange(120) // 10
    table = np.column_stack([groups, X[:, 0, 0]])
    with sklearn.config_context(enable_metadata_routing=True):
        model = EnsembleClassifier([("spy", Spy())], cv=cv)
        cross_validate(
            model, table, y, params={"groups": groups}, cv=GroupKFold(2), error_score="raise"
        )


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), ShuffleSplit(3, random_state=0)])
def test_any_splitter_will_do(cv):
    model = EnsembleClassifier(EVERY_PATH, sfreq=SFREQ, cv=cv, abstention_cost=0.3).fit(
        X[:80], y[:80]
    )
    tested = np.unique(np.concatenate([test for _, test in cv.split(X[:80])]))
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(model.oof_scores_[:, 0, 0])), tested)
    assert model.score(X[80:], y[80:]) > 0.9
    assert model.summary()["score"].max() > 0.9


def windows(step, n=60, **options):
    raw = mne.io.RawArray(
        np.random.default_rng(0).normal(size=(3, 9000)),
        mne.create_info(3, 100, "eeg"),
        verbose="error",
    )
    events = np.column_stack([50 + step * np.arange(n), np.zeros(n, int), np.ones(n, int)])
    return mne.Epochs(raw, events, None, -0.2, 0.8, preload=True, verbose="error", **options)


def as_set(pairs):
    return set(map(frozenset, pairs.tolist()))


def test_overlap_is_found_from_the_values_in_any_order_and_with_a_baseline():
    order = np.random.default_rng(0).permutation(60)
    data = windows(40).get_data()[order].astype(np.float32)
    expected = {frozenset((i, i + k)) for k in (1, 2) for i in range(60 - k)}
    assert as_set(order[overlapping_pairs(data)]) == expected
    assert not len(overlapping_pairs(windows(100).get_data()))


def test_overlap_is_found_from_the_events_after_filtering_and_resampling():
    epochs = windows(40).filter(None, 12, method="iir", verbose="error").resample(64)
    with pytest.warns(UserWarning, match="overlap in time"):
        EnsembleClassifier(QUICK[:1]).fit(epochs, np.arange(60) // 6 % 2)


def test_made_up_events_and_harmless_overlap_are_left_alone():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        default = mne.EpochsArray(X, mne.create_info(4, SFREQ, "eeg"), verbose="error")
        EnsembleClassifier(QUICK[:1]).fit(default, np.arange(120) // 10 % 2)
        EnsembleClassifier(QUICK[:1]).fit(windows(40), np.random.default_rng(0).permutation(60) % 2)


@pytest.mark.filterwarnings("ignore:Trials of one class overlap")
def test_on_overlapping_noise_it_is_unsure():
    sure = []
    for seed in range(3, 7):
        epochs, labels = recording("overlapping windows", seed, 120)
        model = EnsembleClassifier().fit(epochs[:80], labels[:80])
        sure.append(model.predict_proba(epochs[80:]).max(axis=1))
    assert np.mean(sure) < 0.62


def test_trials_of_weight_zero_reach_nothing():
    weights, epochs = np.arange(120) % 3 > 0, as_epochs(X, y)
    expected = EnsembleClassifier(QUICK, sfreq=SFREQ).fit(X[weights], y[weights]).predict_proba(X)
    for data in (X, epochs, [epochs[:50], epochs[50:]]):
        model = EnsembleClassifier(QUICK, sfreq=SFREQ).fit(
            data, np.where(weights, y, 7), sample_weight=2 * weights
        )
        np.testing.assert_allclose(model.predict_proba(X), expected, atol=1e-8)


@pytest.mark.parametrize("combiner", ["default", "dswmv"])
def test_light_trials_count_little_in_every_kind_of_member(combiner):
    X, y = trials(160, effect=1.5)
    given, weights = np.r_[y[:40], 1 - y[40:100]], np.r_[np.ones(40), np.full(60, 0.01)]
    model = EnsembleClassifier(EVERY_PATH, combiner, SFREQ).fit(
        X[:100], given, sample_weight=weights
    )
    right = (model.member_scores(X[100:]).argmax(axis=2) == y[100:, None]).mean(axis=0)
    assert right[[0, 3, 4, 5]].min() > 0.85  # members 1 and 2 do not look at the rhythm
    assert right[6] > 0.7  # the line finder; the wrong labels would take it below one half
    assert model.score(X[100:], y[100:]) > 0.9


def test_drawing_by_weight_is_proportional():
    counts = np.bincount(
        draw_by_weight(np.zeros(8), np.array([3, 2, 1, 1, 1, 0, 0, 0.0])), minlength=8
    )
    assert counts.tolist() == [3, 2, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": [1, 2]}, "one entry for each of the 120"),
        ({"sample_weight": -np.ones(120)}, "not negative"),
        ({"sample_weight": np.ones(3)}, r"shape \(120,\)"),
    ],
)
def test_bad_groups_and_weights(arguments, message):
    with pytest.raises(ValueError, match=message):
        EnsembleClassifier(QUICK, sfreq=SFREQ).fit(X, y, **arguments)


def test_subjects_of_one_class_each_are_not_aligned():
    order = np.argsort(y[:80], kind="stable")
    with pytest.warns(UserWarning, match="only one class"):
        model = TransferEnsemble(QUICK, sfreq=SFREQ).fit(X[order], y[order], np.arange(80) // 10)
    assert model.score(X[80::2], y[80::2]) > 0.9
