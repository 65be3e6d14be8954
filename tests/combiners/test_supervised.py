"""Karch's worked examples, and the modern combiners."""

from itertools import combinations, product

import numpy as np
import pytest
from helpers import member_scores, voters
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, mutual_info_score, roc_auc_score
from sklearn.naive_bayes import CategoricalNB

from mne_ensemble import create
from mne_ensemble.datasets import simulate_votes
from mne_ensemble.evaluation import calibration_error, chance_p_value


def population(accuracies, scale):
    """Every pattern of right and wrong, as often as independence says, for both classes."""
    patterns = np.array(list(product([True, False], repeat=len(accuracies))))
    counts = np.where(patterns, accuracies, 1 - np.array(accuracies)).prod(axis=1) * scale
    right = np.repeat(patterns, counts.round().astype(int), axis=0)
    return np.vstack([right, ~right]).astype(int), np.repeat([1, 0], len(right))


def test_examples_23_and_25():
    votes, y = population([0.4, 0.4, 0.65], 500)
    assert create("combiner", "mv").fit(votes).score(votes, y) == pytest.approx(0.472)
    weighted = create("combiner", "wmv").fit(votes, y)
    np.testing.assert_allclose(weighted.weights_, [-0.4055, -0.4055, 0.6190], atol=1e-4)
    assert weighted.score(votes, y) == pytest.approx(0.672)


@pytest.mark.parametrize(
    ("p", "n_members", "expected"),
    [
        (0.45, 7, 0.3917),
        (0.55, 7, 0.6083),
        (0.45, 15, 0.3465),
        (0.55, 51, 0.7641),
        (0.55, 301, 0.9591),
    ],
)
def test_table_2_2(p, n_members, expected):
    n_right = np.arange(n_members + 1)
    votes = (np.arange(n_members) < n_right[:, None]).astype(int)
    right = create("combiner", "mv").fit(votes).predict(votes) == 1
    assert stats.binom.pmf(n_right, n_members, p) @ right == pytest.approx(expected, abs=1e-4)


def test_theorems_34_and_35():
    votes, y = population([0.7, 0.8, 0.8], 1000)
    votes = votes[:, [0, 0, 0, 0, 0, 1, 2]]
    assert create("combiner", "wmv").fit(votes, y).score(votes, y) == pytest.approx(0.7)
    for name in ("dwmv", "dswmv", "fab"):
        assert create("combiner", name).fit(votes, y).score(votes, y) == pytest.approx(0.864)


@pytest.mark.parametrize("normalized", [False, True])
def test_dswmv_equals_its_formula_for_three_classes(normalized):
    scores, y = member_scores([2, 1, 1, 0], 200, 3)
    votes = scores.argmax(axis=2)[:, [0, 0, 1, 2, 3]]
    bits = np.array([[mutual_info_score(a, b) for a in votes.T] for b in votes.T]) / np.log(2)
    if normalized:
        bits = bits / np.minimum.outer(np.diag(bits), np.diag(bits))
    accuracy = np.array([balanced_accuracy_score(y, column) for column in votes.T])
    expected = np.log(2 * accuracy / (1 - accuracy)) / (1 + bits.sum(axis=1) - np.diag(bits))
    expected[-1] = 0  # it guesses
    found = create("combiner", "dswmv", normalized=normalized).fit(votes, y).weights_
    np.testing.assert_allclose(found, expected)


def test_the_chance_test_has_its_level():
    rng, counts = np.random.default_rng(0), np.array([300, 60, 100])
    guesses = (rng.binomial(counts, 1 / 3, (20000, 3)) / counts).mean(axis=1)
    assert np.mean(chance_p_value(guesses, counts) < 0.05) == pytest.approx(0.05, abs=0.007)


def test_without_a_significant_member_the_best_decides():
    votes, y = population([0.5, 0.6, 0.5], 20)
    for name in ("smv", "dswmv"):
        np.testing.assert_array_equal(
            create("combiner", name).fit(votes, y).predict(votes), votes[:, 1]
        )


def test_harmonic_weights_follow_the_ranks():
    votes, y = population([0.6, 0.9, 0.7, 0.7], 10000)
    weights = create("combiner", "hswv").fit(votes, y).weights_
    np.testing.assert_allclose(weights, [1 / 4, 1, 5 / 12, 5 / 12])


