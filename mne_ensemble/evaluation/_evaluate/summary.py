"""The summary of an evaluation."""

import pandas as pd

from ..._core.tables import Tables, subject_scores
from .._tables import score_name, with_mean
from .findings import findings
from .people_scores import people_tables

__all__ = ["findings", "summarize"]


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
        if column in results and name != title:
            overall[name] = subject_scores(results, column).mean()
    overall = 100 * overall
    if "time" in results:
        overall["Fit, s"] = subject_scores(results, "time").mean()
    by_people = "people" in tables or "onset" in tables.get("predictions", ())
    return {
        f"{title} by subject, %": 100 * with_mean(scores),
        "Overall, %": overall.rename_axis("pipeline"),
        **(people_tables(tables) if by_people else {}),
    }
