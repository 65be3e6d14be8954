from itertools import chain, combinations
from math import factorial

import numpy as np
import pytest
from helpers import member_scores
from scipy.optimize import brentq, minimize
from scipy.special import expit

from mne_ensemble import create
from mne_ensemble.combiners import FuzzyMeasure
from mne_ensemble.combiners._choquet import reliability_indices, select_team

PLANTED = FuzzyMeasure(4, {(0,): 0.3, (1,): 0.1, (2,): 0.1, (3,): 0.25, (1, 2): 0.4, (0, 3): -0.15})


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("additivity", [1, 2, None])
def test_learned_measures_are_monotone_and_normalised(seed, additivity):
    rng = np.random.default_rng(seed)
    values = rng.random((60, 5))
    if seed % 2:  # hard and duplicated votes
        values = values.round()[:, [0, 0, 1, 2, 3]]
    measure = FuzzyMeasure.fit(values, values[:, 2] > values[:, 4], additivity=additivity)
    assert measure([]) == 0
    assert measure(range(5)) == pytest.approx(1)
    assert measure.shapley_values().sum() == pytest.approx(1)
    for team in subsets(range(5)):
        assert all(measure([*team, extra]) >= measure(team) - 1e-7 for extra in range(5))


def test_the_integral_is_eq_1():
    for values in np.random.default_rng(0).random((20, 4)).round(1):
        order = np.argsort(values)
        steps = np.diff(values[order], prepend=0)
        expected = sum(step * PLANTED(order[i:]) for i, step in enumerate(steps))
        assert PLANTED.integral([values])[0] == pytest.approx(expected)


def test_an_additive_measure_gives_the_weighted_mean():
    values, weights = np.random.default_rng(0).random((20, 3)), [0.5, 0.3, 0.2]
    measure = FuzzyMeasure(3, {(i,): weight for i, weight in enumerate(weights)})
    np.testing.assert_allclose(measure.integral(values), values @ weights)
    np.testing.assert_allclose(measure.shapley_values(), weights)


def test_interaction_indices_are_eq_3():
    measure = FuzzyMeasure(4, {**PLANTED.masses, (0, 1, 2): 0.05, (0, 1, 2, 3): -0.05})
    for team in list(subsets(range(4)))[1:]:
        expected = 0
        for others in subsets([i for i in range(4) if i not in team]):
            share = factorial(4 - len(others) - len(team)) * factorial(len(others))
            change = sum((-1) ** (len(team) - len(b)) * measure(others + b) for b in subsets(team))
            expected += share / factorial(4 - len(team) + 1) * change
        assert measure.interaction(team) == pytest.approx(expected)


def test_a_planted_measure_and_its_synergy_are_recovered():
    rng = np.random.default_rng(0)
    values = rng.random((3000, 4))
    found = FuzzyMeasure.fit(values, PLANTED.integral(values) + rng.normal(0, 0.02, 3000))
    for team in subsets(range(4)):
        assert found(team) == pytest.approx(PLANTED(team), abs=0.02)
    assert found.interaction([1, 2]) == pytest.approx(0.4, abs=0.02)
    assert found.interaction([0, 3]) == pytest.approx(-0.15, abs=0.02)


def test_the_fit_equals_another_solvers():
    rng = np.random.default_rng(0)
    values = rng.random((50, 3))
    target, teams = values[:, 0] > values[:, 1], list(subsets(range(3)))[1:]

    def measure(masses):
        return FuzzyMeasure(3, dict(zip(teams, masses, strict=True)))

    def gains(masses):
        return [
            measure(masses)([*t, i]) - measure(masses)(t)
            for t in [(), *teams]
            for i in range(3)
            if i not in t
        ]

    def error(fitted):
        return np.mean((fitted.integral(values) - target) ** 2)

    constraints = [{"type": "ineq", "fun": gains}, {"type": "eq", "fun": lambda m: m.sum() - 1}]
    theirs = minimize(
        lambda m: error(measure(m)), np.full(7, 1 / 7), constraints=constraints, tol=1e-12
    )
    assert error(FuzzyMeasure.fit(values, target)) == pytest.approx(theirs.fun, abs=1e-6)


def test_a_failed_solve_is_an_error(monkeypatch):
    import piqp

    monkeypatch.setattr(piqp.SparseSolver, "solve", lambda self: piqp.PIQP_MAX_ITER_REACHED)
    with pytest.raises(RuntimeError, match="MAX_ITER"):
        FuzzyMeasure.fit(np.eye(2), [0, 1])


def test_reliability_indices_solve_eq_7():
    scores = np.array([0.5, 0.4, 0.35, -1.0])
    crossover = brentq(lambda c: expit(20 * (scores - c)).sum() - 1, 0.4, 0.5)
    np.testing.assert_allclose(
        reliability_indices(scores, 20), expit(20 * (scores - crossover)), atol=1e-6
    )
    np.testing.assert_allclose(reliability_indices(np.zeros(4), 20), 0.25)  # no root


def test_algorithm_1_prefers_synergy_to_strength():
    measure = FuzzyMeasure(3, {(0,): 0.4, (1,): 0.35, (2,): 0.05, (0, 2): 0.2})
    assert select_team(measure, 2) == [0, 2]


def test_a_large_bank_is_screened_and_read_by_name():
    scores, y = member_scores([0] * 45 + [2.0, 1.5, 1.5, 1.5], 600)
    names = [f"m{index}" for index in range(49)]
    fusion = create("combiner", "choquet", max_members=6).fit(scores, y, member_names=names)
    assert fusion.importances()[1].idxmax() == "m45"
    np.testing.assert_allclose(fusion.importances().sum(), 1)
    assert list(fusion.interactions(1).index) == fusion.ensembles_[1]
    assert fusion.score(scores, y) > 0.94


def test_scaling_by_trial_leaves_only_hard_votes():
    scores, y = member_scores([1, 1, 1])
    soft, hard = (
        create("combiner", "choquet", scaling="trial").fit(v, y).predict_proba(v)
        for v in (scores, scores.argmax(axis=2))
    )
    np.testing.assert_allclose(soft, hard, atol=1e-6)


def test_sizes_that_cannot_work():
    scores, y = member_scores([1] * 49, 10)
    with pytest.raises(ValueError, match="limits are 12 sources"):
        create("combiner", "choquet", max_members=49).fit(scores, y)
    with pytest.raises(ValueError, match="too large"):
        FuzzyMeasure.fit(np.ones((5, 49)), np.ones(5))
    with pytest.warns(UserWarning, match="that takes 20"):
        create("combiner", "choquet", ensemble_size=6).fit(scores[:, :6], y)
