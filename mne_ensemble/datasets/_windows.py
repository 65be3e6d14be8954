"""Cutting whole recordings and long annotations into windows."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.types import Array
from ._readers.run import MAIN, Run

UNMARKED = "idle/unmarked"  # a window that no event covers. It is a class only if it is asked for
SHORTEST = 0.2  # seconds; a column with no longer event holds markers, which last until the next
SLACK = 1e-3  # seconds by which times that are written as text may be off


def windowed(run: Run, window: float) -> Run:
    """Replace each stretch by its windows. One that is too short for any stays as it is."""
    if run.tmin is not None:
        raise ValueError(f"{run.name} holds epochs, which are cut already. Leave window= out.")
    if window * run.sfreq < 2:
        raise ValueError(f"window= is in seconds, and must hold two samples or more; got {window}.")
    parts, notes = [], list(run.notes)
    for column in run.origins:
        marked = stretches(run, column)
        if len(marked) and _are_markers(run.events.dropna(subset=column)):
            notes.append(f"The events of {run.origins[column]} are taken to last until the next.")
        gaps = _gaps(marked, run.n_times / run.sfreq)
        both = pd.concat([marked, gaps[gaps["stop"] - gaps["start"] >= window]], ignore_index=True)
        lengths = (both["stop"] - both["start"]).to_numpy(float)
        rows = both.assign(duration=np.minimum(lengths, window))
        rows = rows.loc[rows.index.repeat(np.maximum((lengths + SLACK) // window, 1).astype(int))]
        onsets = rows["start"] + window * rows.groupby(level=0).cumcount()
        parts.append(rows[["duration"]].assign(onset=onsets, **{column: rows["name"]}))
    events = pd.concat(parts).sort_values("onset", kind="stable", ignore_index=True)
    return replace(run, events=events, window=window, notes=notes)


def tiled(run: Run, interval: tuple[float, float], step: float, labelled: bool) -> Run:
    """Replace a run's events with one every so many seconds, as far as their trials fit.

    If ``labelled``, each takes the name of the shortest stretch in which its trial lies.
    """
    if run.tmin is not None or not step * run.sfreq >= 1:
        raise ValueError("step= is for continuous recordings, and is at least one sample long.")
    first, last = interval
    onsets = np.arange(max(0.0, -first), run.span[1] - max(last, 0) + 1e-6, step)
    events, origins = pd.DataFrame({"onset": onsets}), {MAIN: f"a window every {step:g} s"}
    if not labelled:
        events = events.assign(duration=0.0, **{MAIN: "window"})
        return replace(run, events=events, origins=origins, dropped=Counter())
    for column in (origins := {**origins, **run.origins}):
        names = np.full(len(onsets), None)
        marked = stretches(run, column) if column in run.origins else pd.DataFrame()
        for start, stop, name in sorted(marked.to_numpy().tolist(), key=lambda s: s[0] - s[1]):
            names[(onsets + first >= start - SLACK) & (onsets + last <= stop + SLACK)] = name
        events[column] = names
    step = min(step, last - first)  # so that windows which overlap by design are no conflict
    events = events.assign(duration=step)
    return replace(run, events=events, origins=origins, dropped=Counter(), window=step)


def stretches(run: Run, column: str) -> pd.DataFrame:
    """Return a column's ``start``, ``stop`` and ``name``, with touching events of a name joined."""
    events, end = run.events.dropna(subset=column), run.n_times / run.sfreq
    start = events["onset"].astype(float)
    if _are_markers(events):
        times = np.r_[np.unique(start), np.inf]
        stop = pd.Series(times[times.searchsorted(start, "right")], start.index)
    else:
        stop = start + events["duration"].astype(float).fillna(0)
    table = pd.DataFrame({"start": start, "stop": stop.clip(start, start.clip(end))})
    table = table.assign(name=events[column]).sort_values(["name", "start"])
    reached = table.groupby("name")["stop"].cummax().groupby(table["name"]).shift()
    joined = table.groupby((~(table["start"] <= reached + SLACK)).cumsum())
    return joined.agg({"start": "min", "stop": "max", "name": "first"}).sort_values("start")


def in_conflict(trials: pd.DataFrame, window: float) -> Array:
    """Mark the windows that overlap one of another class."""
    onsets, found = trials["onset"].to_numpy(float), np.zeros(len(trials), dtype=bool)
    reach = window - 2 * SLACK
    for own in trials.groupby("label").indices.values():
        others = np.sort(np.delete(onsets, own))
        found[own] = others.searchsorted(onsets[own] + reach) > others.searchsorted(
            onsets[own] - reach
        )
    return found


def _are_markers(events: pd.DataFrame) -> bool:
    return not (events["duration"] >= SHORTEST).any()


def _gaps(marked: pd.DataFrame, end: float) -> pd.DataFrame:
    starts, stops = np.r_[0, marked["stop"].cummax()], np.r_[marked["start"], end]
    return pd.DataFrame({"start": starts, "stop": np.minimum(stops, end), "name": UNMARKED})
