"""What the command line shows: the input, sentences and tables."""

import sys
from typing import Any

from .._core.tables import format_table
from .._core.text import wrap
from ._flags import as_flags
from ._terminal import say


def print_input(title: str, summary: dict[str, Any], every_file: bool = False) -> None:
    """Say what is read, including all that was inferred, and what is left out."""
    from ..datasets import InputSummary

    say(title + " (simulated)" * summary.get("simulated", False))
    for heading, text in InputSummary(summary).lines(every_file):
        say(wrap(as_flags(text), f"  {heading:<10}", " " * 12))


def print_table(title: str, table: Any) -> None:
    """Print a DataFrame under a title."""
    say(f"\n{title}\n{format_table(table).to_string(index=False)}")


def print_sentences(heading: str, sentences: list[str]) -> None:
    """Print sentences under a heading."""
    say("\n".join([f"\n{heading}", *(wrap(as_flags(text), "  ", "    ") for text in sentences)]))


def print_summary(result: Any) -> None:
    """Print a study's tables and its findings, and the subjects that failed."""
    note = " (simulated data)" if result.settings["simulated"] else ""
    for title, table in result.summary().items():
        print_table(title + note, table)
    for heading, sentences in result.findings().items():
        print_sentences(heading + note, sentences)
    say()
    for subject, reason in result.failures.items():
        say(f"error: subject {subject} failed. {as_flags(reason)}", sys.stderr)
