"""Tables that studies share: learning curves, and means over folds."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.diagnostics import disagreement
from .._core.predictions import Predictions
from .._core.tables import Tables
from .._core.types import Array

BY_SUBJECT = "Subjects named right"
MEASURES = {
    "score_subject": BY_SUBJECT,
    "score_roc_auc": "ROC AUC",
    "score_accuracy": "Accuracy",
    "score_balanced_accuracy": "Balanced accuracy",
}


def score_name(results: pd.DataFrame) -> str:
    """Say what the ``score`` column measures, from the first column that equals it."""
    same = (c for c in MEASURES if c in results and results[c].equals(results["score"]))
    return MEASURES.get(next(same, ""), "Score")


def mean_curves(results: pd.DataFrame) -> pd.DataFrame:
    """Average learning curves over subjects and repeats: a row a size, a column a pipeline."""
    curves = results.pivot_table("score", "data_size", "pipeline", sort=False).sort_index()
    return curves.rename_axis(index="labels", columns=None)


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    """Append a row of the columns' means."""
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis(table.index.name)


def pairwise_disagreement(names: list[str], scores: Array, codes: Array) -> pd.DataFrame:
    """Return a row for each pair of members, with their disagreement on these trials."""
    matrix = disagreement(Predictions.read(scores), codes)
    first, second = np.triu_indices(len(names), 1)
    labels = np.array(names)
    return pd.DataFrame(
        {"first": labels[first], "second": labels[second], "disagreement": matrix[first, second]}
    )


def fold_means(tables: list[pd.DataFrame], **columns: Any) -> pd.DataFrame:
    """Average the numbers of rows whose texts agree, and put constant columns in front."""
    if not any(len(table) for table in tables):
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)
    keys = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    groups = table.groupby(keys, sort=False)
    means = groups.mean()
    if "weight" in means:  # a member that a fold left out had no weight there
        means["weight"] *= groups.size() / groups.size().max()
    means = means.reset_index()
    return means.assign(**columns)[[*columns, *means.columns]]


def as_records(tables: Tables) -> dict[str, Any]:
    """Turn tables into plain data, without rounding."""
    return {name: table.to_dict("list") for name, table in tables.items() if len(table)}
