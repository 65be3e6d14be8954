"""A headset's table: a row a sample, a column a channel, and columns of time and of markers."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.electrodes import place_of
from ..._core.types import Array
from .._timing import Timeline, counter_gaps, read_stamps
from . import devices
from .run import MAIN, Run, as_labels, marker_events
from .samples import add_timeline, continuous_run, first_deliveries
from .text import Table, as_numbers, plain_key, read_table

FEW_VALUES = 20  # a column with no more holds markers, unless they change as often as a signal's
DAY = 86400  # seconds


def read_csv(path: Path, sfreq: float | None = None) -> Run:
    """Read a table of samples."""
    expected = "the channels' names above rows of numbers"
    table = read_table(path, _is_header, expected, samples=devices.name_columns)
    clocks = [c for c in table.cells if devices.CLOCK.search(c) and not devices.MARKER.search(c)]
    signals, markers, unread = _sort_columns(table, clocks)
    types = _types(signals, table)
    data = np.empty((len(signals), len(table.cells)))
    for row, name in zip(data, signals, strict=True):
        row[:] = table.numbers(name)
    stamps, in_seconds = _stamps(table, clocks)
    counters = [name for name in table.cells if devices.COUNTER.search(name)]
    counts = as_numbers(table.cells[counters[0]], str(path)).to_numpy() if counters else None

    marked = table.cells[markers].fillna(0).astype(bool).any(axis=1).to_numpy()
    apart = marked & np.isnan(data).all(axis=0)  # events in rows of their own
    kept = ~apart
    if stamps is not None:
        kept[kept] = first_deliveries(stamps[kept], data if kept.all() else data[:, kept])
    if counts is not None:
        kept[1:] &= (np.diff(counts) != 0) | (data[:, 1:] != data[:, :-1]).any(axis=0)

    found = devices.RATE.search(" ".join([table.preamble, *clocks]))
    stated, timeline = sfreq or (float(found[1]) if found else None) or None, None
    if stamps is not None:
        timeline = read_stamps(stamps[kept], stated, str(path), in_seconds)
    if (rate := timeline.sfreq if timeline else stated) is None:
        raise ValueError(
            f"{path} has no column of time stamps, so its sampling rate is unknown. Give it with "
            "sfreq=."
        )
    units = [table.units.get(name) for name in signals]
    run = continuous_run(str(path), data if kept.all() else data[:, kept], types, rate, units)
    if timeline:
        add_timeline(run, timeline, stated)
    elif counts is not None and np.isfinite(counts[kept]).all():
        run.add_gaps(*counter_gaps(counts[kept], rate))
    run.doubts += table.doubts
    run.notes += table.notes + [f"The column {c} is not read: {why}." for c, why in unread.items()]
    if n_twice := np.sum(~kept & ~apart):
        run.notes.append(f"{n_twice} rows were delivered twice, and are read once.")
    onsets = (kept.cumsum() - kept) / rate
    if timeline and stamps is not None:
        onsets[apart] = timeline.onsets(stamps[apart])
    for name in markers:
        events = _events(table, name, kept, apart, onsets, rate, timeline)
        run.add_events(events.rename(columns={MAIN: name}), {name: f"the column {name}"})
    return run


def _is_header(row: list[str], following: list[str]) -> bool:
    def n_numbers(cells: list[str]) -> int:
        return sum(bool(re.fullmatch(r"'?[-+\u2212]?[\d.,' ]+([eE][-+]?\d+)?", c)) for c in cells)

    names, values = (list(filter(None, cells)) for cells in (row, following))
    alike = len(names) >= max(2, len(values) - 1) and len(following) >= len(names) - 3
    named = n_numbers(names) < len(names) / 2 and not row[0].startswith("%")
    return alike and named and n_numbers(values) >= max(1, len(values) / 2)


def _is_electrode(name: str) -> bool:
    named = devices.ELECTRODE.search(name) or place_of(name) is not None
    return named and devices.types_by_name({name: "eeg"})[name] == "eeg"


def _sort_columns(table: Table, clocks: list[str]) -> tuple[list[str], list[str], dict[str, str]]:
    """Return the signals, the markers, and why each other column is neither."""
    signals, markers, unread = [], [], {}
    marked = any(devices.MARKER.search(c) and table.cells[c].nunique() > 2 for c in table.cells)
    for name in (name for name in table.cells if name not in clocks):
        cells = table.cells[name].dropna()
        n_values, filled = cells.nunique(), len(cells) / max(1, len(table.cells))
        changes = np.mean(cells.to_numpy()[1:] != cells.to_numpy()[:-1]) if n_values > 1 else 0
        few = filled < 0.1 or (n_values <= FEW_VALUES and changes < 0.1)
        named = devices.MARKER.search(name)
        # A spare input may carry triggers, but not beside a column that is meant for them.
        spare = marked and devices.types_by_name({name: "eeg"})[name] == "misc"
        status = re.search(devices.STATUS, devices.words_of(name))
        if n_values <= 1 and filled > 0.9 or not n_values:
            unread[name] = "it never changes"
        elif (status and (few or named)) or (spare and few and not named):
            unread[name] = "it is the device's own bookkeeping"
        elif named or (few and not _is_electrode(name)):
            markers.append(name)
        elif (values := as_numbers(cells.iloc[:2000], f"{table.path}, {name}")).isna().all():
            unread[name] = "it holds text"
        elif values.diff().isin([0, 1]).mean() > 0.9 and not _is_electrode(name):
            unread[name] = "it counts the samples"
        else:
            signals.append(name)
    if not signals:
        raise ValueError(
            f"{table.path} has no column of a signal, among {', '.join(table.cells)}. Each row "
            "must be one sample of all channels."
        )
    return signals, markers, unread


def _types(signals: list[str], table: Table) -> dict[str, str]:
    """Beside channels that are named as electrodes, no others are EEG."""
    types = devices.types_by_name(dict.fromkeys(signals, "eeg"))
    named = sum(map(_is_electrode, signals)) > 1
    for name in (name for name in signals if types[name] == "eeg"):
        if (named and not _is_electrode(name)) or table.cells[name].nunique() <= 2:
            types[name] = "misc"
    return types


def _stamps(table: Table, clocks: list[str]) -> tuple[Array | None, bool]:
    """Return the time stamps with the most digits, and whether they are known to be seconds."""
    clocks = [name for name in clocks if table.cells[name].nunique() > 1] or clocks
    if not clocks:
        return None, False
    written = [name for name in clocks if ":" in "".join(map(str, table.cells[name].iloc[:3]))]
    numeric = [name for name in clocks if name not in written]
    # A spreadsheet rounds long numbers, so another column may tell the time better.
    column = next((c for c in numeric if table.cells[c].nunique() > FEW_VALUES), None)
    column = column or (written or numeric)[0]
    values = _as_seconds(table.cells[column]) if column in written else table.numbers(column)
    if values.isna().any():
        raise ValueError(
            f"{table.path}, line {values.isna().idxmax()} has no readable {column}. Correct it, "
            "or remove the line."
        )
    return values.to_numpy(), column in written


def _as_seconds(cells: pd.Series) -> pd.Series:
    """Read dates with times, or times of day, which may pass midnight."""
    cells = cells.astype(str).str.replace(r"(:\d\d),", r"\1.", regex=True)
    if re.fullmatch(r"\d+:[\d:.]+", cells.iloc[0]):
        hours = "00:" * (cells.iloc[0].count(":") == 1)  # as spreadsheets show them
        seconds = pd.to_timedelta(hours + cells, errors="coerce").dt.total_seconds()
        period = 3600 if hours else DAY
        return seconds + period * (seconds.diff() < -0.9 * period).cumsum()
    stamps = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
    if stamps.isna().any():
        stamps = pd.to_datetime(cells, format="mixed", errors="coerce", utc=True)
    return (stamps - stamps.min()).dt.total_seconds()


def _events(
    table: Table,
    name: str,
    kept: Array,
    apart: Array,
    onsets: Array,
    sfreq: float,
    timeline: Timeline | None,
) -> pd.DataFrame:
    """Return a column's events: those beside the ``kept`` samples, and those in rows ``apart``."""
    values = table.cells[name].to_numpy()
    dates = table.find(devices.EVENT_TIMES.get(plain_key(name), "\0"))
    if dates and timeline:
        rows = table.cells[[name, dates]][kept | apart].dropna().astype(str)
        codes, times = (rows[column].str.split(":") for column in rows)
        if codes.map(len).equals(times.map(len)):
            stamps = as_numbers(times.explode().reset_index(drop=True), f"{table.path}, {dates}")
            events = {"onset": timeline.onsets(stamps.to_numpy()), "duration": 0.0}
            return pd.DataFrame({**events, MAIN: as_labels(codes.explode())}).dropna()
    events = marker_events(values[kept], sfreq)
    if apart.any():
        own = {"onset": onsets[apart], "duration": 0.0, MAIN: as_labels(values[apart])}
        events = pd.concat([events, pd.DataFrame(own).dropna()])
    alone = set(events[MAIN])
    codes = {cell: _codes_in(cell, alone) for cell in alone}
    return events.assign(**{MAIN: events[MAIN].map(codes)}).explode(MAIN)


def _codes_in(cell: str, alone: set[str]) -> list[str]:
    """Split a cell that holds several events: numbers, or names of which one also occurs alone."""
    if re.fullmatch(r"\d+( ?[:;| ] ?\d+)+", cell):
        return re.findall(r"\d+", cell)
    parts = [part.strip() for part in re.split("[:;|]", cell)]
    return parts if alone.intersection(parts) else [cell]
