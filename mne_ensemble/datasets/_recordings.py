"""Runs with their classes and interval, and the choice of trials from them. No sample is read."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.electrodes import FILLED, channel_key, worth_keeping
from .._core.options import check_range
from .._core.types import Array, Interval
from .._core.warnings import warn
from ._channels import choose_channels
from ._classes import Classes, EventTable
from ._cutting import trial_events
from ._events import check_interval
from ._find import Files
from ._labelling import label_runs
from ._names import Tree, find_subject, session_tree
from ._readers.run import Run
from ._sources import Unreadable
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
    # The types of all channels that could be decoded, and the keys of those bad in each subject.
    offered: dict[str, str] = field(default_factory=dict)
    bads: list[set[str]] = field(default_factory=list)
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
    window: float | None = None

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
        window: float | None = None,
    ) -> Self:
        """Open files, or take runs, and infer whatever is not given."""
        if window is not None:
            check_range("window", window, 1e-3)
            if interval is not None:
                raise ValueError("window= sets the length of a trial. Leave interval= out.")
        found, table, classes, left_out = label_runs(
            source, events, column, window, task=task, sfreq=sfreq, subjects=subjects
        )
        runs = [run for *_, run in found if isinstance(run, Run)]
        runs = [run for run in runs if classes.of(run.events).notna().any()]
        if window is not None:  # both ends belong to a trial, and no sample to two
            interval = 0, window - 1 / min(run.sfreq for run in runs)
        paradigm, interval = _task_and_interval(runs, classes, interval, paradigm)
        channels = [channels] if isinstance(channels, str) else channels and list(channels)
        recordings = cls(
            session_tree(found),
            table,
            classes,
            interval,
            paradigm,
            channels,
            left_out,
            window=window,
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
        names, left_out = choose_channels(used, self.channels, keep_bad=True)
        offered = {name: used[0].types[name] for name in names}
        bads: dict[Any, set[str]] = defaultdict(set)
        for own in (own for own in runs if len(own.events)):
            bads[own.names["subject"]] |= set(map(channel_key, own.run.bads))
        types = _kept_channels(offered, list(bads.values()))
        if not types:
            choose_channels(used, self.channels)  # which says why none is good
        left_out.update({name: "marked bad" for name in offered if name not in types})
        facts = min(run.sfreq for run in used), interval, left_out, offered, list(bads.values())
        return Selection(runs, list(types), list(types.values()), *facts, self.unit_factor)

    def _select_run(self, names: dict[str, Any], run: Any, interval: Any) -> SelectedRun:
        if isinstance(run, Unreadable):
            raise run.error
        if interval is not None:
            check_fits(run, interval)
        labels = self.classes.of(run.events)
        if self.classes.every_epoch and (run.tmin is not None or run.window):
            labels = labels.fillna("")
        return SelectedRun(names, run, *trial_events(run, labels, interval))


def common_selection(selections: list[Selection]) -> Selection:
    """Return the channels that subjects share, their lowest rate and their shortest interval."""
    keys = set.intersection(*(set(map(channel_key, own.offered)) for own in selections))
    offered = {n: kind for n, kind in selections[0].offered.items() if channel_key(n) in keys}
    bads = [bad for own in selections for bad in own.bads]
    types = _kept_channels(offered, bads)
    keys = set(map(channel_key, types))
    if not types:
        raise ValueError("The subjects have no channel in common. Choose some with subjects=.")
    if dropped := {n for own in selections for n in own.channels if channel_key(n) not in keys}:
        warn(f"Not every subject has the channels {sorted(dropped)}: left out.")
    if filled := filled_channels(list(types), bads):
        warn(FILLED.format(", ".join(filled)))
    starts, stops = zip(*(own.interval for own in selections), strict=True)
    sfreq = min(own.sfreq for own in selections)
    return Selection([], list(types), list(types.values()), sfreq, (max(starts), min(stops)))


def filled_channels(channels: list[str], bads: list[set[str]]) -> list[str]:
    """Return those of the channels that are bad in some subject, and so are filled in."""
    return [name for name in channels if any(channel_key(name) in own for own in bads)]


def _kept_channels(offered: dict[str, str], bads: list[set[str]]) -> dict[str, str]:
    kept = worth_keeping(list(map(channel_key, offered)), bads)
    return {name: kind for name, kind in offered.items() if channel_key(name) in kept}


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
    task = recognise_task(classes, title, span or interval, paradigm, types, bool(runs[0].window))
    if interval is None and span:
        told = task.response and (paradigm or task.has_classes(classes))
        interval = (0, span[1]) if told and span[0] < 0 < span[1] else span
    elif interval is None:
        durations = [run.events["duration"][chosen.of(run.events).notna()] for run in runs]
        duration = pd.concat(durations).dropna().astype(float).median()
        if all(
            own.tolist() == [r.n_times / r.sfreq] for r, own in zip(runs, durations, strict=True)
        ):
            raise ValueError("Each recording has one class. Cut them with window=, in seconds.")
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
