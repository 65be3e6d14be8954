"""The one way from a data set's events to its classes, wherever those are written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._core.sleep import sleep_stages
from ._events import NOT_TRIALS, choose_events, event_key, find_events
from ._framing import framing, pairs
from ._names import natural_order
from ._readers.run import MAIN, Run
from ._windows import SLACK

MOST_CLASSES = 64  # in a column that was not asked for
GENERIC = re.compile(r"stim(ulus|uli)?|resp(onse)?|trigger|marker|event|button|cue")
FOLLOWING = ("value", "trial_type/value")  # BIDS's own refinements of the main column


@dataclass(frozen=True)
class Classes:
    """The column that holds the classes, and the class of each of its keys."""

    column: str
    by_key: dict[str, str]
    key: Callable[[Any], str] = event_key  # from an event's name
    every_epoch: bool = False  # whether an epoch of no class is a trial too, with the label ""
    frames: tuple[str, ...] = ()  # the events that are left out as they only frame the trials

    @property
    def names(self) -> list[str]:
        """The classes."""
        return list(dict.fromkeys(self.by_key.values()))

    @property
    def generic(self) -> bool:
        """Whether they are kinds of event, such as stimulus and response, and no conditions."""
        return bool(self.by_key) and all(GENERIC.fullmatch(key) for key in self.by_key)

    def of(self, events: pd.DataFrame) -> pd.Series:
        """Return each event's class, or NaN."""
        if self.column not in events:
            return pd.Series(None, events.index, dtype=object)
        return events[self.column].map(self.key, na_action="ignore").map(self.by_key).astype(object)


