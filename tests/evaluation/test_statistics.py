import numpy as np
import pandas as pd
import pytest
import scikit_posthocs

from mne_ensemble.evaluation import (
    calibration_error,
    compare_all_pairs,
    compare_with_baseline,
    dunn_test,
    friedman_test,
    paired_tests,
    sign_test,
)
from mne_ensemble.evaluation._statistics import true_hypothesis_counts

SCORES = pd.DataFrame(
    np.random.default_rng(0).normal([0, 0.3, 1, 1.5, 3], 1, (14, 5)), columns=list("abcde")
)


def test_the_sign_test_counts_only_disagreements():
    first, second = [1] * 8 + [0] * 2 + [1, 0] * 9, [0] * 8 + [1] * 2 + [1, 0] * 9
    assert sign_test([1] * 28, first, second, "greater") == pytest.approx(56 / 1024)
    assert sign_test([1] * 28, first, first) == 1


def test_rank_tests_equal_scikit_posthocs():
    ranks, p_value = friedman_test(SCORES)
    assert ranks.idxmin() == "e"
    assert p_value < 1e-4
    theirs = scikit_posthocs.posthoc_siegel_friedman(SCORES)
    for row in compare_with_baseline(SCORES, "a").itertuples():
        assert row.p_adjusted == pytest.approx(min(1, 4 * theirs.loc[row.first, "a"]))


def test_shaffers_factors_are_the_published_ones():
    assert sorted(true_hypothesis_counts(5)) == [0, 1, 2, 3, 4, 6, 10]
    tests = compare_all_pairs(SCORES)
    expected = np.maximum.accumulate(tests["p_value"] * [10, 6, 6, 6, 6, 4, 4, 3, 2, 1])
    np.testing.assert_allclose(tests["p_adjusted"], np.minimum(expected, 1))


def test_dunns_test_equals_scikit_posthocs_with_ties():
    scores = SCORES.round(0)
    theirs = scikit_posthocs.posthoc_dunn(scores.melt(), "value", "variable", p_adjust="fdr_bh")
    for row in dunn_test(scores).itertuples():
        assert row.p_adjusted == pytest.approx(theirs.loc[row.first, row.second])


def test_calibration_error_finds_a_planted_gap():
    rng = np.random.default_rng(0)
    second = rng.random(50_000)
    y = rng.random(50_000) < second
    assert calibration_error(y, np.column_stack([1 - second, second]), [False, True]) < 0.01
    assert calibration_error(
        y, np.eye(2)[(second > 0.5).astype(int)], [False, True]
    ) == pytest.approx(0.25, abs=0.01)


def test_the_paired_test_sees_a_small_steady_lead_that_dunns_misses():
    rng = np.random.default_rng(0)
    scores = pd.DataFrame({"old": rng.uniform(55, 90, 14)})
    scores["new"] = scores["old"] + rng.uniform(2, 4, 14)
    assert dunn_test(scores)["p_value"].item() > 0.2
    assert paired_tests(scores)["p_value"].item() == pytest.approx(2 / 2**14)
