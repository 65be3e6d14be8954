"""Runs with their classes and interval, and the choice of trials from them. No sample is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.types import Array, Interval
from .._core.warnings import warn
from ._channels import channel_key, choose_channels
from ._classes import Classes, EventTable
from ._cutting import trial_events
from ._events import check_interval
from ._find import Files
from ._names import Tree, find_subject, session_tree
from ._readers.run import Run
from ._sources import Unreadable, gather_runs
from ._tasks import Task, recognise_task, tasks


@dataclass(frozen=True)
class SelectedRun:
    """A run, its subject, session and name, its trials' events, and why others are dropped."""

    names: dict[str, Any]
    run: Run
    events: pd.DataFrame
    dropped: Counter[str]


@dataclass(frozen=True)
class Selection:
    """Which trials to cut from some runs, with which channels and at which rate."""

    runs: list[SelectedRun]
    channels: list[str]
    types: list[str]
    sfreq: float
    interval: Sequence[float]
    left_out: dict[str, str] = field(default_factory=dict)  # channels, each with the reason
    unit_factor: float | None = None  # a MOABB data set's own, for all channels

    @property
    def used(self) -> list[SelectedRun]:
        """The runs that have a trial."""
        return [selected for selected in self.runs if len(selected.events)]

    @property
    def labels(self) -> Array:
        """The trials' classes, shape (trials,)."""
        return np.concatenate([selected.events["label"] for selected in self.used]).astype(str)


@dataclass(frozen=True)
class RecordingSet:
    """Runs by subject and session, with their classes, interval and kind of task."""

    runs: Tree
    events: EventTable
    classes: Classes
    interval: Sequence[float]
    paradigm: str = ""
    channels: list[str] | None = None  # the names or types that were asked for
    files_left_out: dict[Path, str] = field(default_factory=dict)
    unit_factor: float | None = None
    simulated: bool = False

    @classmethod
    def read(
        cls,
        source: Files | list[Run],
        *,
        events: Any = None,
        interval: Any = None,
        paradigm: str | None = None,
        task: Any = None,
        channels: Any = None,
        column: str | None = None,
        sfreq: float | None = None,
        subjects: Any = None,
    ) -> Self:
        """Open files, or take runs, and infer whatever is not given."""
        found = gather_runs(source, task, sfreq, subjects)
        runs = [run for *_, run in found if isinstance(run, Run)]
        table = EventTable(runs)
        classes = table.choose(events, column)
        runs = [run for run in runs if classes.of(run.events).notna().any()]
        paradigm, interval = _task_and_interval(runs, classes, interval, paradigm)
        channels = [channels] if isinstance(channels, str) else channels and list(channels)
        left_out = getattr(source, "left_out", {})
        recordings = cls(
            session_tree(found), table, classes, interval, paradigm, channels, left_out
        )
        return recordings.of(subjects)

    @property
    def wide_band(self) -> Interval:
        """The band for models that do not filter by themselves."""
        return getattr(tasks().get(self.paradigm), "band", Task.band)

    def of(self, subjects: Any) -> Self:
        """Keep some subjects, or with ``None`` all."""
        if subjects is None:
            return self
        chosen = {find_subject(subject, list(self.runs)) for subject in subjects}
        return replace(self, runs={s: runs for s, runs in self.runs.items() if s in chosen})

    def each_run(self) -> Iterator[tuple[dict[str, Any], Any]]:
        """Yield each run after its subject, session and name. It may be ``Unreadable``."""
        for subject, sessions in self.runs.items():
            for session, runs in sessions.items():
                for name, run in runs.items():
                    yield {"subject": subject, "session": session, "run": name}, run

    def select(self, like: Selection | None = None, anywhere: bool = False) -> Selection:
        """Choose the trials, with the channels that the runs share and their lowest rate.

        The channels, rate and interval may instead be ``like`` another selection's. With
        ``anywhere``, trials are kept whether or not their interval fits.
        """
        interval = self.interval if like is None else like.interval
        runs = [
            self._select_run(names, run, None if anywhere else interval)
            for names, run in self.each_run()
        ]
        used = [selected.run for selected in runs if len(selected.events)]
        if not used:
            dropped = sum((selected.dropped for selected in runs), Counter[str]())
            reasons = ", ".join(f"{n} {why}" for why, n in dropped.items())
            raise ValueError(
                f"Subject {', '.join(map(str, self.runs))} has no trial of {self.classes.names}"
                + (f": {reasons}. The interval is in seconds." if reasons else ".")
            )
        if like is not None:
            return replace(like, runs=runs, unit_factor=self.unit_factor)
        channels, left_out = choose_channels(used, self.channels)
        types, sfreq = [used[0].types[name] for name in channels], min(run.sfreq for run in used)
        return Selection(runs, channels, types, sfreq, interval, left_out, self.unit_factor)

    def _select_run(self, names: dict[str, Any], run: Any, interval: Any) -> SelectedRun:
        if isinstance(run, Unreadable):
            raise run.error
        if interval is not None:
            check_fits(run, interval)
        labels = self.classes.of(run.events)
        if self.classes.every_epoch and run.tmin is not None:
            labels = labels.fillna("")
        return SelectedRun(names, run, *trial_events(run, labels, interval))


