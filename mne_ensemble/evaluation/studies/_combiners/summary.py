"""The summary of the combiner study."""

import numpy as np
import pandas as pd

from ...._core.tables import Tables, subject_scores
from ..._statistics import compare_all_pairs, compare_with_baseline, friedman_test


def summarize(tables: Tables) -> Tables:
    """Return the tables that people read, by title."""
    scores = subject_scores(tables["results"]).dropna()
    ranks, p_value = friedman_test(scores)
    table = pd.DataFrame({"mean, %": 100 * scores.mean(), "SD": 100 * scores.std(), "rank": ranks})
    for baseline in ("ORACLE", "CONCAT", "select-best"):
        if baseline in scores and len(scores) > 1:
            tests = compare_with_baseline(scores, baseline).set_index("first")
            table[f"p vs {baseline}"] = tests["p_adjusted"]
    results = tables["results"]
    if "p_chance_adjusted" in results:
        above = (results["p_chance_adjusted"] < 0.05).groupby(results["pipeline"]).sum()
        table["sessions above chance"] = above
    table = table.sort_values("mean, %", ascending=False).rename_axis("combiner")
    friedman = "" if np.isnan(p_value) else f"Friedman p = {p_value:.2g}; "
    summary = {f"Balanced accuracy ({friedman}Bonferroni against the baselines)": table}
    members = tables["members"].assign(above=tables["members"]["p_chance"] < 0.05)
    sessions = members.groupby(["subject", "session"])
    figures = {
        "members": sessions.size().mean(),
        "above chance, uncorrected": sessions["above"].sum().mean(),
        "expected by luck": 0.05 * sessions.size().mean(),
        "disagreement, %": 100 * results["disagreement"].mean(),
    }
    summary["The bank, in the mean over sessions"] = pd.DataFrame(figures, ["bank"]).rename_axis("")
    pairs = compare_all_pairs(scores)
    if len(scores) > 1 and (pairs["p_adjusted"] < 0.05).any():
        summary["Pairs that differ (Shaffer)"] = pairs[pairs["p_adjusted"] < 0.05].set_index(
            "first"
        )
    return summary
