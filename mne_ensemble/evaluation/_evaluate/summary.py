"""The tables and charts of an evaluation."""

from collections.abc import Iterator

import pandas as pd

from .._plots.charts import Chart, PairedChart, member_charts, score_charts
from .._tables import Tables, subject_scores, with_mean


def score_name(results: pd.DataFrame) -> str:
    """Say what the ``score`` column measures."""
    metrics = {"score_roc_auc": "ROC AUC", "score_accuracy": "Accuracy"}
    named = (
        name for c, name in metrics.items() if c in results and results[c].equals(results["score"])
    )
    return next(named, "Score")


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
    overall["Fit, s"] = subject_scores(results, "time").mean()
    return {
        f"{title} by subject, %": 100 * with_mean(scores),
        "Overall, %": overall.rename_axis("pipeline"),
    }


def charts(tables: Tables) -> Iterator[Chart | PairedChart]:
    """Yield the figures of the report."""
    results = tables["results"]
    yield from score_charts(results, score_name(results))
    yield from member_charts(tables, "members")
    if results["pipeline"].nunique() > 1:
        yield PairedChart(results)
