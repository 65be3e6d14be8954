"""Tables that studies share: scores by subject, and what fitted ensembles learned."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.diagnostics import disagreement
from .._core.predictions import Predictions
from .._core.types import Array

Tables = dict[str, pd.DataFrame]


def subject_scores(results: pd.DataFrame, value: str = "score") -> pd.DataFrame:
    """Average over sessions and repeats: a row a subject, a column a pipeline."""
    table = results.pivot_table(value, "subject", "pipeline", sort=False, dropna=False)
    return table.rename_axis(columns=None)


def mean_curves(results: pd.DataFrame) -> pd.DataFrame:
    """Average learning curves over subjects and repeats: a row a size, a column a pipeline."""
    curves = results.pivot_table("score", "data_size", "pipeline", sort=False).sort_index()
    return curves.rename_axis(index="labels", columns=None)


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    """Append a row of the columns' means."""
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis(table.index.name)


def weight_shares(ensemble: Any) -> pd.DataFrame:
    """Return the summary as plain rows, with weights scaled so that their sizes sum to one."""
    table = ensemble.summary().drop(columns="p_value").reset_index()
    return table.assign(weight=table["weight"] / (table["weight"].abs().sum() or 1.0))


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


def symmetric(pairs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Average a table of pairs into a square one."""
    both = pd.concat([pairs, pairs.rename(columns={"first": "second", "second": "first"})])
    names = pd.unique(both["first"])
    return both.pivot_table(value, "first", "second").reindex(index=names, columns=names)
