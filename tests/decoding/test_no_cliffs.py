"""A small change of the input makes a small change of the result."""

import numpy as np
import pytest
from helpers import SFREQ, as_epochs, trials, voters

from mne_ensemble import (
    ActiveLearner,
    EnsembleClassifier,
    EnsembleWarning,
    Member,
    available,
    create,
)
from mne_ensemble._core.overlap import copied_pairs, trial_ids


def probabilities(X, y, X_new):
    return EnsembleClassifier(sfreq=SFREQ).fit(X, y).predict_proba(X_new)[:, 1]


@pytest.mark.parametrize("evoked", [False, True])
def test_the_order_of_trials_and_one_trial_more_change_little(evoked):
    X, y = trials(330, effect=0.5, evoked=evoked, n_times=80)
    orders = np.arange(128), np.arange(129), np.random.default_rng(0).permutation(128)
    first, *others = (probabilities(X[own], y[own], X[130:]) for own in orders)
    assert np.mean((first > 0.5) == y[130:]) > 0.75
    assert all(np.abs(first - other).mean() < 0.05 for other in others)


def test_no_sample_more_changes_a_prior_much():
    banks = [create("bank", "default", shape=(8, n), sfreq=250) for n in range(200, 500)]
    priors = [{member.name: member.prior for member in bank} for bank in banks]
    for before, after in zip(priors, priors[1:], strict=False):
        assert all(abs(before.get(name, 0) - after.get(name, 0)) < 0.05 for name in before | after)


def test_no_sample_more_after_the_event_hides_much_of_the_epoch():
    banks = [create("bank", "default", shape=(8, n), sfreq=250, tmin=-2) for n in range(500, 700)]
    starts = [bank[0].window[0] for bank in banks]
    assert (starts[0], starts[-1]) == (0, 2)
    assert np.abs(np.diff(starts)).max() < 0.04


def test_mains_noise_that_comes_and_goes_is_removed_but_not_a_frequent_stimulus():
    rng, y = np.random.default_rng(0), (np.arange(160) % 8 == 0).astype(int)
    X, hum = rng.normal(size=(160, 3, 256)), np.sin(2 * np.pi * 50 * np.arange(256) / 256)
    members = [Member((40, 60), None, "tangent", "ridge", clean=True)]
    for present, removed in [(np.arange(160) > 80, True), (y == 0, False)]:
        noisy = X + 30 * present[:, None, None] * hum
        model = EnsembleClassifier(members, sfreq=256).fit(noisy, y)
        (rows,) = model.member_features(noisy)
        assert (np.abs(rows[present].mean(0) - rows[~present].mean(0)).max() < 0.3) == removed


def sustained(size, seed):
    rng, y = np.random.default_rng(seed), np.arange(100) % 2
    X = rng.normal(size=(100, 4, 60)) + rng.normal(size=(100, 4, 1))
    X[:, 0] += size * (2 * y[:, None] - 1)
    return X, y


def test_a_stronger_effect_is_decoded_and_a_far_stronger_one_warned_of(recwarn):
    model = EnsembleClassifier(sfreq=SFREQ).fit(*sustained(2.5, 0))
    assert all(model.score(*sustained(size, 1)) > 0.95 for size in (2.5, 5, 8))
    assert not recwarn
    assert model.score(*sustained(12, 1)) > 0.95
    with pytest.warns(EnsembleWarning, match=r"channels \[0\].*offset"):
        model.predict(sustained(100, 1)[0])


def test_a_sample_that_shows_nothing_leaves_no_member_out():
    X, y = trials(1700, effect=0.05, n_times=60)
    bands = (8, 13), (20, 30), (35, 45)
    members = [Member(band, None, "tangent", "ridge", screen=True) for band in bands]
    assert len(EnsembleClassifier(members, sfreq=SFREQ).fit(X, y).members_) == 3


