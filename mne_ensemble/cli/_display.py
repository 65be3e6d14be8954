"""What the command line shows: the settings, the progress and the tables."""

import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from ..evaluation import StudyResult
from ..evaluation._catalogue import study_kind
from ..report._tables import format_table


def print_settings(plan: StudyResult) -> None:
    """Say what will run, including all that was inferred."""
    settings = plan.settings
    print(plan.title)
    print(f"  paradigm  {settings['paradigm']}")
    print(f"  events    {', '.join(settings['events'])}")
    print("  interval  {:g} to {:g} s".format(*settings["interval"]))
    print(f"  subjects  {', '.join(settings['subjects'])}", flush=True)


@contextmanager
def subject_progress(n_subjects: int) -> Iterator[Callable[[str, str], None]]:
    """Show a line for each subject that ends, and on a terminal a bar too."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = ("subjects", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, ended = bar.add_task("", total=n_subjects), []

        def advance(subject: str, status: str) -> None:
            ended.append(subject)
            console.print(f"[{len(ended)}/{n_subjects}] subject {subject} {status}")
            bar.advance(task)

        yield advance


def print_summary(result: StudyResult) -> None:
    """Print the study's tables and its answer, and the subjects that failed."""
    note = " (simulated data)" if result.settings["simulated"] else ""
    for title, table in result.summary().items():
        print(f"\n{title}{note}\n{format_table(table).to_string(index=False)}")
    for heading, sentences in study_kind(result.kind).answer(result.tables).items():
        print(f"\n{heading}{note}")
        for sentence in sentences:
            print(textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="    "))
    print()
    for subject, reason in result.failures.items():
        print(f"error: subject {subject} failed. {reason}", file=sys.stderr)
