"""Tests for comparing methods: on one data set, and by their ranks over many."""

from functools import cache
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core.options import check_choice
from .._core.types import Array


def sign_test(y_true: Any, first: Any, second: Any, alternative: str = "two-sided") -> float:
    """Compare two classifiers on the trials where just one of them is right (Salzberg 1997).

    Parameters
    ----------
    y_true, first, second : array-like, shape (n_trials,)
        The true labels, and the two classifiers' predictions.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        With ``"greater"``, that the first is the better.

    Returns
    -------
    p_value : float
        From the exact binomial test.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """
    right = [np.asarray(labels) == np.asarray(y_true) for labels in (first, second)]
    wins, n_split = int((right[0] & ~right[1]).sum()), int((right[0] != right[1]).sum())
    return float(stats.binomtest(wins, n_split, alternative=alternative).pvalue) if n_split else 1.0


def friedman_test(scores: pd.DataFrame) -> tuple[pd.Series, float]:
    """Rank the methods within each data set, and test whether their mean ranks differ.

    Parameters
    ----------
    scores : DataFrame, shape (n_data_sets, n_methods)
        Higher is better. A subject counts as a data set.

    Returns
    -------
    ranks : Series, shape (n_methods,)
        Mean ranks, with 1 for the best as in Demšar (2006). Karch counts the other way.
    p_value : float
        Friedman's. It is NaN for fewer than three methods, or two data sets.

    References
    ----------
    Demšar (2006). Statistical comparisons of classifiers over multiple data sets. Journal of
    Machine Learning Research 7, 1-30.
    """
    if scores.isna().any(axis=None):
        raise ValueError("Every method needs a score on every data set. Drop the incomplete rows.")
    ranks = scores.rank(axis=1, ascending=False).mean()
    if scores.shape[1] < 3 or len(scores) < 2:
        return ranks, float("nan")
    if (scores.nunique(axis=1) == 1).all():
        return ranks, 1.0
    return ranks, float(stats.friedmanchisquare(*scores.to_numpy().T).pvalue)


