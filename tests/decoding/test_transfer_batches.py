"""Batches of any mix of classes, confidence across subjects, and what target labels add."""

import numpy as np
import pytest
from helpers import QUICK, SFREQ, trials
from mne.decoding import GeneralizingEstimator, SlidingEstimator

from mne_ensemble import EnsembleClassifier, TransferEnsemble


def subjects(seeds, n=80, spread=0.1, **options):
    parts = [trials(n, seed=seed, **options) for seed in seeds]
    gains = [np.random.default_rng(seed).lognormal(0, spread, (4, 1)) for seed in seeds]
    X = np.concatenate([X * gain for (X, _), gain in zip(parts, gains, strict=True)])
    return X, np.concatenate([y for _, y in parts]), np.repeat(seeds, n)


@pytest.mark.parametrize("options", [{"effect": 0.8}, {"evoked": True}, {"n_classes": 3}], ids=str)
def test_a_skewed_batch_draws_a_warning_and_either_cure_works(options):
    sources, (X, y, _) = subjects([1, 2, 3, 4], **options), subjects([5], 180, **options)
    skewed = np.r_[np.flatnonzero(y == 0)[:45], np.flatnonzero(y == 1)[:3]]
    model = TransferEnsemble(QUICK, sfreq=SFREQ)
    with pytest.warns(UserWarning, match="mostly of the class '0'"):
        model.fit(*sources, X_target_unlabeled=X[skewed])
    with pytest.warns(UserWarning, match="mostly of the class '0'.*class_mix.*align_to"):
        model.fit(*sources).predict(X[skewed])
    assert model.align_to(X[-42:]).score(X[skewed], y[skewed]) > 0.85
    model.set_params(class_mix=np.bincount(y[skewed], minlength=y.max() + 1))
    assert model.score(X[skewed], y[skewed]) > 0.85
    assert model.fit(*sources, X_target_unlabeled=X[skewed]).score(X[skewed], y[skewed]) > 0.85


def test_no_trial_or_label_more_costs_much():
    sources = subjects([1, 2, 3, 4], 60, 0.6, effect=0.6)
    X, y, _ = subjects([6], 150, 0.6, effect=0.6)
    model = TransferEnsemble(QUICK[:1], sfreq=SFREQ).fit(*sources)

    def in_batches(size):
        parts = np.array_split(X[30:], 120 // size)
        return np.mean(np.concatenate([model.predict(part) for part in parts]) == y[30:])

    by_size = [in_batches(size) for size in (1, 3, 6, 10, 20, 120)]
    assert by_size[0] < 0.75 < 0.93 < by_size[3]
    assert np.diff(by_size).min() > -0.03
    by_labels = []
    for n in (6, 10, 19, 20, 30):
        model.fit(*sources, X_target_labeled=X[:n], y_target_labeled=y[:n])
        by_labels.append(in_batches(10))
    assert min(by_labels) > by_size[3] - 0.04


@pytest.mark.parametrize("align", [True, False])
def test_a_known_target_adapts_to_its_next_day_if_asked(align):
    X, y, _ = subjects([5], 140, effect=0.8)
    model = TransferEnsemble(QUICK[:1], sfreq=SFREQ, align=align)
    model.fit(*subjects([1, 2], effect=0.8), X_target_labeled=X[:40], y_target_labeled=y[:40])
    later = X[40:] * np.c_[[3, 1, 1, 1]]
    assert model.score(later, y[40:]) < 0.7
    assert model.set_params(adapt=True).score(later, y[40:]) > 0.95


def test_a_mixed_batch_of_an_unusual_subject_is_still_aligned(recwarn):
    model = TransferEnsemble(QUICK, sfreq=SFREQ).fit(*subjects([1, 2, 3, 4], effect=0.8))
    X, y, _ = subjects([5], 100, effect=0.8)
    assert model.score(X * np.c_[[1.6, 1, 1, 1]], y) > 0.93
    assert not recwarn


def test_time_points_are_not_pooled():
    X, y = np.random.default_rng(0).normal(size=(160, 4, 3)), np.tile([0, 1], 80)
    X = X + 2 * y[:, None, None] * np.c_[[1, 0, 0, 0]] + [0, 5, -3]
    sliding, general = (
        kind(TransferEnsemble(), scoring="accuracy", verbose=False).fit(X[:80], y[:80])
        for kind in (SlidingEstimator, GeneralizingEstimator)
    )
    np.testing.assert_allclose(
        np.diag(general.score(X[80:], y[80:])), sliding.score(X[80:], y[80:])
    )


def test_unsupervised_combiners_are_as_sure_as_they_are_right():
    model = TransferEnsemble(QUICK, sfreq=SFREQ).fit(*subjects(list(range(8)), 120, effect=0.25))
    targets = [subjects([seed], 300, effect=0.25) for seed in (11, 12, 13)]
    scores = [model.member_scores(X) for X, _, _ in targets]
    y = np.concatenate([y for _, y, _ in targets])
    for name in (
        "arimle",
        "arimle-soft",
        "sml",
        "imle",
        "isml",
        "sml-ovr",
        "dawid-skene",
        "consensus",
    ):
        twin = model.with_combiner(name)
        found = np.concatenate([twin.combine_scores(own) for own in scores])
        assert found.max(axis=1).mean() == pytest.approx(
            np.mean(found.argmax(axis=1) == y), abs=0.05
        ), name


def test_labels_and_sources_together_are_at_least_as_good_as_either():
    sources, (X, y, _) = subjects([1, 2, 3], effect=0.3), subjects([5], 600, effect=0.3)
    X[y == 1, 3] += 3 * np.sin(np.arange(150) * 1.3 + np.arange(300)[:, None])  # its own rhythm
    stages = [(np.arange(n), y[:n]) for n in (0, 20, 200)]
    fits = TransferEnsemble(QUICK, sfreq=SFREQ).staged_fit(*sources, X, stages)
    none, few, many = (
        np.mean(model.combine_scores(scores)[200:].argmax(axis=1) == y[200:])
        for model, scores in fits
    )
    alone = EnsembleClassifier(QUICK, sfreq=SFREQ).fit(X[:200], y[:200]).score(X[200:], y[200:])
    assert few > none - 0.02  # the standard error of one score
    assert many > max(none, alone) + 0.01


@pytest.mark.filterwarnings("ignore:Most members vote alike")
@pytest.mark.parametrize("combiner", ["default", "arimle", "consensus"])
def test_confidence_allows_for_people_who_respond_in_the_opposite_way(combiner):
    X, y, who = subjects([1, 2, 3, 4, 5, 6, 7, 8], 40, effect=0.8)
    new = subjects([9], 40, effect=0.8)[0]
    model = TransferEnsemble(QUICK[:1], combiner, sfreq=SFREQ)
    assert model.fit(X, y, who).predict_proba(new).max(axis=1).mean() > 0.9
    assert 0.6 < model.fit(X, y ^ (who > 6), who).predict_proba(new).max(axis=1).mean() < 0.8
