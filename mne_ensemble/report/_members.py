"""Plots of what an ensemble learned: weights, diversity and patterns."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.inputs import read_trials
from .._core.options import check_choice
from .._core.tables import member_weights, symmetric
from ._axes import get_axes, heatmap, literal


def plot_weights(members: Any, by: str = "member", ax: Any = None) -> Any:
    """Plot the fraction of the weight that goes to each member, band, window or feature.

    Parameters
    ----------
    members : fitted ensemble or DataFrame
        An ensemble, or one pipeline's rows of a ``members`` or ``weights`` table. Several
        subjects are drawn as dots around their mean.
    by : {"member", "band", "window", "feature", "classifier"}, default="member"
        What to sum the weights by.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    table = members if isinstance(members, pd.DataFrame) else member_weights(members)
    check_choice(
        "by", by, [c for c in ("member", "band", "window", "feature", "classifier") if c in table]
    )
    if table["weight"].isna().all():
        raise ValueError("This combiner has no weights to plot.")
    table = table if "subject" in table else table.assign(subject="")
    fractions = 100 * table.pivot_table("weight", by, "subject", "sum", sort=False)
    ax = get_axes(ax, 1 + 0.25 * len(fractions))
    ax.barh(range(len(fractions)), fractions.mean(axis=1), color="tab:blue", alpha=0.6)
    if fractions.shape[1] > 1:
        ax.plot(fractions.to_numpy(), range(len(fractions)), ".", color="0.25", ms=4)
    ax.set_yticks(range(len(fractions)), map(literal, fractions.index), fontsize="small")
    ax.set(xlabel=f"Fraction of the weight by {by}, %", ylim=(len(fractions) - 0.5, -0.5))
    return ax


def plot_diversity(diversity: pd.DataFrame, ax: Any = None) -> Any:
    """Plot how often exactly one of two members is right.

    Parameters
    ----------
    diversity : DataFrame
        A ``diversity`` table, with the columns ``first``, ``second`` and ``disagreement``.
    ax : matplotlib Axes, default=None
        Where to draw. By default in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The plot.
    """
    ax = get_axes(ax, 6)
    heatmap(ax, 100 * symmetric(diversity, "disagreement"), "Disagreement, %")
    return ax


def plot_patterns(ensemble: Any, epochs: Any, n_members: int = 3, ax: Any = None) -> Any:
    """Draw the spatial patterns of the leading members as topographies.

    Parameters
    ----------
    ensemble : fitted EnsembleClassifier
        Its members are ranked by weight, and then by their out-of-fold score.
    epochs : Epochs
        Trials of all classes, with a montage. Of mixed channel types the first is drawn.
    n_members : int, default=3
        How many to draw.
    ax : matplotlib Axes or list of Axes, default=None
        One for each member; their number overrides ``n_members``. By default in a new figure.

    Returns
    -------
    axes : list of matplotlib Axes
        The topographies.
    """
    trials = read_trials(epochs, ensemble.ch_names_)
    if trials.info is None:
        raise ValueError("Topographies need Epochs, which carry the channels' positions.")
    types = np.array(trials.info.get_channel_types())
    picks = np.flatnonzero(types == types[0])
    info = mne.pick_info(trials.info, picks)
    if not all(np.nan_to_num(channel["loc"][:3]).any() for channel in info["chs"]):
        raise ValueError("The Epochs have no channel positions. Call epochs.set_montage first.")
    summary, patterns = ensemble.summary().reset_index(), ensemble.patterns(epochs)
    leading = summary.sort_values(["weight", "score"], ascending=False)
    if ax is None:
        import matplotlib.pyplot as plt

        count = min(n_members, len(leading))
        ax = plt.subplots(1, count, figsize=(2.6 * count, 3), layout="constrained")[1]
    axes = list(np.ravel(ax))
    for axis, member in zip(axes, leading.itertuples(), strict=False):
        mne.viz.plot_topomap(
            patterns[member.Index, picks], info, axes=axis, show=False, cmap="RdBu_r", vlim=(-1, 1)
        )
        axis.set_title(
            f"{literal(member.member)}\n{100 * member.score:.0f}% out of fold", fontsize="small"
        )
    return axes
