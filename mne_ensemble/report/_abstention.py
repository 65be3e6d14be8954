"""Plots of abstention and of Choquet fusion."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.tables import symmetric
from ._axes import get_axes, heatmap, literal, side_legend, style


def plot_risk_coverage(curves: pd.DataFrame, ax: Any = None) -> Any:
    """Plot the error rate among the answers against the fraction of trials answered.

    Parameters
    ----------
    curves : DataFrame
        With the columns ``pipeline``, ``coverage`` and ``risk``, like the abstention study's
        ``risk_coverage`` table. Its members are drawn in grey.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    ax, n_fusions, grey_label = get_axes(ax), 0, "members"
    for name, rows in curves.groupby("pipeline", sort=False):
        risk = 100 * rows.groupby("coverage")["risk"].mean()
        if "role" in rows and rows["role"].iloc[0] != "fusion":
            look, grey_label = {"color": "0.7", "lw": 1, "label": grey_label}, ""
        else:
            look, n_fusions = {"ms": 3, "label": literal(name), **style(n_fusions)}, n_fusions + 1
        ax.plot(100 * risk.index, risk, **look)
    ax.set(xlabel="Trials answered, %", ylabel="Errors among the answers, %", ylim=(0, None))
    side_legend(ax)
    return ax


def plot_importances(importances: pd.DataFrame, ax: Any = None) -> Any:
    """Plot the members' Shapley values in each class's fuzzy measure.

    Parameters
    ----------
    importances : DataFrame
        The abstention study's ``importances`` table, or a Choquet combiner's ``importances()``.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    if "shapley_value" in importances:
        importances = importances.pivot_table("shapley_value", "member", "label", sort=False)
    ax, height = get_axes(ax), 0.8 / importances.shape[1]
    for index, (label, values) in enumerate(importances.items()):
        positions = np.arange(len(values)) - 0.4 + height * (index + 0.5)
        ax.barh(positions, values, height, label=literal(label))
    ax.set_yticks(range(len(importances)), map(literal, importances.index), fontsize="small")
    ax.set(xlabel="Shapley value", ylim=(len(importances) - 0.5, -0.5))
    side_legend(ax)
    return ax


def plot_interactions(interactions: pd.DataFrame, ax: Any = None) -> Any:
    """Plot the interaction indices of pairs of members. Red is synergy, blue redundancy.

    Parameters
    ----------
    interactions : DataFrame
        One class's rows of the abstention study's ``interactions`` table, or a Choquet
        combiner's ``interactions(label)``.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    if "interaction" in interactions:
        if interactions["label"].nunique() > 1:
            raise ValueError(
                "Select one label: two classes' indices have opposite signs, and cancel."
            )
        interactions = symmetric(interactions, "interaction")
    ax = get_axes(ax, 5)
    heatmap(ax, interactions, "Interaction index", signed=True)
    return ax
