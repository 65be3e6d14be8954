"""The HTML report."""

import html
import json
import tempfile
from pathlib import Path
from typing import Any

import mne

from .._core.files import write_atomically
from ..evaluation._catalogue import study_kind
from ..evaluation._run.result import StudyResult
from ._tables import format_table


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
        for chart in study_kind(result.kind).summary.charts(result.tables):
            report.add_figure(chart.figure(note), chart.title.partition(":")[0], tags="plots")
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
