"""Plots of single trials' predictions, and of where on the head they came from."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.electrodes import standard_montage
from .._core.labels import balanced_weights
from ._axes import get_axes, heatmap, literal

N_BINS = 10
LEAST_LOCATED = 6  # channels, below which a map would be mostly interpolation


def plot_confusions(trials: pd.DataFrame, ax: Any) -> None:
    """Draw how each class's trials were labelled, from one pipeline's ``predictions``."""
    classes = sorted({*trials["label"], *trials["predicted"]})
    fractions = pd.crosstab(trials["label"], trials["predicted"], normalize="index")
    fractions = 100 * fractions.reindex(index=classes, columns=classes, fill_value=0)
    heatmap(get_axes(ax), fractions, "Fraction of the class's trials, %")
    ax.images[0].set_clim(0, 100)
    for (row, column), fraction in (
        np.ndenumerate(fractions.to_numpy()) if len(classes) <= 12 else []
    ):
        colour = "white" if fraction > 60 else "black"
        ax.text(column, row, f"{fraction:.0f}", ha="center", va="center", color=colour)
    ax.set(xlabel="Predicted", ylabel="True class", aspect="equal")


def plot_calibration(trials: pd.DataFrame, ax: Any) -> None:
    """Draw the accuracy against the confidence, with every class weighing the same."""
    confidence = trials.filter(regex="^p_").max(axis=1)
    weight = balanced_weights(pd.factorize(trials["label"])[0])
    sums = pd.DataFrame(
        {
            "weight": weight,
            "confidence": weight * confidence,
            "right": weight * (trials["label"] == trials["predicted"]),
        }
    )
    n_bins = int(np.clip(len(trials) // 25, 2, N_BINS))
    sums = sums.groupby(pd.qcut(confidence.rank(method="first"), n_bins), observed=True).sum()
    points = 100 * sums[["confidence", "right"]].div(sums["weight"], axis=0)
    ax, low = get_axes(ax), max(0, points.min(axis=None) - 5)
    ax.plot([low, 100], [low, 100], color="0.7", ls="--")
    ax.plot(points["confidence"], points["right"], marker="o", clip_on=False)
    ax.set(xlabel="Confidence, %", ylabel="Right, %", xlim=(low, 100), ylim=(low, 100))
    ax.set_aspect("equal")


def plot_scalp_maps(patterns: pd.DataFrame, weights: pd.Series, ax: Any) -> None:
    """Draw the mean pattern of each member in ``weights``, as bars if channels have no place."""
    figure = ax.figure
    ax.remove()
    axes = figure.subplots(1, len(weights), squeeze=False)[0]
    for axis, (member, weight) in zip(axes, weights.items(), strict=True):
        own = patterns[patterns["member"] == member]
        table = own.pivot_table("value", "subject", "channel", sort=False).fillna(0)
        # A pattern's sign is arbitrary, so the subjects' common direction stands for their mean.
        pattern = np.linalg.svd(table.to_numpy(), full_matrices=False)[2][0]
        pattern = pd.Series(pattern / pattern[np.abs(pattern).argmax()], table.columns)
        if (info := _located(list(pattern.index))) is None:
            strongest = pattern[pattern.abs().rank(ascending=False, method="first") <= 12]
            get_axes(axis).barh(list(map(literal, strongest.index)), strongest)
            axis.set(xlim=(-1, 1), ylim=(len(strongest) - 0.5, -0.5))
        else:
            values = pattern[info["ch_names"]].to_numpy()
            mne.viz.plot_topomap(
                values,
                info,
                axes=axis,
                extrapolate="local",
                show=False,
                cmap="RdBu_r",
                vlim=(-1, 1),
            )
        axis.set_title(f"{literal(member)}\n{weight:.0%} of the weight", fontsize="small")


def _located(names: list[str]) -> Any:
    """Return the info of the channels that the 10-05 system knows by name, if they are enough."""
    montage = standard_montage()
    known = {name.casefold(): name for name in montage.ch_names}
    standard = {known[key]: n for n in names if (key := n.casefold().strip(". ")) in known}
    if len(standard) < max(LEAST_LOCATED, len(names) // 2):
        return None
    info = mne.create_info(list(standard), 1.0, "eeg").set_montage(montage)
    mne.rename_channels(info, standard)
    return info
