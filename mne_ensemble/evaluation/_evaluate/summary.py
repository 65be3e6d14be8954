"""The tables and charts of an evaluation."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from .._plots.charts import Chart, PairedChart, member_charts, score_charts
from .._plots.trials import plot_calibration, plot_confusions, plot_scalp_maps
from .._tables import Tables, subject_scores, with_mean
from .answer import answer, score_name

__all__ = ["answer", "charts", "summarize"]

N_MAPS = 3


def summarize(tables: Tables) -> Tables:
    """Return the tables that people read, by title."""
    results = tables["results"]
    title = score_name(results)
    scores = subject_scores(results)
    overall = pd.DataFrame({title: scores.mean(), "SD over subjects": scores.std()})
    others = {
        "score_balanced_accuracy": "Balanced accuracy",
        "calibration_error": "Calibration error",
    }
    for column, name in others.items():
        if column in results:
            overall[name] = subject_scores(results, column).mean()
    overall = 100 * overall
    if "time" in results:
        overall["Fit, s"] = subject_scores(results, "time").mean()
    return {
        f"{title} by subject, %": 100 * with_mean(scores),
        "Overall, %": overall.rename_axis("pipeline"),
    }


def charts(tables: Tables) -> Iterator[Chart | PairedChart]:
    """Yield the figures of the report."""
    results = tables["results"]
    first = results["pipeline"].iloc[0]
    own = {name: t[t["pipeline"] == first] for name, t in tables.items() if "pipeline" in t}
    if len(trials := own.get("predictions", [])):
        caption = "How the test trials of each class were labelled, in %, over all subjects."
        yield Chart(f"Confusions: {first}", 4.5, partial(plot_confusions, trials), caption)
        caption = (
            "How often it is right at each level of confidence, with all classes weighing the "
            "same. Below the diagonal it is too sure."
        )
        yield Chart(f"Calibration: {first}", 4, partial(plot_calibration, trials), caption)
    if len(own.get("patterns", [])) and own["members"]["weight"].notna().any():
        members = own["members"].pivot_table("weight", "member", "subject", "sum").fillna(0)
        weights = members.mean(axis=1).loc[own["patterns"]["member"].unique()].nlargest(N_MAPS)
        caption = (
            "Where the signal of the leading members comes from: the pattern that varies most with "
            "a member's score, common to the subjects. The sign is arbitrary. Opposite signs at "
            "the left and right of the forehead are eye movements."
        )
        draw = partial(plot_scalp_maps, own["patterns"], weights)
        yield Chart(f"Scalp maps: {first}", 3.2, draw, caption)
    yield from score_charts(results, score_name(results), [first])
    if results["pipeline"].nunique() > 1:
        yield PairedChart(results)
    yield from member_charts(tables, "members")