def test_priors_trade_balanced_accuracy_for_accuracy():
    votes, y = voters([0.7] * 5, rate=0.1)
    balanced, plain = (
        create("combiner", "wmv", priors=p).fit(votes, y) for p in ("balanced", "empirical")
    )
    assert plain.score(votes, y) > balanced.score(votes, y) + 0.05


def test_soft_votes_rank_trials_better():
    scores, y = member_scores([0.8, 0.8, 0.8], 3000)
    hard, soft = (create("combiner", "dswmv", soft=s).fit(scores, y) for s in (False, True))
    assert soft.score(scores, y) > hard.score(scores, y) + 0.01


def test_bayes_equals_categorical_naive_bayes():
    scores, y = member_scores([2, 1, 1], 200, 3)
    votes = scores.argmax(axis=2)
    expected = CategoricalNB(alpha=1 / 3, fit_prior=False).fit(votes, y).predict_proba(votes)
    np.testing.assert_allclose(
        create("combiner", "bayes").fit(votes, y).predict_proba(votes), expected, atol=1e-5
    )


def test_itc_equals_a_brute_force_search():
    votes, y = voters([0.9, 0.8, 0.75, 0.7, 0.65, 0.6], n=300)

    def score(team):
        accuracy = np.mean([mutual_info_score(votes[:, i], y) for i in team]) / np.log(2)
        shared = np.mean([mutual_info_score(*votes[:, pair].T) for pair in combinations(team, 2)])
        return (1 + accuracy) ** 3 / shared

    best = max(((0, *pair) for pair in combinations(range(1, 6), 2)), key=score)
    assert (
        tuple(np.flatnonzero(create("combiner", "itc", n_members=3).fit(votes, y).weights_)) == best
    )


def test_greedy_selection_equals_a_plain_loop():
    scores, y = member_scores([2, 1.5, 1, 0], 200)
    team, losses = [], []
    for _ in range(12):
        errors = [
            ((scores[:, [*team, m]].mean(axis=1) - np.eye(2)[y]) ** 2).sum() for m in range(4)
        ]
        team.append(np.argmin(errors))
        losses.append(min(errors))
    kept = team[: np.argmin(np.round(losses, 9)) + 1]
    weights = create("combiner", "greedy", n_rounds=12).fit(scores, y).weights_
    np.testing.assert_allclose(weights, np.bincount(kept, minlength=4) / len(kept))


def test_the_default_finds_the_signal_and_trusts_nobody_negatively():
    scores, y = member_scores([1.0, 1.0, -1.0, *[0] * 15], 4000)
    combiner = create("combiner", "default").fit(scores[:1000], y[:1000])
    assert combiner.weights_[2] == 0
    assert combiner.weights_[:2].sum() > 0.85
    probabilities = combiner.predict_proba(scores[1000:])
    assert roc_auc_score(y[1000:], probabilities[:, 1]) > 0.91  # the optimum is 0.921
    assert calibration_error(y[1000:], probabilities, [0, 1]) < 0.03


def test_priors_matter_only_while_trials_are_few():
    shares = []
    for n in (30, 3000):
        scores, y = member_scores([1.0], n)
        twins = np.repeat(scores, 2, axis=1)
        for label in (0, 1):  # the same scores, on other trials of the class
            twins[y == label, 1] = scores[y == label, 0][::-1]
        shares.append(
            create("combiner", "default").fit(twins, y, member_priors=[1, 0.1]).weights_[1]
        )
    assert shares[0] < 0.3
    assert shares[1] > 0.45


@pytest.mark.parametrize(
    ("name", "scenario", "published"),
    [
        ("mv", "noise", 75.25),
        ("wmv", "doubles", 86.79),
        ("dswmv", "all", 92.66),
        ("stlrlda", "all", 93.41),
    ],
)
def test_cells_of_table_4_1(name, scenario, published):
    scores = []
    for seed in range(40):
        votes, y = simulate_votes(scenario, random_state=seed)
        test = np.arange(len(y)) % 10 == 0
        scores.append(
            create("combiner", name).fit(votes[~test], y[~test]).score(votes[test], y[test])
        )
    assert 100 * np.mean(scores) == pytest.approx(published, abs=1.5)
