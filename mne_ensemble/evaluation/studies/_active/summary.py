"""The summary of the active-learning study."""

import numpy as np
import pandas as pd

from ...._core.tables import Tables
from ..._tables import mean_curves, with_mean

LEAST_RISE = 5  # points from the first labels to the last, below which a curve is flat


def queries_needed(results: pd.DataFrame) -> pd.DataFrame:
    """Count the queries until each mean curve reaches random sampling's final score."""
    rows = {}
    for subject, own in results.groupby("subject", sort=False):
        curves = mean_curves(own)
        queries = curves.index - curves.index[0]
        reached = curves >= curves["random"].iloc[-1] - 1e-12
        needed = {
            name: queries[hit.argmax()] if hit.any() else np.nan for name, hit in reached.items()
        }
        # The paper charges random sampling all its queries, though a flat curve gets there sooner.
        rows[subject] = {**needed, "random": queries[-1], "random, first time": needed["random"]}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("subject").astype(float)


def summarize(tables: Tables) -> Tables:
    """Return the tables that people read, by title."""
    results = tables["results"]
    curves = mean_curves(results)
    loops = results.groupby(["pipeline", "subject", "permutation"], sort=False)["time"].sum()
    # Subject by subject, since one with more trials has a longer curve.
    own = [mean_curves(rows) for _, rows in results.groupby("subject")]
    table = pd.DataFrame(
        {
            "mean over the curve, %": 100 * sum(curve.mean() for curve in own) / len(own),
            "final, %": 100 * sum(curve.iloc[-1] for curve in own) / len(own),
        }
    ).loc[curves.columns]
    table["training time, s"] = loops.groupby("pipeline").mean()
    summary = {"Balanced accuracy, and the time of one run": table.rename_axis("strategy")}
    if "random" not in curves:
        return summary
    rises = _rises(results)
    summary["What labels add with random sampling, balanced accuracy, %"] = with_mean(rises)
    steep = rises.index[rises["rise"] >= np.maximum(LEAST_RISE, 2 * rises["standard error"])]
    if len(steep):
        needed = queries_needed(results).loc[steep]
        saved = 100 * (1 - needed.div(needed["random"], axis=0)).drop(columns="random")
        summary["Queries needed to reach random sampling's final score"] = needed
        # A strategy that never gets there has saved nothing.
        summary["Queries saved, %"] = with_mean(saved.fillna(0))
    return summary


def findings(tables: Tables) -> dict[str, list[str]]:
    """Say for whom labels matter too little for any to be saved."""
    results = tables["results"]
    if "random" not in set(results["pipeline"]):
        return {}
    shown = summarize(tables).get("Queries saved, %", pd.DataFrame()).index
    flat = [subject for subject in results["subject"].unique() if subject not in shown]
    if not flat:
        return {}
    sentence = (
        f"The curve is flat for subject {', '.join(flat)}: more labels add less than {LEAST_RISE} "
        "points, or no more than luck. No saving is counted there."
    )
    return {"Flat curves": [sentence]}


def _rises(results: pd.DataFrame) -> pd.DataFrame:
    """Return each subject's first and last score with random sampling, and the whole pool's."""
    rows = {}
    for subject, own in results[results["pipeline"] == "random"].groupby("subject", sort=False):
        curves = 100 * own.pivot_table("score", "permutation", "data_size")
        rise = curves.iloc[:, -1] - curves.iloc[:, 0]
        rows[subject] = {
            "first": curves.iloc[:, 0].mean(),
            "last": curves.iloc[:, -1].mean(),
            "whole pool": 100 * own.get("score_whole_pool", pd.Series(np.nan)).mean(),
            "rise": rise.mean(),
            # Of the draws, and of the one test set, which no number of repeats averages out.
            "standard error": np.hypot(
                np.nan_to_num(rise.sem()), 50 / own["samples_test"].iloc[0] ** 0.5
            ),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("subject")
