"""Tables as text, for the terminal and the report."""

from typing import Any

import pandas as pd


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
