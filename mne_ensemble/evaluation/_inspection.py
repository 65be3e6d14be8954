"""Tables of what fitted ensembles learned, averaged over folds."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks.predictions import Predictions
from .._checks.types import Array
from ..combiners._diagnostics import disagreement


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
    means = table.groupby(keys, sort=False).mean().reset_index()
    return means.assign(**columns)[[*columns, *means.columns]]
