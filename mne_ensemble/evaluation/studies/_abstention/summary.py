"""The summary of the abstention study."""

import pandas as pd

from ...._core.tables import Tables, subject_scores
from ..._tables import with_mean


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
