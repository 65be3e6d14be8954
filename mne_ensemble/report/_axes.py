"""Small helpers that the plots share. None of them touches matplotlib's global settings."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

MARKERS = "osD^vP<>X*"


def get_axes(ax: Any, height: float = 4.0) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(name: Any) -> str:
    """Keep matplotlib from reading a user's name as mathematics, or hiding it from a legend."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def style(index: int) -> dict[str, Any]:
    """Return a colour and a marker, in a pairing that does not repeat for a hundred series."""
    return {"color": colormaps["tab10"](index % 10), "marker": MARKERS[(index + index // 10) % 10]}


def side_legend(ax: Any) -> None:
    """Put the legend beside the plot, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


def heatmap(ax: Any, table: pd.DataFrame, label: str, signed: bool = False) -> None:
    """Draw a table as colours, with its row and column names and a colour bar."""
    values = table.to_numpy(dtype=float)
    reach = np.abs(np.nan_to_num(values)).max() or 1.0
    colours = {"cmap": "RdBu_r", "vmin": -reach} if signed else {"cmap": "Blues", "vmin": 0}
    image = ax.imshow(values, vmax=reach, aspect="auto", interpolation="nearest", **colours)
    size = "small" if max(values.shape) <= 25 else "xx-small"
    ax.set_yticks(range(len(table)), map(literal, table.index), fontsize=size)
    ax.set_xticks(
        range(table.shape[1]), map(literal, table.columns), fontsize=size, rotation=45, ha="right"
    )
    ax.figure.colorbar(image, ax=ax, label=label)
