"""The HTML report."""

import html
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import mne
import pandas as pd

from .._core.files import write_atomically
from .._core.tables import format_table
from ..datasets import InputSummary
from ..evaluation import StudyResult
from ._charts import charts

MARK = "mne-ensemble report"  # in each SVG file, so that none but ours is ever removed


def write_report(result: StudyResult | pd.DataFrame, path: Any) -> None:
    """Write the answer, plots and tables of an evaluation or a study into one self-contained page.

    Parameters
    ----------
    result : StudyResult or DataFrame
        From a study, :func:`~mne_ensemble.evaluation.read_results` or
        :func:`~mne_ensemble.evaluate`. Of any other table in MOABB's columns, or one whose
        rows have changed since, only the scores can be shown.
    path : path
        The HTML file, which is replaced if it exists. For ``report.html``, every figure is also
        saved as SVG in the folder ``report-figures`` beside it.
    """
    result = StudyResult.from_scores(result) if isinstance(result, pd.DataFrame) else result
    path, figures = Path(path), {}
    note = " (simulated data)" if result.settings["simulated"] else ""
    with mne.use_log_level("error"), tempfile.TemporaryDirectory() as folder:
        # MNE pastes titles into the page as they are, so only our own words go there.
        report = mne.Report(title=html.escape(result.title), image_format="png")
        if answer := result.findings():
            parts = (f"<h5>{heading}</h5>{_list(items)}" for heading, items in answer.items())
            report.add_html("".join(parts), f"The answer{note}", tags="answer")
        if result.failures:
            items = [f"Subject {subject}: {why}" for subject, why in result.failures.items()]
            report.add_html(_list(items), "Subjects that failed", tags="failures")
        for number, chart in enumerate(charts(result), 1):
            figure, title = chart.figure(note), chart.title.partition(":")[0]
            figures[f"{number:02}-{re.sub('[^a-z]+', '-', title.lower())}.svg"] = _as_svg(figure)
            caption = f"Figure {number}. {chart.caption}"
            report.add_figure(figure, title, caption=caption, tags="plots")
        tables = "".join(
            f"<h5>{html.escape(title + note)}</h5>"
            + format_table(table).to_html(
                index=False, border=0, justify="left", classes="table table-striped w-auto"
            )
            for title, table in result.summary().items()
        )
        report.add_html(tables, "Tables", tags="tables")
        if lines := InputSummary(result.input).lines():
            items = [f"{heading.capitalize()}: {text}".lstrip(": ") for heading, text in lines]
            report.add_html(_list(items), "What was read", tags="input")
        settings = json.dumps({**result.settings, **result.versions}, indent=1, ensure_ascii=False)
        report.add_html(f"<pre>{html.escape(settings)}</pre>", "Settings", tags="settings")
        draft = Path(folder) / "report.html"
        report.save(draft, open_browser=False)
        write_atomically(path, draft.read_text(encoding="utf-8"))
    _write_figures(path.with_name(f"{path.stem}-figures"), figures)


def _list(items: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{html.escape(item)}</li>' for item in items)}</ul>"


def _as_svg(figure: Any) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # text stays editable
        figure.savefig(buffer, format="svg", metadata={"Creator": MARK, "Date": None})
    return buffer.getvalue()


def _write_figures(folder: Path, figures: dict[str, bytes]) -> None:
    folder.mkdir(exist_ok=True)
    for old in folder.glob("[0-9][0-9]-*.svg"):
        if old.name not in figures and MARK.encode() in old.read_bytes():
            old.unlink()
    for name, content in figures.items():
        write_atomically(folder / name, content)
