"""The charts that studies compose their reports from."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from .._tables import Tables
from .axes import literal
from .members import plot_diversity, plot_weights
from .scores import plot_critical_difference, plot_learning_curves, plot_scores

MAX_SERIES = 6  # more pipelines than this make the plot by subject unreadable


@dataclass(frozen=True)
class Chart:
    """A title, a height in inches, a function that draws into ``ax``, and a caption."""

    title: str
    height: float
    draw: Callable[..., Any]
    caption: str

    def figure(self, note: str) -> Figure:
        """Draw it, with a note on the data after its title."""
        figure = Figure(figsize=(8.5, self.height), dpi=100, layout="constrained")
        self.draw(ax=figure.subplots())
        figure.suptitle(literal(self.title + note), fontsize="medium")
        return figure


@dataclass(frozen=True)
class PairedChart:
    """MOABB's plot of the first pipeline against its best rival, subject by subject."""

    results: pd.DataFrame
    title: str = "Against the best rival"
    caption: str = (
        "A point is a subject. Those above the diagonal favour the one on the vertical axis."
    )

    def figure(self, note: str) -> Figure:
        """Draw it, with a note on the data in a corner."""
        import matplotlib.pyplot as plt

        results = self.results.assign(pipeline=self.results["pipeline"].map(literal))
        means = results.groupby("pipeline", sort=False)["score"].mean()
        # That module restyles matplotlib when it is imported.
        with matplotlib.rc_context({"interactive": False}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*deprecated")  # in its code, not the user's
            from moabb.analysis.plotting import paired_plot

            figure = paired_plot(results, means.iloc[1:].idxmax(), means.index[0])
            lowest = 100 * results.groupby(["pipeline", "subject"])["score"].mean().min() - 3
            if lowest < 50:  # its axes start there, and would hide the points below
                figure.axes[0].set(xlim=(lowest, 100), ylim=(lowest, 100))
                figure.axes[0].lines[-1].set_data([lowest, 100], [lowest, 100])
            figure.text(0.98, 0.98, note.strip(), ha="right", va="top")
            figure.set_dpi(70)
        plt.close(figure)
        return figure


def score_charts(results: pd.DataFrame, measure: str, kept: Sequence[str] = ()) -> Iterator[Chart]:
    """Chart the scores by subject, of the ``kept`` pipelines and the best others, and the ranks."""
    means = results.groupby("pipeline", sort=False)["score"].mean().sort_values(ascending=False)
    shown = sorted(means.index, key=lambda name: name not in kept)[:MAX_SERIES]
    leading = results[results["pipeline"].isin(shown)]
    yield Chart(
        f"Scores by subject: {measure}",
        4,
        partial(plot_scores, leading),
        f"{measure} of each subject, averaged over its sessions. The grey column is the mean.",
    )
    yield from _rank_chart(results)


def curve_charts(results: pd.DataFrame) -> Iterator[Chart]:
    """Chart the learning curves, and the ranks."""
    yield Chart(
        "Learning curves",
        4.5,
        partial(plot_learning_curves, results),
        "The mean over subjects against the number of labels, with 95% intervals over the repeats.",
    )
    yield from _rank_chart(results)


def member_charts(tables: Tables, weights: str) -> Iterator[Chart]:
    """Chart the first ensemble's weights, from the table of that name, and the diversity."""
    members = tables.get(weights)
    if members is not None and members["weight"].notna().any():
        name = members.dropna(subset="weight")["pipeline"].iloc[0]
        own = members[members["pipeline"] == name]
        for by in ("member", "band", "window", "feature"):
            if by in own and own[by].nunique() > 1:
                height = 1.3 + 0.22 * own[by].nunique()
                yield Chart(
                    f"Weight by {by}: {name}",
                    height,
                    partial(plot_weights, own, by),
                    f"Each {by}'s share of the weight, averaged over the folds. Dots are subjects."
                    + (" Windows are in seconds from the event." if by == "window" else ""),
                )
    if "diversity" in tables:
        yield Chart(
            "Diversity of the members",
            6.5,
            partial(plot_diversity, tables["diversity"]),
            "How often exactly one of two members is right. Those that differ add to each other.",
        )


def _rank_chart(results: pd.DataFrame) -> Iterator[Chart]:
    n_pipelines = results["pipeline"].nunique()
    if results["subject"].nunique() > 1 and n_pipelines > 1:
        yield Chart(
            "Ranks",
            1.9 + 0.14 * n_pipelines,
            partial(plot_critical_difference, results),
            "Mean ranks over subjects. A bar joins those that Nemenyi's test cannot tell apart.",
        )
