"""DSWMV, ARIMLE and Choquet fusion, step by step against plain computations."""

import numpy as np
import pytest
from helpers import member_scores, voters
from scipy import stats
from scipy.special import logit
from sklearn.metrics import balanced_accuracy_score

from mne_ensemble import create
from mne_ensemble.combiners import FuzzyMeasure


def with_recalls(hits, sizes):
    """Two-class votes, in which each member is right on so many trials of each class."""
    y = np.repeat([0, 1], sizes)
    place = np.concatenate([np.arange(size) for size in sizes])
    return np.column_stack([np.where(place < np.array(own)[y], y, 1 - y) for own in hits]), y


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3])
def test_dswmv_keeps_the_members_that_pass_eq_2_1_3(alpha):
    hits = np.array([(162, 18), (126, 12), (99, 11), (90, 12), (90, 9)])
    votes, y = with_recalls(hits, (180, 20))
    deviation = np.sqrt(0.25 / 180 + 0.25 / 20) / 2
    passes = stats.norm.sf((hits / [180, 20]).mean(axis=1), 0.5, deviation) < alpha
    weights = create("combiner", "dswmv", alpha=alpha).fit(votes, y).weights_
    np.testing.assert_array_equal(weights != 0, passes)


@pytest.mark.parametrize("copies", [1, 3])
def test_the_prior_joins_the_vote_as_in_eq_2_3_1(copies):
    votes, y = voters([0.85, 0.75, 0.7, 0.65], rate=0.15)
    votes = np.repeat(votes, copies, axis=1)
    weights = logit([balanced_accuracy_score(y, column) for column in votes.T])
    expected = (2 * votes - 1) @ weights + logit(y.mean()) > 0
    found = create("combiner", "wmv", priors="empirical").fit(votes, y).predict(votes)
    np.testing.assert_array_equal(found, expected)


def test_arimle_starts_from_the_vote_of_eq_12():
    votes, _ = voters([0.95, 0.8, 0.65, 0.6, 0.55, 0.25], n=5000)
    accuracy = create("accuracy", "agreement").fit(votes).accuracy_
    assert accuracy[-1] == pytest.approx(0.25, abs=0.03)
    found = create("combiner", "arimle", em=False).fit(votes).predict(votes)
    np.testing.assert_array_equal(found, (2 * votes - 1) @ (2 * accuracy - 1) > 0)


@pytest.mark.parametrize("n_rounds", [1, 2, 3])
def test_arimles_rounds_equal_a_plain_loop(n_rounds):
    recalls = [0.95, 0.9, 0.7, 0.65, 0.6, 0.6, 0.55]
    votes, _ = voters(recalls, recalls[::-1], n=1500, rate=0.3)  # each round raises the likelihood
    accuracy = create("accuracy", "agreement").fit(votes).accuracy_
    odds = (2 * votes - 1) @ (2 * accuracy - 1)
    for _ in range(n_rounds):
        likelihoods = []
        for side in (odds <= 0, odds > 0):
            says_one = (votes[side].sum(axis=0) + 0.5) / (side.sum() + 1)
            likelihoods.append(np.where(votes, says_one, 1 - says_one).prod(axis=1))
        odds = np.log(likelihoods[1] / likelihoods[0])
    found = create("combiner", "arimle", max_iter=n_rounds).fit(votes).predict_proba(votes)
    np.testing.assert_allclose(logit(found[:, 1]), odds, atol=1e-4)


def test_isml_is_the_likelihood_under_both_estimated_recalls():
    votes, _ = voters([0.95, 0.6, 0.9, 0.65, 0.8], [0.6, 0.95, 0.7, 0.9, 0.55], rate=0.3)
    estimate = create("accuracy", "imbalance").fit(votes)

    class Recalls:
        def fit(self, votes):
            self.sensitivity_, self.specificity_ = estimate.sensitivity_, estimate.specificity_
            self.accuracy_ = estimate.accuracy_
            return self

    one = np.where(votes, estimate.sensitivity_, 1 - estimate.sensitivity_).prod(axis=1)
    zero = np.where(votes, 1 - estimate.specificity_, estimate.specificity_).prod(axis=1)
    for accuracy in ("imbalance", Recalls()):
        found = create("combiner", "isml", accuracy=accuracy).fit(votes).predict_proba(votes)
        np.testing.assert_allclose(found[:, 1], one / (one + zero), atol=1e-4)


def test_a_sample_weight_counts_like_repeated_trials():
    rng = np.random.default_rng(0)
    values, target = rng.random((40, 3)), rng.random(40)
    repeats = rng.integers(0, 6, 40)
    weighted = FuzzyMeasure.fit(values, target, sample_weight=repeats)
    repeated = FuzzyMeasure.fit(np.repeat(values, repeats, axis=0), np.repeat(target, repeats))
    np.testing.assert_allclose(weighted.integral(values), repeated.integral(values), atol=1e-4)


def test_balanced_choquet_fusion_equals_a_fit_on_equal_classes():
    scores, y = member_scores([1.0, 0.8, 0.6, 0.5], 400)
    rare, frequent = np.flatnonzero(y == 1)[:40], np.flatnonzero(y == 0)
    uneven, even = np.append(frequent, rare), np.append(frequent, np.tile(rare, 5))
    balanced, expected = (
        create("combiner", "choquet", balanced=flag).fit(scores[rows], y[rows])
        for flag, rows in [(True, uneven), (False, even)]
    )
    np.testing.assert_allclose(
        balanced.predict_proba(scores), expected.predict_proba(scores), atol=1e-3
    )


def test_each_class_gets_the_pair_that_recognises_it_together():
    """A pair never misses its class and errs on different trials, so its minimum is perfect."""
    rng, y = np.random.default_rng(0), np.arange(900) % 3
    columns = [np.where(rng.random(900) < 0.7, y, rng.integers(3, size=900))]
    for label in (0, 1):
        turn = rng.random(900)
        for errs in (turn < 0.3, turn > 0.7):
            columns.append(np.where((y == label) | errs, label, 2))
    votes = np.column_stack(columns)
    fusion = create("combiner", "choquet", ensemble_size=2).fit(votes, y)
    assert [set(fusion.ensembles_[label]) for label in (0, 1)] == [{"1", "2"}, {"3", "4"}]
    assert fusion.score(votes[y < 2], y[y < 2]) > 0.99


def test_choquet_fusion_scales_a_trial_by_the_training_range():
    scores, y = member_scores([1.0, 0.8, 0.6], 200)
    fusion = create("combiner", "choquet").fit(scores[20:], y[20:])
    one_by_one = np.vstack([fusion.predict_proba(trial[None]) for trial in scores[:20]])
    np.testing.assert_allclose(one_by_one, fusion.predict_proba(scores)[:20], atol=1e-9)
