"""A person's own recordings as a MOABB data set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.types import Array
from ..evaluation._catalogue import recognise_task
from ._base import OfflineDataset, find_subject, session_tree
from ._channels import GAINS, choose_channels, own_names
from ._classes import Classes, Survey
from ._cutting import continuous, cut, n_samples, select_trials
from ._events import check_interval, event_codes
from ._find import Files
from ._readers import read_run
from ._readers.run import Run

HELD = 2**31  # bytes of samples that are kept from the survey, rather than read again


@dataclass(frozen=True)
class Unreadable:
    """Stands for a file that cannot be read, so that only its own subject fails."""

    name: str
    error: Exception


@dataclass(frozen=True)
class Part:
    """A run, its subject, session and name, its trials, and why other events are none."""

    names: dict[str, str]
    run: Run
    trials: pd.DataFrame
    dropped: Counter[str]


@dataclass(frozen=True)
class Plan:
    """What is taken from some subjects' runs."""

    parts: list[Part]
    classes: Classes
    channels: list[str]
    types: list[str]
    left_out: dict[str, str]
    sfreq: float

    @property
    def used(self) -> list[Part]:
        """The runs that have a trial."""
        return [part for part in self.parts if len(part.trials)]

    @property
    def gains(self) -> Array:
        """What brings each channel from SI units to microvolts, femtoteslas and so on."""
        return np.array([GAINS.get(kind, 1e6) for kind in self.types])


def read_files(files: Files, sfreq: float | None) -> list[tuple[Any, ...]]:
    """Return each run with its subject, session and name. One at least must be readable."""
    found: list[tuple[Any, ...]] = []
    n_held = 0
    for entry in files.entries:
        try:
            run = read_run(entry.path, sfreq)
        except (ValueError, ImportError, OSError) as error:
            found.append(
                (entry.subject, entry.session, entry.run, Unreadable(str(entry.path), error))
            )
            continue
        run.task = entry.task
        if n_held and n_held + run.samples.n_bytes > HELD:
            run.samples.let_go()
        n_held += run.samples.n_bytes
        known = {"subject": entry.subject, "session": entry.session, "run": entry.run}
        for part in run.split():
            own = {**known, **part.entities}
            if "subject" in part.entities and entry.named:
                own["subject"] = entry.subject
            found.append((*own.values(), part))
    if all(isinstance(run, Unreadable) for *_, run in found):
        raise found[0][3].error
    return found


class Recordings(OfflineDataset):
    """Runs in files or in memory, with their classes, interval and kind of task worked out."""

    def __init__(
        self,
        source: Files | list[Run],
        label: str,
        *,
        events: Any = None,
        interval: Any = None,
        paradigm: str | None = None,
        task: Any = None,
        channels: Any = None,
        column: str | None = None,
        sfreq: float | None = None,
        subjects: Any = None,
    ) -> None:
        self._files_left_out = source.left_out if isinstance(source, Files) else {}
        self._runs = session_tree(gather_runs(source, task, sfreq, subjects))
        self._wanted = [channels] if isinstance(channels, str) else channels and list(channels)
        runs = [r for s in self._runs for *_, r in self._runs_of(s) if isinstance(r, Run)]
        self._survey = Survey(runs)
        self._classes = self._survey.choose(events, column)
        codes = event_codes(self._classes.by_key)
        runs = [run for run in runs if self._classes.of(run.events).notna().any()]
        paradigm, interval = _task_and_interval(runs, self._classes, interval, paradigm)
        only_eeg = not channels and all("eeg" in run.types.values() for run in runs)
        super().__init__(
            label,
            subjects=list(self._runs),
            sessions_per_subject=max(map(len, self._runs.values())),
            events=codes,
            interval=interval,
            paradigm=paradigm,
            return_all_modalities=not only_eeg,
        )

    def data_path(self, subject: str, *args: Any, **kwargs: Any) -> list[Any]:
        """List a subject's files."""
        paths = (getattr(run, "path", None) for *_, run in self._runs_of(subject))
        return list(dict.fromkeys(filter(None, paths)))

    def get_additional_metadata(self, subject: str, session: str, run: str) -> pd.DataFrame:
        """Return one run's events that are trials, with all their columns."""
        trials = self._trials(self._runs[subject][session][run], self.interval)[0]
        trials = trials.assign(name=trials[self._classes.column]).drop(columns="label")
        trials = trials.fillna(dict.fromkeys(set(trials) - {"onset", "duration"}, "n/a"))
        return trials.assign(subject=subject, session=session, run=run).reset_index(drop=True)

    def _runs_of(self, subject: str) -> Iterator[tuple[str, str, Any]]:
        for session, runs in self._runs[subject].items():
            yield from ((session, key, run) for key, run in runs.items())

    def _trials(self, run: Run, interval: Any) -> tuple[pd.DataFrame, Counter[str]]:
        labels = self._classes.of(run.events)
        labels = labels.where(labels.isin(getattr(self, "chosen_events", self.event_id)))
        return select_trials(run, labels, interval)

    def _plan(self, subjects: Sequence[str], interval: Any) -> Plan:
        parts = []
        for subject in subjects:
            for session, key, run in self._runs_of(subject):
                if isinstance(run, Unreadable):
                    raise run.error
                if interval is not None:
                    check_fits(run, interval)
                names = {"subject": subject, "session": session, "run": key}
                parts.append(Part(names, run, *self._trials(run, interval)))
        used = [part.run for part in parts if len(part.trials)]
        if not used:
            dropped = sum((part.dropped for part in parts), Counter[str]())
            reasons = ", ".join(f"{n} {why}" for why, n in dropped.items())
            raise ValueError(
                f"Subject {', '.join(subjects)} has no trial of {list(self.event_id)}"
                + (f": {reasons}. The interval is in seconds." if reasons else ".")
            )
        channels, left_out = choose_channels(used, self._wanted)
        types = [used[0].types[name] for name in channels]
        return Plan(parts, self._classes, channels, types, left_out, min(run.sfreq for run in used))

    def _original_onsets(self, subject: str, session: str, run: str) -> Array:
        """Return when a run's trials were recorded, in seconds, shape (n_trials,)."""
        return self._trials(self._runs[subject][session][run], self.interval)[0]["onset"].to_numpy()

    def _get_single_subject_data(self, subject: str) -> dict[str, dict[str, Any]]:
        """Give MOABB each run as a Raw of the chosen channels, with only its trials' events."""
        plan = self._plan([subject], None)
        sessions: dict[str, dict[str, Any]] = {}
        for part in plan.used:
            run, trials, session, key = (
                part.run,
                part.trials,
                part.names["session"],
                part.names["run"],
            )
            signal, names = run.samples.get(), own_names(run, plan.channels)
            rows, anchors = continuous(run, signal, trials, names, plan.sfreq)
            info = mne.create_info(plan.channels, plan.sfreq, plan.types)
            raw = mne.io.RawArray(np.array(list(rows)), info, verbose="error")
            if set(plan.types) == {"eeg"}:
                raw.set_montage(self._montage(run, signal), on_missing="ignore", verbose="error")
            spans = run.bad_spans
            notes = mne.Annotations(anchors / plan.sfreq, 0, list(trials["label"]))
            notes.append(spans[:, 0], spans[:, 1] - spans[:, 0], ["BAD"] * len(spans))
            sessions.setdefault(session, {})[key] = raw.set_annotations(notes, verbose="error")
        return sessions

    def _montage(self, run: Run, signal: Any) -> Any:
        return signal.get_montage()