def common_selection(selections: list[Selection]) -> Selection:
    """Return the channels that subjects share, their lowest rate and their shortest interval."""
    keys = set.intersection(*(set(map(channel_key, own.channels)) for own in selections))
    named = zip(selections[0].channels, selections[0].types, strict=True)
    types = {name: kind for name, kind in named if channel_key(name) in keys}
    if not types:
        raise ValueError("The subjects have no channel in common. Choose some with subjects=.")
    if dropped := {n for own in selections for n in own.channels if channel_key(n) not in keys}:
        warn(f"Not every subject has the channels {sorted(dropped)}: left out.")
    starts, stops = zip(*(own.interval for own in selections), strict=True)
    sfreq = min(own.sfreq for own in selections)
    return Selection([], list(types), list(types.values()), sfreq, (max(starts), min(stops)))


def check_fits(run: Run, interval: Sequence[float]) -> None:
    """Refuse an interval that reaches beyond a run's epochs."""
    (first, last), slack = run.span, 1.01 / run.sfreq
    if run.tmin is not None and (interval[0] < first - slack or interval[1] > last + slack):
        raise ValueError(
            f"The interval {list(interval)} reaches beyond the epochs of {run.name}, "
            f"{first:g} to {last:g} s."
        )


def _task_and_interval(
    runs: list[Run], chosen: Classes, interval: Any, paradigm: str | None
) -> tuple[str, list[float]]:
    interval = None if interval is None else check_interval(interval)
    classes = chosen.names
    spans = [run.span for run in runs if run.tmin is not None]
    span = (max(s[0] for s in spans), min(s[1] for s in spans)) if spans else None
    title = " ".join({run.task or "" for run in runs})
    types = {kind for run in runs for kind in run.types.values()}
    task = recognise_task(classes, title, span or interval, paradigm, types)
    if interval is None and span:
        told = task.response and (paradigm or task.has_classes(classes))
        interval = (0, span[1]) if told and span[0] < 0 < span[1] else span
    elif interval is None:
        durations = [run.events["duration"][chosen.of(run.events).notna()] for run in runs]
        duration = pd.concat(durations).dropna().astype(float).median()
        if task.response is None and not duration >= 0.2:
            where = Path(runs[0].events_file or runs[0].name).name
            raise ValueError(
                f"The events in {where} have no duration. Say which "
                "part of a trial to decode, in seconds from the event: interval=(T0, T1)."
            )
        interval = task.response or (0.0, round(duration, 3))
    for run in runs:
        check_fits(run, interval)
    return task.name, check_interval(interval)
