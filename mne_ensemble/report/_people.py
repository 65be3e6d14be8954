"""Plots of whole recordings: each person's answer, and a night's hypnogram."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import cohen_kappa_score

from .._core.sleep import depth
from ._axes import get_axes, literal, style


def plot_people(people: pd.DataFrame, ax: Any) -> None:
    """Draw the probability that each person's trials together give to the true class."""
    ax, classes = get_axes(ax), sorted(people["label"].unique())
    for row, label in enumerate(classes):
        own = people[people["label"] == label]
        places = row + (np.arange(len(own)) - (len(own) - 1) / 2) * 0.6 / len(own)
        right, colour = (own["predicted"] == label).to_numpy(), style(row)["color"]
        faces = [colour if named else "none" for named in right]
        ax.scatter(100 * own[f"p_{label}"], places, facecolors=faces, edgecolors=colour)
    ax.axvline(100 / len(classes), color="0.7", ls="--")
    ax.set_yticks(range(len(classes)), map(literal, classes))
    ax.set(
        xlabel="Probability of the true class, %", xlim=(-2, 102), ylim=(len(classes) - 0.5, -0.5)
    )


def typical_nights(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the recordings with the best, the median and the worst kappa, by their titles."""
    nights = [
        (cohen_kappa_score(own["label"], own["predicted"]), subject, own)
        for (subject, *_), own in trials.groupby(["subject", "session", "run"])
        if own["label"].nunique() > 1
    ]
    nights.sort(key=lambda night: -night[0])
    ranks = {0: ", the best", len(nights) // 2: ", the median", len(nights) - 1: ", the worst"}
    return {
        f"Subject {subject}{ranks[k] * (len(nights) > 1)}: Cohen's kappa {kappa:.2f}": own
        for k, (kappa, subject, own) in enumerate(nights)
        if k in ranks
    }


def plot_hypnograms(nights: dict[str, pd.DataFrame], ax: Any) -> None:
    """Draw each recording's true classes over time as a line, and the predicted ones as marks."""
    figure = ax.figure
    ax.remove()
    names = {name for own in nights.values() for name in (*own["label"], *own["predicted"])}
    rows = {n: k for k, n in enumerate(sorted(names, key=lambda n: (depth(n) or 0, n)))}
    axes = figure.subplots(len(nights), squeeze=False)[:, 0]
    for axis, (title, own) in zip(map(get_axes, axes), nights.items(), strict=True):
        onsets, truth, found = own["onset"].to_numpy(), own["label"].map(rows), own["predicted"]
        unit, name = (3600, "Hours") if onsets.max() > 7200 else (60, "Minutes")
        window = np.diff(onsets).min()
        ends = np.where(np.diff(onsets, append=np.inf) < 1.5 * window, truth, np.nan)
        times = np.column_stack([onsets, onsets + window, onsets + window]).ravel() / unit
        axis.plot(times, np.column_stack([truth, truth, ends]).ravel(), color="black", lw=1)
        colours = np.where(found == own["label"], "tab:blue", "tab:red")
        heights = found.map(rows) - 0.12
        axis.vlines((onsets + window / 2) / unit, heights - 0.3, heights, colors=colours, lw=1)
        axis.set_yticks(range(len(rows)), map(literal, rows))
        axis.set(ylim=(len(rows) - 0.7, -0.6), xlabel=name)
        axis.set_title(literal(title), fontsize="small")
