"""A table of votes, in a text file or in memory: a row an item, or a row a vote."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.files import is_path
from .._core.predictions import looks_like_abstention
from ._readers.run import as_labels
from ._readers.text import Table, read_table

TRUTH = re.compile(r"(?i)(y|truth|true|gold|(ground|true|gold)[\W_]*(truth|labels?|class)|labels?)")
ITEM = re.compile(r"(?i)(id|index|item|trial|row|onset|file)([\W_]*(id|number|no|name))?")

# The columns of the long form, which has a row a vote.
_ID = r"([\W_]*(id|number|no|name))?"
TASK = re.compile(rf"(?i)(item|task|question|trial|hit|image|object|example|instance|unit|id){_ID}")
WORKER = re.compile(rf"(?i)_?(worker|annotator|rater|voter|coder|judge|user|performer|scorer){_ID}")
ANSWER = re.compile(r"(?i)label|answer|vote|response|annotation|rating|class|judge?ment|choice")


@dataclass(frozen=True)
class VoteTable:
    """The votes as text, the columns that name the items, any true labels, and what was guessed."""

    votes: pd.DataFrame
    items: pd.DataFrame
    truth: pd.Series | None
    notes: list[str]
    doubts: list[str]  # what may be wrong, and draws a warning


def read_votes(votes: Any, abstain: Any = None) -> VoteTable:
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
    doubts, notes = list(table.doubts), list[str]()
    if long_form := _long_form(cells):
        cells, items, truths = _one_row_an_item(cells, long_form, notes)
        place = f"{path}, item number"
    else:
        items, truths = _no_voters(cells, notes)
    voters = [name for name in cells if name not in items + truths]
    if len(voters) < 2 or cells[voters].isna().all(axis=None):
        raise ValueError(f"{path} needs two or more columns of votes. {' '.join(notes)}".strip())

    # "Left" and "left" are one class, under the spelling that comes first.
    spelling: dict[str, str] = {}
    for name in voters + truths:
        cells[name] = cells[name].map(lambda v: spelling.setdefault(v.casefold(), v), "ignore")
    truth = cells[truths[0]] if truths else None
    votes = _without_abstentions(cells[voters], truth, abstain, notes, doubts)
    long = votes.stack().dropna()
    if fractions := [vote for vote in long.unique() if re.fullmatch(r"-?0?[.,]\d+", vote)]:
        line, voter = long.index[long == fractions[0]][0]
        raise ValueError(f"{place} {line}: {voter} gives {fractions[0]}, a score and no label.")
    counts = long.value_counts()
    for vote in counts.index[(counts == 1) & (len(long) >= 20 * len(counts))]:
        line, voter = long.index[long == vote][0]
        doubts.append(f"{place} {line}: only {voter}, and only here, votes {vote!r}.")
    names_of = long.groupby(level=1).agg(set)
    n_voters = Counter(vote for own in names_of for vote in own)
    for voter, own in names_of.items():
        if long_form or len(voters) <= 2 or any(n_voters[vote] > 1 for vote in own):
            continue
        if len(own) == 1:
            doubts.append(f"The column {voter} is no voter: it holds only {min(own)!r}.")
            votes = votes.drop(columns=voter)
        else:
            raise ValueError(
                f"{path}: the column {voter} holds {sorted(own)[:5]}, which no other voter names. "
                "Give all voters the same labels, or remove that column."
            )
    return VoteTable(votes, cells[items], truth, notes, doubts)


def _no_voters(cells: pd.DataFrame, notes: list[str]) -> tuple[list[str], list[str]]:
    """Return the columns that name the items, and those that hold the truth."""
    truths = [name for name in cells if TRUTH.fullmatch(name)]
    items = [
        name
        for name in cells.drop(columns=truths)
        if ITEM.fullmatch(name) or (len(cells) > 10 and cells[name].nunique() > 0.9 * len(cells))
    ]
    notes += [f"The column {name} is no voter: it names the items." for name in items]
    notes += [f"The column {name} is no voter: it is taken for the truth." for name in truths]
    return items, truths


def _long_form(cells: pd.DataFrame) -> list[str] | None:
    """Return the columns of the item, the worker and the label, if each row is one vote."""
    named = [[name for name in cells if role.fullmatch(name)] for role in (TASK, WORKER, ANSWER)]
    if all(named) and cells[named[0][0]].duplicated().any():
        return [names[0] for names in named]
    if cells.shape[1] != 3 or len(cells) < 6 or cells.iloc[:, :2].isna().any(axis=None):
        return None
    label = cells.nunique()[::-1].idxmin()
    keys = [name for name in cells if name != label]
    # Voters repeat the same few pairs of labels, and agree. Items and workers do neither.
    crossed = (
        cells.duplicated(keys).mean() < 0.1 and (cells[keys[0]] == cells[keys[1]]).mean() < 0.4
    )
    n_names = cells[keys].nunique()
    if not crossed or n_names.max() > 0.9 * len(cells) or n_names.max() <= cells[label].nunique():
        return None

    def agreement(key: str) -> float:
        alike, all_ = cells.groupby([key, label]).size(), cells.groupby(key)[label].count()
        return float(alike @ (alike - 1) / max(all_ @ (all_ - 1), 1))

    # Some tools write the worker first. The votes on one item agree, and a worker's do not.
    swapped = agreement(keys[1]) > agreement(keys[0]) + 0.05
    return [*(keys[::-1] if swapped else keys), label]


def _one_row_an_item(
    cells: pd.DataFrame, columns: list[str], notes: list[str]
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """Return the table with a column a worker, and its columns of items and of true labels."""
    item, worker, label = columns
    places = [cells.columns.get_loc(name) + 1 for name in columns]
    notes.append(
        "Each row is one vote: its item, worker and label are the columns {}, {} and {}.".format(
            *places
        )
    )
    votes = cells.dropna(subset=[item, worker]).drop_duplicates([item, worker], keep="last")
    if n_unread := len(cells) - len(votes):
        notes.append(f"{n_unread} rows lack an item or a worker, or are replaced by a later vote.")
    order = votes[item].unique()
    wide = votes.pivot(index=item, columns=worker, values=label)
    wide = wide.loc[order, votes[worker].unique()]
    wide = wide.rename(columns={name: f"worker {name}" for name in ("item", "truth")})
    truths = [name for name in cells.drop(columns=columns) if TRUTH.fullmatch(name)]
    known = {"truth": votes.groupby(item)[truths[0]].first()} if truths else {}
    notes += [f"The column {name} is taken for the truth." for name in truths[:1]]
    wide = wide.assign(item=order, **known).set_axis(range(1, len(wide) + 1))
    return wide.rename_axis(columns=None).astype(object), ["item"], list(known)


def _without_abstentions(
    votes: pd.DataFrame, truth: pd.Series | None, abstain: Any, notes: list[str], doubts: list[str]
) -> pd.DataFrame:
    """Remove the votes that the user, or the true labels, show to be none."""
    if abstain is not None:
        code = str(as_labels([abstain])[0]).casefold()
        return votes.mask(votes.map(str.casefold, "ignore") == code)
    seen, true = set(votes.stack().dropna()), set() if truth is None else set(truth.dropna())
    if "-1" in seen - true and set() < true <= seen:
        notes.append("No true label is -1, so that vote is taken for an abstention.")
        return votes.mask(votes == "-1")
    if "-1" in seen - true and looks_like_abstention(votes.to_numpy(), "-1"):
        doubts.append(
            "The vote -1 is taken for a class, but looks like an abstention. If it is one, say so "
            "with abstain=-1."
        )
    return votes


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
