"""The charts of a report. Each draws one kind of table, whichever study made it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from .._core.sleep import sleep_stages
from .._core.tables import Tables
from ..evaluation import StudyResult
from ._abstention import plot_importances, plot_interactions, plot_risk_coverage
from ._axes import literal
from ._members import plot_diversity, plot_weights
from ._people import plot_hypnograms, plot_people, typical_nights
from ._scores import plot_critical_difference, plot_learning_curves, plot_scores
from ._trials import plot_calibration, plot_confusions, plot_scalp_maps

MAX_SERIES = 6  # more pipelines than this make the plot by subject unreadable
N_MAPS = 3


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
    """MOABB's plot of the first pipeline against the best of the others, subject by subject."""

    results: pd.DataFrame
    title: str = "Against the best baseline"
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


def charts(result: StudyResult) -> Iterator[Chart | PairedChart]:
    """Yield a chart for each of a result's tables that can be drawn."""
    tables, results = result.tables, result.results
    measure = result.measure
    yield from _people_charts(tables)
    yield from _trial_charts(tables)
    if "people" in tables:  # right or wrong would show little of how the pipelines differ
        results, measure = results.assign(score=results["score_accuracy"]), "Accuracy by window"
    if "data_size" in results:
        caption = "The mean over subjects by number of labels, with 95% intervals over the repeats."
        yield Chart("Learning curves", 4.5, partial(plot_learning_curves, results), caption)
    else:
        yield _score_chart(results, measure)
    yield from _rank_chart(results)
    if result.kind == "evaluate" and results["pipeline"].nunique() > 1:
        yield PairedChart(results)
    yield from _member_charts(tables)
    yield from _abstention_charts(tables)


def _score_chart(results: pd.DataFrame, measure: str) -> Chart:
    """Chart the fusions and baselines, or else the first pipeline, and the best of the others."""
    main = results.get("role", pd.Series("", results.index)).isin(["fusion", "baseline"])
    kept = {results["pipeline"].iloc[0], *results.loc[main, "pipeline"]}
    means = results.groupby("pipeline", sort=False)["score"].mean().sort_values(ascending=False)
    shown = sorted(means.index, key=lambda name: name not in kept)[:MAX_SERIES]
    return Chart(
        f"Scores by subject: {measure}",
        4,
        partial(plot_scores, results[results["pipeline"].isin(shown)]),
        f"{measure} of each subject, averaged over its sessions. The grey column is the mean.",
    )


def _people_charts(tables: Tables) -> Iterator[Chart]:
    """Chart the first pipeline's answer for each person, or its hypnograms."""
    first, trials = tables["results"]["pipeline"].iloc[0], tables.get("predictions", pd.DataFrame())
    if "people" in tables:
        draw = partial(plot_people, tables["people"][tables["people"]["pipeline"] == first])
        caption = "A point is a person, and a hollow one is named wrongly. The line is chance."
        yield Chart(f"People: {first}", 3.2, draw, caption)
    elif "onset" in trials and (nights := typical_nights(trials[trials["pipeline"] == first])):
        kind = "Hypnogram" if sleep_stages(trials["label"].unique()) else "Classes over time"
        caption = (
            "The line is the true class, as in a hypnogram. A mark is a window's predicted class: "
            "blue if it is right, and red if it is wrong."
        )
        yield Chart(
            f"{kind}: {first}", 0.6 + 2.1 * len(nights), partial(plot_hypnograms, nights), caption
        )


def _trial_charts(tables: Tables) -> Iterator[Chart]:
    """Chart the first pipeline's confusions, calibration and spatial patterns."""
    first = tables["results"]["pipeline"].iloc[0]
    own = {name: t[t["pipeline"] == first] for name, t in tables.items() if "pipeline" in t}
    if len(trials := own.get("predictions", [])):
        caption = "How the test trials of each class were labelled, in %, over all subjects."
        yield Chart(f"Confusions: {first}", 4.5, partial(plot_confusions, trials), caption)
        caption = (
            "How often it is right at each level of confidence, with all classes weighing the "
            "same. Below the diagonal it is too sure."
        )
        yield Chart(f"Calibration: {first}", 4, partial(plot_calibration, trials), caption)
    if len(own.get("patterns", [])) and own["members"]["weight"].notna().any():
        members = own["members"].pivot_table("weight", "member", "subject", "sum").fillna(0)
        weights = members.mean(axis=1).loc[own["patterns"]["member"].unique()].nlargest(N_MAPS)
        caption = (
            "Where the signal of the leading members comes from: the pattern that varies most with "
            "a member's score, common to the subjects. The sign is arbitrary. Opposite signs at "
            "the left and right of the forehead are eye movements."
        )
        draw = partial(plot_scalp_maps, own["patterns"], weights)
        yield Chart(f"Scalp maps: {first}", 3.2, draw, caption)


def _abstention_charts(tables: Tables) -> Iterator[Chart]:
    if "risk_coverage" in tables:
        yield Chart(
            "Risk against coverage",
            4,
            partial(plot_risk_coverage, tables["risk_coverage"]),
            "The error rate when only the surest trials are answered. Grey lines are members.",
        )
    if "importances" in tables:
        yield Chart(
            "Shapley values",
            4,
            partial(plot_importances, tables["importances"]),
            "Each member's mean contribution to the fuzzy measure of each class.",
        )
    if "interactions" in tables:
        for label, rows in tables["interactions"].groupby("label"):
            yield Chart(
                f"Interactions: {label}",
                4.5,
                partial(plot_interactions, rows),
                "Red pairs of members are worth more together than apart, and blue ones less.",
            )


def _member_charts(tables: Tables) -> Iterator[Chart]:
    """Chart the first ensemble's weights, and the members' diversity."""
    members = tables.get("weights", tables.get("members"))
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
