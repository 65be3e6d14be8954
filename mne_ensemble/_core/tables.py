"""Tables of results, as evaluations, reports and the command line share them."""

from typing import Any

import pandas as pd

Tables = dict[str, pd.DataFrame]


def subject_scores(results: pd.DataFrame, value: str = "score") -> pd.DataFrame:
    """Average over sessions and repeats: a row a subject, a column a pipeline."""
    table = results.pivot_table(value, "subject", "pipeline", sort=False, dropna=False)
    return table.rename_axis(columns=None)


def symmetric(pairs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Average a table of pairs into a square one."""
    both = pd.concat([pairs, pairs.rename(columns={"first": "second", "second": "first"})])
    names = pd.unique(both["first"])
    return both.pivot_table(value, "first", "second").reindex(index=names, columns=names)


def member_weights(ensemble: Any) -> pd.DataFrame:
    """Return the summary as plain rows, with weights scaled so that their sizes sum to one."""
    table = ensemble.summary().drop(columns="p_value").reset_index()
    return table.assign(weight=table["weight"] / (table["weight"].abs().sum() or 1.0))


def format_table(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the index into a column, and every cell into text with sensible digits."""

    def as_text(column: pd.Series) -> Any:
        if not pd.api.types.is_float_dtype(column):
            return column.astype(str)
        values = column.dropna()
        digits = (
            3
            if values.abs().max() <= 1
            else 0
            if (values == values.round()).all() and values.max() > 100
            else 1
        )
        return column.map(lambda value: "-" if pd.isna(value) else f"{value:.{digits}f}")

    return table.rename(columns=str).rename_axis(columns=None).reset_index().apply(as_text)


def pooled_answers(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Give each person or recording one answer, from the mean of its trials' ``p_`` columns."""
    groups = trials.groupby(keys, sort=False)
    means = groups[list(trials.filter(regex="^p_"))].mean()
    answers = {
        "n_trials": groups.size(),
        "label": groups["label"].first().where(groups["label"].nunique() == 1, ""),
        "predicted": means.idxmax(axis=1).str[2:],
    }
    return pd.DataFrame(answers).join(means.round(6)).reset_index()
