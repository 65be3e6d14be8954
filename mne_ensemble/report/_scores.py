"""Plots of scores: by subject, by rank, and by number of labels."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core.tables import subject_scores
from ..evaluation import friedman_test
from ._axes import get_axes, literal, side_legend, style


def plot_scores(results: pd.DataFrame, ax: Any = None) -> Any:
    """Plot each pipeline's score for each subject, and their means.

    Parameters
    ----------
    results : DataFrame
        In MOABB's columns.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    ax, scores = get_axes(ax), 100 * subject_scores(results)
    names = [*scores.index, "mean"]
    shifts = (np.arange(scores.shape[1]) - (scores.shape[1] - 1) / 2) * min(
        0.14, 0.7 / scores.shape[1]
    )
    for index, (name, values) in enumerate(scores.items()):
        positions = np.arange(len(names)) + shifts[index]
        ax.plot(positions, [*values, values.mean()], ls="", label=literal(name), **style(index))
    ax.axvspan(len(names) - 1.5, len(names) - 0.5, color="0.93", zorder=0)
    ax.set_xticks(range(len(names)), map(literal, names), rotation=90 if len(names) > 15 else 0)
    ax.set(xlabel="Subject", ylabel="Score, %", xlim=(-0.5, len(names) - 0.5))
    ax.grid(axis="y", color="0.88")
    side_legend(ax)
    return ax


def plot_critical_difference(results: pd.DataFrame, ax: Any = None, alpha: float = 0.05) -> Any:
    """Draw Demšar's diagram of mean ranks over subjects.

    Parameters
    ----------
    results : DataFrame
        In MOABB's columns, with two or more pipelines.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.
    alpha : float, default=0.05
        The level of Nemenyi's test. A bar joins pipelines that it cannot tell apart.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    scores = subject_scores(results).dropna()
    n_subjects, n_methods = scores.shape
    if n_methods < 2 or not n_subjects:
        raise ValueError("Ranks need two or more pipelines, scored on the same subjects.")
    ranks = friedman_test(scores)[0].sort_values()
    studentized = stats.studentized_range.ppf(1 - alpha, n_methods, np.inf) / np.sqrt(2)
    critical = studentized * np.sqrt(n_methods * (n_methods + 1) / (6 * n_subjects))
    ends = np.searchsorted(ranks, ranks + critical, side="right") - 1
    bars = [(i, end) for i, end in enumerate(ends) if end > i and (i == 0 or end > ends[i - 1])]

    half = -(-n_methods // 2)
    ax, margin = get_axes(ax, 1.5 + 0.25 * (half + len(bars))), 0.04 * n_methods
    for level, (first, last) in enumerate(bars, 1):
        ax.plot(ranks.iloc[[first, last]], [0.5 * level] * 2, color="black", lw=4, zorder=3)
    for index, (name, rank) in enumerate(ranks.items()):
        left = index < half
        depth = 0.5 * len(bars) + 1 + (index if left else n_methods - 1 - index)
        edge = 1 - margin if left else n_methods + margin
        ax.plot([rank, rank, edge], [0, depth, depth], color="0.45", lw=1)
        ax.text(
            edge,
            depth,
            f" {literal(name)} ({rank:.1f}) ",
            va="center",
            ha="right" if left else "left",
            fontsize="small",
        )
    ax.set(xlim=(1 - margin, n_methods + margin), ylim=(0.5 * len(bars) + half + 0.5, 0), yticks=[])
    ax.set_xticks(range(1, n_methods + 1, 1 + n_methods // 25))
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.set_xlabel(
        f"Mean rank over {n_subjects} subjects (1 is best); critical difference {critical:.1f}"
    )
    return ax


def plot_learning_curves(results: pd.DataFrame, ax: Any = None) -> Any:
    """Plot the score against the number of labels, with 95% intervals over the repeats.

    Parameters
    ----------
    results : DataFrame
        From the transfer study, the active-learning study or ``learning_curves``.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    ax = get_axes(ax)
    if "subject" in results:  # each point must average the same subjects
        reach = results.groupby("subject")["data_size"].max().min()
        results = results[results["data_size"] <= reach]
    for index, (name, rows) in enumerate(results.groupby("pipeline", sort=False)):
        repeats = 100 * rows.pivot_table("score", "data_size", "permutation")
        mean, look = repeats.mean(axis=1), style(index)
        error = (repeats.sem(axis=1) * stats.t.ppf(0.975, max(1, repeats.shape[1] - 1))).fillna(0)
        ax.plot(mean, label=literal(name), ms=3, markevery=1 + len(mean) // 25, **look)
        ax.fill_between(
            mean.index,
            (mean - error).clip(0),
            (mean + error).clip(upper=100),
            color=look["color"],
            alpha=0.12,
            lw=0,
        )
    ax.set(xlabel="Labelled trials", ylabel="Balanced accuracy, %")
    ax.grid(color="0.92")
    side_legend(ax)
    return ax
