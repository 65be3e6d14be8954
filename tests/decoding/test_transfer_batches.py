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


@pytest.mark.filterwarnings("ignore:These .* trials seem to be mostly")
@pytest.mark.parametrize("options", [{"effect": 0.8}, {"evoked": True}, {"n_classes": 3}], ids=str)
@pytest.mark.parametrize("n_others", [0, 5])
def test_a_skewed_batch_is_not_much_worse_than_no_alignment(options, n_others):
    sources, (X, y, _) = subjects([1, 2, 3, 4], **options), subjects([5], 150, **options)
    skewed = np.r_[np.flatnonzero(y == 0)[:45], np.flatnonzero(y == 1)[:n_others]]
    aligned, plain = (
        TransferEnsemble(QUICK, sfreq=SFREQ, min_batch=size).fit(*sources) for size in (20, None)
    )
    expected = plain.score(X[skewed], y[skewed]) - 0.1
    assert aligned.score(X[skewed], y[skewed]) > expected > 0.7
    assert (
        aligned.fit(*sources, X_target_unlabeled=X[skewed]).score(X[skewed], y[skewed]) > expected
    )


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
