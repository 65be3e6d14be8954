"""What the command line shows: the settings, the input and the tables."""

import sys
import textwrap
from typing import Any

from ..datasets._account import account_lines, account_warnings
from ..evaluation._catalogue import study_kind
from ..report._tables import format_table
from ._terminal import say


def print_settings(title: str, settings: dict[str, Any]) -> None:
    """Say what will run, including all that was inferred."""
    say(title)
    _print_line("paradigm", settings["paradigm"])
    _print_line("events", ", ".join(settings["events"]))
    _print_line("interval", "{:g} to {:g} s".format(*settings["interval"]))
    _print_line("subjects", ", ".join(settings["subjects"]))


def print_account(account: dict[str, Any], every_file: bool = False, warns: bool = True) -> None:
    """Say what is read, and what is left out."""
    for heading, text in account_lines(account, every_file):
        _print_line(heading, text)
    for message in account_warnings(account) if warns else []:
        warn(message)


def _print_line(heading: str, text: str) -> None:
    say(_wrapped(text, f"  {heading:<10}", " " * 12))


def _wrapped(text: str, first: str, later: str) -> str:
    indents: dict[str, Any] = {"initial_indent": first, "subsequent_indent": later}
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False, **indents)


def print_table(title: str, table: Any) -> None:
    """Print a DataFrame under a title."""
    say(f"\n{title}\n{format_table(table).to_string(index=False)}")


def print_sentences(heading: str, sentences: list[str]) -> None:
    """Print sentences under a heading."""
    say("\n".join([f"\n{heading}", *(_wrapped(text, "  ", "    ") for text in sentences)]))


def print_summary(result: Any) -> None:
    """Print a study's tables and its answer, and the subjects that failed."""
    note = " (simulated data)" if result.settings["simulated"] else ""
    for title, table in result.summary().items():
        print_table(title + note, table)
    for heading, sentences in study_kind(result.kind).answer(result.tables).items():
        print_sentences(heading + note, sentences)
    say()
    for subject, reason in result.failures.items():
        say(f"error: subject {subject} failed. {reason}", sys.stderr)
