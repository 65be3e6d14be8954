"""The summary of an evaluation."""

import pandas as pd

from ..._core.tables import Tables, subject_scores
from .._tables import score_name, with_mean
from .additions import addition_sentences, addition_summary
from .findings import result_sentences
from .people_scores import people_tables


def findings(tables: Tables) -> dict[str, list[str]]:
    """Return the sentences with which the report opens, by heading."""
    added = {"What was added": addition_sentences(tables)} if "additions" in tables else {}
    return {"Result": result_sentences(tables), **added}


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
        **(addition_summary(tables) if "additions" in tables else {}),
        **(people_tables(tables) if by_people else {}),
    }