def compare_with_baseline(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Test each method's Friedman rank against one baseline's, with Bonferroni's correction.

    Parameters
    ----------
    scores : DataFrame, shape (n_data_sets, n_methods)
        Higher is better.
    baseline : str
        One of its columns.

    Returns
    -------
    tests : DataFrame, shape (n_methods - 1, 5)
        ``first``, ``second`` (the baseline), ``z`` (positive if the first is better), and the
        two-sided ``p_value`` and ``p_adjusted``.

    References
    ----------
    Demšar (2006). Statistical comparisons of classifiers over multiple data sets. Journal of
    Machine Learning Research 7, 1-30.
    """
    check_choice("baseline", baseline, list(scores.columns))
    tests = _rank_tests(scores, [(name, baseline) for name in scores.columns if name != baseline])
    return tests.assign(p_adjusted=np.minimum(tests["p_value"] * len(tests), 1))


def compare_all_pairs(scores: pd.DataFrame) -> pd.DataFrame:
    """Test every pair's Friedman ranks, with Shaffer's static procedure.

    Parameters
    ----------
    scores : DataFrame, shape (n_data_sets, n_methods)
        Higher is better.

    Returns
    -------
    tests : DataFrame, shape (n_pairs, 5)
        The columns of :func:`compare_with_baseline`, by rising p-value.

    References
    ----------
    Shaffer (1986). Modified sequentially rejective multiple test procedures. Journal of the
    American Statistical Association 81(395), 826-831.
    """
    tests = _rank_tests(scores, list(combinations(scores.columns, 2)))
    tests = tests.sort_values("p_value", kind="stable", ignore_index=True)
    possible = np.array(sorted(true_hypothesis_counts(scores.shape[1])))
    factors = possible[possible.searchsorted(np.arange(len(tests), 0, -1), side="right") - 1]
    adjusted = np.maximum.accumulate(tests["p_value"].to_numpy() * factors)
    return tests.assign(p_adjusted=np.minimum(adjusted, 1))


def dunn_test(scores: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of methods by Dunn's (1964) pooled ranks, at a false discovery rate.

    Parameters
    ----------
    scores : DataFrame, shape (n_samples, n_methods)
        Higher is better. NaN is left out.

    Returns
    -------
    tests : DataFrame, shape (n_pairs, 5)
        The columns of :func:`compare_with_baseline`, adjusted after Benjamini and Hochberg.

    References
    ----------
    Dunn (1964). Multiple comparisons using rank sums. Technometrics 6.

    Benjamini and Hochberg (1995). Controlling the false discovery rate. Journal of the Royal
    Statistical Society B 57, 289-300.
    """
    scores = scores.dropna(axis=1, how="all")
    values = scores.to_numpy(dtype=float)
    ranks = stats.rankdata(values, nan_policy="omit").reshape(values.shape)
    means, sizes = pd.DataFrame(ranks, columns=scores.columns).mean(), scores.count()
    variance = np.nanvar(ranks, ddof=1)  # this carries the correction for ties
    pairs = list(combinations(scores.columns, 2))
    errors = np.sqrt([variance * (1 / sizes[a] + 1 / sizes[b]) for a, b in pairs])
    tests = _z_tests(pairs, np.array([means[a] - means[b] for a, b in pairs]) / (errors + 1e-300))
    return tests.assign(p_adjusted=stats.false_discovery_control(tests["p_value"]))


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of methods by Wilcoxon's signed ranks, at a false discovery rate.

    Unlike :func:`dunn_test` it compares within each subject, so a small steady lead is not lost
    among the subjects' differences.

    Parameters
    ----------
    scores : DataFrame, shape (n_subjects, n_methods)
        Higher is better. A subject that lacks one of a pair's scores is left out of that pair.

    Returns
    -------
    tests : DataFrame, shape (n_pairs, 5)
        ``first``, ``second``, the first's mean ``lead``, and the two-sided ``p_value`` and
        ``p_adjusted``, after Benjamini and Hochberg.

    References
    ----------
    Demšar (2006). Statistical comparisons of classifiers over multiple data sets. Journal of
    Machine Learning Research 7, 1-30.

    Benjamini and Hochberg (1995). Controlling the false discovery rate. Journal of the Royal
    Statistical Society B 57, 289-300.
    """
    rows = []
    for first, second in combinations(scores.dropna(axis=1, how="all").columns, 2):
        lead = (scores[first] - scores[second]).dropna().round(12)
        differing = lead[lead != 0]
        p_value = stats.wilcoxon(differing).pvalue if len(differing) else 1.0
        rows.append((first, second, lead.mean(), p_value))
    tests = pd.DataFrame(rows, columns=["first", "second", "lead", "p_value"])
    return tests.assign(p_adjusted=stats.false_discovery_control(tests["p_value"]))


@cache
def true_hypothesis_counts(n_methods: int) -> frozenset[int]:
    """Return how many pairs of methods can be equal at the same time (Shaffer 1986)."""
    if n_methods < 2:
        return frozenset({0})
    return frozenset(
        comb(size, 2) + rest
        for size in range(1, n_methods + 1)
        for rest in true_hypothesis_counts(n_methods - size)
    )


def _rank_tests(scores: pd.DataFrame, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    ranks, (n_sets, n_methods) = friedman_test(scores)[0], scores.shape
    error = np.sqrt(n_methods * (n_methods + 1) / (6 * n_sets))
    return _z_tests(pairs, np.array([ranks[b] - ranks[a] for a, b in pairs]) / error)


def _z_tests(pairs: list[tuple[str, str]], z: Array) -> pd.DataFrame:
    tests = pd.DataFrame(pairs, columns=["first", "second"])
    return tests.assign(z=z, p_value=2 * stats.norm.sf(np.abs(z)))
