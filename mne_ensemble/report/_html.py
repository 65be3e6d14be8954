"""The HTML report."""

import html
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import mne
from matplotlib.figure import Figure

from ..evaluation import StudyResult
from ..evaluation._folder import write_atomically
from ..evaluation._summaries import score_name
from ._axes import literal
from ._member_plots import plot_diversity, plot_importances, plot_interactions, plot_weights
from ._score_plots import (
    plot_critical_difference,
    plot_learning_curves,
    plot_risk_coverage,
    plot_scores,
)
from ._tables import format_table

MAX_SERIES = 6  # more pipelines than this make the plot by subject unreadable
Plot = tuple[str, float, Callable[..., Any]]  # a title, a height in inches, and what draws it


def write_report(result: StudyResult, path: Any) -> None:
    """Write the tables and plots of an evaluation or a study into one self-contained page.

    Parameters
    ----------
    result : StudyResult
        From a study, or from :func:`~mne_ensemble.evaluation.read_results`.
    path : path
        The HTML file, which is replaced if it exists.
    """
    note = " (simulated data)" if result.settings["simulated"] else ""
    with mne.use_log_level("error"), tempfile.TemporaryDirectory() as folder:
        # MNE pastes titles into the page as they are, so only our own words go there.
        report = mne.Report(title=html.escape(result.title), image_format="png")
        if result.failures:
            items = (html.escape(f"Subject {s}: {why}") for s, why in result.failures.items())
            report.add_html("<br>".join(items), "Subjects that failed", tags="failures")
        for title, height, draw in _plots(result):
            figure = Figure(figsize=(8.5, height), dpi=100, layout="constrained")
            draw(ax=figure.subplots())
            figure.suptitle(literal(title + note), fontsize="medium")
            report.add_figure(figure, title.partition(":")[0], tags="plots")
        if result.kind == "evaluate" and result.results["pipeline"].nunique() > 1:
            report.add_figure(
                _moabb_paired_plot(result, note), "Against the best rival", tags="plots"
            )
        tables = "".join(
            f"<h5>{html.escape(title + note)}</h5>"
            + format_table(table).to_html(
                index=False, border=0, justify="left", classes="table table-striped w-auto"
            )
            for title, table in result.summary().items()
        )
        report.add_html(tables, "Tables", tags="tables")
        settings = json.dumps({**result.settings, **result.versions}, indent=1, ensure_ascii=False)
        report.add_html(f"<pre>{html.escape(settings)}</pre>", "Settings", tags="settings")
        draft = Path(folder) / "report.html"
        report.save(draft, open_browser=False)
        write_atomically(Path(path), draft.read_text(encoding="utf-8"))


def _plots(result: StudyResult) -> Iterator[Plot]:
    results, tables = result.results, result.tables
    if result.kind in ("transfer", "active"):
        yield "Learning curves", 4.5, partial(plot_learning_curves, results)
    else:
        yield (
            f"Scores by subject: {score_name(result.kind, results)}",
            4,
            partial(plot_scores, _leading(results)),
        )
    n_pipelines = results["pipeline"].nunique()
    if results["subject"].nunique() > 1 and n_pipelines > 1:
        yield "Ranks", 1.9 + 0.14 * n_pipelines, partial(plot_critical_difference, results)

    members = tables.get("weights", tables.get("members"))
    if members is not None and members["weight"].notna().any():
        name = members.dropna(subset="weight")["pipeline"].iloc[0]
        own = members[members["pipeline"] == name]
        for by in ("member", "band", "window", "feature"):
            if by in own and own[by].nunique() > 1:
                height = 1.3 + 0.22 * own[by].nunique()
                yield f"Weight by {by}: {name}", height, partial(plot_weights, own, by)
    others = {
        "diversity": ("Diversity of the members", 6.5, plot_diversity),
        "risk_coverage": ("Risk against coverage", 4, plot_risk_coverage),
        "importances": ("Shapley values", 4, plot_importances),
    }
    for table, (title, height, plot) in others.items():
        if table in tables:
            yield title, height, partial(plot, tables[table])
    if "interactions" in tables:
        for label, rows in tables["interactions"].groupby("label"):
            yield f"Interactions: {label}", 4.5, partial(plot_interactions, rows)


def _leading(results: Any) -> Any:
    """Keep the baselines and fusions, and fill up with the best of the rest."""
    names = (
        results.groupby("pipeline", sort=False)["score"].mean().sort_values(ascending=False).index
    )
    kept = [name for name in ("ORACLE", "CONCAT", "default", "choquet") if name in names]
    kept += [name for name in names if name not in kept][: MAX_SERIES - len(kept)]
    return results[results["pipeline"].isin(kept)]


def _moabb_paired_plot(result: StudyResult, note: str) -> Any:
    """Draw MOABB's plot of the first pipeline against its best rival, subject by subject."""
    import matplotlib.pyplot as plt

    results = result.results.assign(pipeline=result.results["pipeline"].map(literal))
    means = results.groupby("pipeline", sort=False)["score"].mean()
    # That module restyles matplotlib when it is imported.
    with matplotlib.rc_context({"interactive": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*deprecated")  # in its code, not the user's
        from moabb.analysis.plotting import paired_plot

        figure = paired_plot(results, means.iloc[1:].idxmax(), means.index[0])
        figure.text(0.98, 0.98, note.strip(), ha="right", va="top")
        figure.set_dpi(70)
    plt.close(figure)
    return figure
