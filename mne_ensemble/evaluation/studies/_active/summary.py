"""The tables and charts of the active-learning study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._plots.charts import Chart, curve_charts
from ..._tables import Tables, mean_curves, with_mean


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
    table = pd.DataFrame(
        {"mean over the curve, %": 100 * curves.mean(), "final, %": 100 * curves.iloc[-1]}
    )
    table["training time, s"] = loops.groupby("pipeline").mean()
    summary = {"Balanced accuracy, and the time of one run": table.rename_axis("strategy")}
    if "random" in curves:
        needed = queries_needed(results)
        saved = 100 * (1 - needed.div(needed["random"], axis=0)).drop(columns="random")
        summary["Queries needed to reach random sampling's final score"] = needed
        # A strategy that never gets there has saved nothing.
        summary["Queries saved, %"] = with_mean(saved.fillna(0))
    return summary


def charts(tables: Tables) -> Iterator[Chart]:
    """Yield the figures of the report."""
    return curve_charts(tables["results"])
