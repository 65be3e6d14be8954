"""A table of votes, in a text file or in memory: a row an item, and a column a voter."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.files import is_path
from ._readers.run import as_labels
from ._readers.text import Table, read_table

TRUTH = re.compile(r"(?i)(y|truth|true|gold|(ground|true|gold)[\W_]*(truth|labels?|class)|labels?)")
ITEM = re.compile(r"(?i)(id|index|item|trial|row|onset|file)([\W_]*(id|number|no|name))?")


@dataclass(frozen=True)
class VoteTable:
    """The votes as text, the columns that name the items, any true labels, and what was guessed."""

    votes: pd.DataFrame
    items: pd.DataFrame
    truth: pd.Series | None
    notes: list[str]
    doubts: list[str]  # what may be wrong, and draws a warning


def read_votes(votes: Any) -> VoteTable:
    """Read a file or a table of votes, and set aside the columns that are no voters."""
    if is_path(votes):
        table = read_table(Path(votes), _is_header, "two or more voters' names", headless=True)
        path, place = str(votes), f"{votes}, line"
    else:
        table, path, place = _as_table(votes), "The table", "Row"
    cells = pd.DataFrame(
        {name: as_labels(table.cells[name]) for name in table.cells},
        table.cells.index,
        dtype=object,
    )
    if cells.empty:
        raise ValueError(f"{path} has a header, but no votes.")
    doubts = list(table.doubts)
    truths = [name for name in cells if TRUTH.fullmatch(name)]
    items = [
        name
        for name in cells.drop(columns=truths)
        if ITEM.fullmatch(name) or (len(cells) > 10 and cells[name].nunique() > 0.9 * len(cells))
    ]
    notes = [f"The column {name} is no voter: it names the items." for name in items]
    notes += [f"The column {name} is no voter: it is taken for the truth." for name in truths]
    voters = [name for name in cells if name not in items + truths]
    if len(voters) < 2 or cells[voters].isna().all(axis=None):
        raise ValueError(f"{path} needs two or more columns of votes. {' '.join(notes)}".strip())

    # "Left" and "left" are one class, under the spelling that comes first.
    spelling: dict[str, str] = {}
    for name in voters + truths:
        cells[name] = cells[name].map(lambda v: spelling.setdefault(v.casefold(), v), "ignore")
    votes = cells[voters]
    long = votes.stack().dropna()
    if fractions := [vote for vote in long.unique() if re.fullmatch(r"-?0?[.,]\d+", vote)]:
        line, voter = long.index[long == fractions[0]][0]
        raise ValueError(f"{place} {line}: {voter} gives {fractions[0]}, a score and no label.")
    counts = long.value_counts()
    for vote in counts.index[(counts == 1) & (len(long) >= 20 * len(counts))]:
        line, voter = long.index[long == vote][0]
        doubts.append(f"{place} {line}: only {voter}, and only here, votes {vote!r}.")
    names_of = long.groupby(level=1).agg(set)
    for voter, own in names_of.items():
        if len(voters) <= 2 or own & set().union(*names_of.drop(voter)):
            continue
        if len(own) == 1:
            doubts.append(f"The column {voter} is no voter: it holds only {min(own)!r}.")
            votes = votes.drop(columns=voter)
        else:
            raise ValueError(
                f"{path}: the column {voter} holds {sorted(own)[:5]}, which no other voter names. "
                "Give all voters the same labels, or remove that column."
            )
    return VoteTable(votes, cells[items], cells[truths[0]] if truths else None, notes, doubts)


def _as_table(votes: Any) -> Table:
    """Return a DataFrame or an array as if it were read from a file, with its rows numbered."""
    if np.ndim(votes) != 2:
        raise ValueError(
            "Votes are a file, or a table with a row an item and a column a voter; got the shape "
            f"{np.shape(votes)}."
        )
    cells = pd.DataFrame(votes).rename(columns=str).reset_index(drop=True)
    if cells.columns.has_duplicates:
        raise ValueError("The table has two columns of one name. Rename or remove one.")
    return Table(Path(), cells.astype(object).where(cells.notna(), None), "", [])


def _is_header(row: list[str], below: list[str]) -> bool:
    return len(below) >= 2 and sum(map(bool, row)) >= max(2, sum(map(bool, below)) - 1)