@pytest.mark.parametrize("n", [350, 499, 500])
def test_copies_of_a_poor_voter_count_once_at_any_size(n):
    votes, y = voters([0.6, *[0.85] * 4], n=n)
    votes = votes[:, [0, 0, 0, 0, 0, 1, 2, 3, 4]]
    assert np.mean(create("combiner", "arimle").fit(votes).predict(votes) == y) > 0.9


def test_votes_that_cannot_tell_copies_from_accuracy_draw_a_warning(recwarn):
    votes, y = voters([1, 0.5], n=200)
    bloc = votes[:, [1]] ^ (np.random.default_rng(0).random((200, 4)) < 0.05)
    votes = np.hstack([votes[:, [0] * 5], bloc])
    create("combiner", "arimle").fit(voters([1] * 5 + [0.5] * 4, n=200)[0])
    assert not recwarn
    with pytest.warns(EnsembleWarning, match="pass that member once"):
        assert create("combiner", "arimle").fit(votes).score(votes, y) == 1


def kinds_of_votes():
    rng = np.random.default_rng(0)
    votes, y = voters([0.75] * 8, n=1200)
    fires = rng.random(votes.shape) < np.where(y[:, None] == np.arange(8) % 2, 0.5, 0.08)
    yield votes.astype(float), y
    yield np.where(rng.random(votes.shape) < 0.5, votes, np.nan), y
    yield np.where(fires, np.arange(8) % 2, np.nan), y


# By their definitions these use one voter, or four, or random weights.
UNLIKE_MAJORITY = {"select-best", "choquet", "rwv"}
SUPERVISED = [n for n in available("combiner") if getattr(create("combiner", n), "supervised", 1)]


@pytest.mark.parametrize("name", sorted(set(SUPERVISED) - UNLIKE_MAJORITY))
def test_no_combiner_with_labels_falls_far_below_the_majority(name):
    for kind, (votes, y) in enumerate(kinds_of_votes()):
        own, majority = (
            create("combiner", one).fit(votes[:600], y[:600]).score(votes[600:], y[600:])
            for one in (name, "mv")
        )
        assert own > majority - 0.07, kind


@pytest.mark.parametrize("shape", [(6,), (4, 4), (3, 50)])
@pytest.mark.parametrize("unit", [1e-12, 1.0])
@pytest.mark.parametrize("offset", [0, 1000])
def test_a_trial_is_recognised_after_rounding(shape, unit, offset):
    X = unit * (np.random.default_rng(0).normal(size=(300, *shape)) + offset)
    ids = trial_ids(np.concatenate([X, X[:50].astype(np.float32)]))
    assert len(set(ids[:300])) == 300
    assert ids[300:].tolist() == ids[:50].tolist()


def test_rows_that_are_equal_by_chance_are_no_copies():
    assert not len(copied_pairs(np.random.default_rng(0).integers(3, size=(200, 4))))


@pytest.mark.parametrize("form", [lambda X: X @ X.mT, lambda X: X[:, :, :6].reshape(len(X), -1)])
def test_oversampled_noise_does_not_look_decodable(form):
    rng, y = np.random.default_rng(0), (np.arange(160) % 8 == 0).astype(int)
    drawn = np.r_[np.arange(160), rng.choice(np.flatnonzero(y), 120)]
    with pytest.warns(EnsembleWarning, match="copies"):
        model = EnsembleClassifier().fit(form(rng.normal(size=(160, 12, 64)))[drawn], y[drawn])
    assert model.summary()["score"].max() < 0.68


def test_a_learner_knows_its_trials_in_another_unit_and_precision():
    X, y = trials(60)
    learner = ActiveLearner().fit(as_epochs(X[:40], y[:40]), y[:40])
    assert sorted(learner.query(X.astype(np.float32), 60)) == list(range(40, 60))


def test_a_quantity_as_labels_draws_a_warning():
    with pytest.warns(EnsembleWarning, match="may be a quantity"):
        EnsembleClassifier(combiner="mean").fit(
            trials(30)[0][:, 0, :3], 300 + np.arange(30) * 7 // 8
        )