def plan_trials(dataset: Recordings, subjects: Sequence[str]) -> Plan:
    """Choose these subjects' trials, and the channels and rate that their runs share."""
    return dataset._plan(subjects, dataset.interval)


def gather_runs(
    source: Files | list[Run], task: Any, sfreq: float | None, subjects: Any
) -> list[tuple[Any, ...]]:
    """Return each run with its subject, session and name, opening no more files than needed."""
    if not isinstance(source, Files):
        if task is not None:
            raise ValueError("task chooses among files. Pass only the recordings that you want.")
        parts = [part for run in source for part in run.split()]
        own = [{"subject": "1", "session": None, "run": None, **part.entities} for part in parts]
        return [(*names.values(), part) for names, part in zip(own, parts, strict=True)]
    if task is not None:
        source.keep_tasks(task)
    if subjects is not None and all(entry.named for entry in source.entries):
        known = list(dict.fromkeys(entry.subject for entry in source.entries))
        chosen = {find_subject(subject, known) for subject in subjects}
        source = Files([entry for entry in source.entries if entry.subject in chosen])
    return read_files(source, sfreq)


def check_fits(run: Run, interval: Sequence[float]) -> None:
    """Refuse an interval that reaches beyond a run's epochs."""
    (first, last), slack = run.span, 1.01 / run.sfreq
    if run.tmin is not None and (interval[0] < first - slack or interval[1] > last + slack):
        raise ValueError(
            f"The interval {list(interval)} reaches beyond the epochs of {run.name}, "
            f"{first:g} to {last:g} s."
        )


def cut_trials(
    runs: Sequence[tuple[Run, pd.DataFrame]],
    channels: list[str],
    sfreq: float,
    interval: Sequence[float],
    bands: Sequence[Any],
) -> list[Array]:
    """Read each run once. Return all trials in SI units, shape (trials, channels, times) a band."""
    shape = sum(len(trials) for _, trials in runs), len(channels), n_samples(interval, sfreq)
    arrays, start = [np.empty(shape) for _ in bands], 0
    opened: tuple[Any, Any] = None, None
    for run, trials in (found for found in runs if len(found[1])):
        if run.samples is not opened[0]:  # a file may hold several runs
            opened = run.samples, run.samples.get()
        rows, anchors = continuous(run, opened[1], trials, own_names(run, channels), sfreq)
        cut(rows, anchors, sfreq, interval, bands, [X[start : start + len(trials)] for X in arrays])
        start += len(trials)
    return arrays


def _task_and_interval(
    runs: list[Run], chosen: Classes, interval: Any, paradigm: str | None
) -> tuple[str, list[float]]:
    interval = None if interval is None else check_interval(interval)
    classes = event_codes(chosen.by_key)
    spans = [run.span for run in runs if run.tmin is not None]
    span = (max(s[0] for s in spans), min(s[1] for s in spans)) if spans else None
    title = " ".join({run.task or "" for run in runs})
    types = {kind for run in runs for kind in run.types.values()}
    task = recognise_task(classes, title, span or interval, paradigm, types)
    if interval is None and span:
        told = task.response and (paradigm or task.has_classes(list(classes)))
        interval = (0, span[1]) if told and span[0] < 0 < span[1] else span
    elif interval is None:
        durations = [run.events["duration"][chosen.of(run.events).notna()] for run in runs]
        duration = pd.concat(durations).dropna().astype(float).median()
        if task.response is None and not duration >= 0.2:
            where = Path(runs[0].events_file or runs[0].name).name
            raise ValueError(
                f"The events in {where} have no duration. Say which "
                "part of a trial to decode, in seconds from the event: --interval T0 T1, or "
                "interval=(T0, T1)."
            )
        interval = task.response or (0.0, round(duration, 3))
    for run in runs:
        check_fits(run, interval)
    return task.name, check_interval(interval)
