"""The tables and charts of the abstention study."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ..._plots.charts import Chart, score_charts
from ..._tables import Tables, subject_scores, with_mean
from .plots import plot_importances, plot_interactions, plot_risk_coverage


def _gains(results: pd.DataFrame) -> pd.DataFrame:
    """Build table 1 of Cavrini et al., with a column a subject."""
    scores = subject_scores(results)
    roles = results.groupby("pipeline")["role"].first()
    gains = {}
    for fusion in scores.columns[roles[scores.columns] == "fusion"]:
        for trivial in scores.columns[roles[scores.columns] == "baseline"]:
            gains[f"{fusion} over {trivial}"] = scores[fusion] - scores[trivial]
        for role in ("member", "abstaining member"):
            members = scores.loc[:, roles[scores.columns] == role]
            gains[f"{fusion} over the average {role}"] = scores[fusion] - members.mean(axis=1)
            gains[f"{fusion} over the best {role}"] = scores[fusion] - members.max(axis=1)
    return 100 * with_mean(scores.assign(**gains)).T.rename_axis(index="method", columns=None)


def summarize(tables: Tables) -> Tables:
    """Return the tables that people read, by title."""
    results = tables["results"]
    methods = results[results["role"] != "member"].groupby("pipeline", sort=False)
    errors = methods[["coverage", "error_answered", "error_all", "balanced_accuracy"]].mean()
    summary = {
        "Weighted accuracy on single trials, %, and gains in points": _gains(results),
        "Errors, %": 100 * errors,
    }
    if "speller" in tables:
        speller = tables["speller"]
        summary["Weighted accuracy on rows and columns, over all repetition counts, %"] = _gains(
            speller
        )
        fused = speller[speller["role"] == "fusion"].groupby(
            ["pipeline", "repetitions"], sort=False
        )
        columns = ["coverage", "error_answered", "error_all", "characters_right"]
        summary["The speller by repetitions, %"] = (100 * fused[columns].mean()).reset_index(1)
    return summary


def charts(tables: Tables) -> Iterator[Chart]:
    """Yield the figures of the report."""
    results = tables["results"]
    fusions = (
        results.loc[results["role"].isin(["fusion", "baseline"]), "pipeline"].unique().tolist()
    )
    yield from score_charts(results, "Weighted accuracy", fusions)
    yield Chart(
        "Risk against coverage",
        4,
        partial(plot_risk_coverage, tables["risk_coverage"]),
        "The error rate when only the most confident trials are answered. Grey lines are members.",
    )
    if "importances" in tables:
        yield Chart(
            "Shapley values",
            4,
            partial(plot_importances, tables["importances"]),
            "Each member's mean contribution to the fuzzy measure of each class.",
        )
    if "interactions" in tables:
        for label, rows in tables["interactions"].groupby("label"):
            yield Chart(
                f"Interactions: {label}",
                4.5,
                partial(plot_interactions, rows),
                "Red pairs of members are worth more together than apart, and blue ones less.",
            )