class EventTable:
    """All runs' events in one table."""

    def __init__(self, runs: list[Run]) -> None:
        self.origins: dict[str, str] = {}
        for run in runs:
            self.origins = {**run.origins, **self.origins}
        order = [MAIN, *FOLLOWING]
        self.columns = [c for c in order if c in self.origins]
        self.columns += [c for c in self.origins if c not in order]
        self.events = pd.concat([run.events for run in runs], keys=range(len(runs)))
        self._where = str(runs[0].events_file or runs[0].name) + " and others" * (len(runs) > 1)
        self.epoched = all(run.tmin is not None or run.window for run in runs)
        self._window = runs[0].window
        self._stimuli = [c for c in self.columns if self.origins[c].startswith("the stimulus")]

    def choose(self, wanted: Any, column: str | None) -> Classes:
        """Find the classes, or list the candidates if that is not clear."""
        if not self.columns:
            raise ValueError(f"{self._where}: there is no column of classes, such as trial_type.")
        if isinstance(wanted, str):
            wanted = [wanted]
        if column is not None:
            column = self.named(column)
        elif wanted is not None:
            column = self._holding(list(map(str, wanted)))
        else:
            column = self._evident()
        try:
            if wanted is None:
                return self._unasked(column)
            return Classes(column, choose_events(self.names(column), wanted))
        except ValueError as error:
            others = self._offer(self.candidates(column), " Also:")
            raise ValueError(f"{self._where}: {error}{others}") from None

    def named(self, column: str) -> str:
        """Return the column of this name, in any letter case."""
        for name in self.columns:
            if name.casefold() == column.casefold():
                return name
        raise ValueError(f"There is no column {column!r}. Choose from: {', '.join(self.columns)}.")

    def names(self, column: str) -> list[str]:
        """Return a column's distinct values."""
        return list(self.events[column].dropna().unique())

    def usual(self, column: str) -> list[str]:
        """Return those of a column's values that are trials, unless others are asked for."""
        return list(self._trials(column)[0]["name"].unique())

    def _trials(self, column: str) -> tuple[pd.DataFrame, list[str]]:
        """Return the events that are trials, and the names of those that frame them."""
        events = self.events.dropna(subset=column)
        if self._window:
            events = events[events["duration"] >= self._window - SLACK]
        rows = pd.DataFrame(
            {
                "name": events[column].to_numpy(),
                "key": [event_key(name) for name in events[column]],
                "file": events.index.get_level_values(0),
                "onset": events["onset"].to_numpy(),
                "duration": events["duration"].to_numpy(dtype=float),
            }
        )
        rows, frames = rows.loc[[not NOT_TRIALS.match(key) for key in rows["key"]]], []
        if not self.epoched:
            # What occurs once a recording, such as "start", is no class.
            repeated = rows["key"][rows.duplicated(["file", "key"])]
            rows = rows[rows["key"].isin(repeated)] if repeated.nunique() > 1 else rows
            framed = rows["key"].isin(framing(rows))
            rows, frames = rows[~framed], list(rows["name"][framed].unique())
        if stages := sleep_stages(rows["key"].unique()):  # and not arousals, or unscored pages
            rows = rows[rows["key"].isin(stages)]
        return rows, frames

    def _unasked(self, column: str) -> Classes:
        """Return a column's classes, unless each trial has two events that could be its class."""
        rows, frames = self._trials(column)
        if not self.epoched and (twins := pairs(rows)):
            spelling = dict(zip(rows["key"], rows["name"], strict=True))
            first, second = ([spelling[key] for key in keys] for keys in zip(*twins, strict=True))
            raise ValueError(
                f"Each of {', '.join(first)} is always followed by one of {', '.join(second)}, so "
                "it is unclear which begin the trials. Choose with events=."
            )
        return Classes(column, choose_events(rows["name"].unique()), frames=tuple(frames))

    def candidates(self, besides: str | None = None) -> list[str]:
        """Return the columns that could hold classes, without those that repeat another's."""
        seen, found = set(), []
        for column in [*filter(None, [besides]), *self.columns]:
            values = self.events[column]
            if column != MAIN and values.nunique() > min(MOST_CLASSES, values.count() / 2):
                continue
            if _counts_up(values) if column != MAIN else values.nunique() == values.count() > 8:
                continue
            names = self.usual(column)
            labels = values[values.isin(names)].map(event_key)
            # Annotations often repeat a stimulus channel, in rows of their own.
            partition = pd.factorize(labels)[0].tobytes()
            if labels.nunique() > 1 and partition not in seen and column != besides:
                found.append(column)
            seen.add(partition)
        return found

    def describe(self, column: str) -> str:
        """Say where a column is, and count its values."""
        counts = self.events[column].value_counts()
        return f"{self.origins[column]} ({format_counts(counts.to_dict())})"

    def _evident(self) -> str:
        candidates = self.candidates()
        if not candidates:
            return max(self.columns[:2], key=lambda c: self.events[c].nunique(), default=MAIN)
        first = candidates[0]
        if first == MAIN:
            rivals = [column for column in candidates if column in self._stimuli]
        else:
            rivals = [] if first in FOLLOWING else candidates[1:]
        if rivals:
            raise ValueError(f"It is unclear where the classes are.{self._offer(candidates)}")
        return first

    def _holding(self, wanted: list[str]) -> str:
        """Return the column in which all the wanted events are."""

        def n_found(column: str) -> int:
            keys = {event_key(name) for name in self.names(column)}
            return sum(bool(find_events(item, keys)) for item in wanted)

        best = max(self.columns, key=n_found)
        if best not in (MAIN, *FOLLOWING) and n_found(best) == len(wanted):
            rivals = [c for c in self.candidates(best) if n_found(c) == len(wanted)]
            if rivals:
                offer = self._offer([best, *rivals])
                raise ValueError(f"The events {', '.join(wanted)} are in several places.{offer}")
        return best

    def _offer(self, columns: list[str], lead: str = "") -> str:
        options = [f" column={c!r} takes {self.describe(c)}." for c in columns]
        return lead + "".join(options) if options else ""


def _counts_up(values: pd.Series) -> bool:
    """Tell the numbers of trials, which may each occur a few times, from classes."""
    numbers = pd.to_numeric(values.dropna(), errors="coerce")
    rising = numbers.groupby(level=0).diff().dropna() >= 0
    return numbers.nunique() > max(8, len(numbers) / 6) and bool(rising.all())


def format_counts(counts: dict[str, int], most: int = 12) -> str:
    """Write counts by name for people."""
    names = sorted(counts, key=natural_order)
    rest = f", and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"{name}: {counts[name]}" for name in names[:most]) + rest
