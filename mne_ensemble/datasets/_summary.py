"""What is read from some recordings, and what is left out and why."""

import os
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import pandas as pd

from .._core.electrodes import FILLED, channel_key
from .._core.text import wrap
from ._classes import Classes, format_counts
from ._find import OTHER_VERSION
from ._recordings import RecordingSet, SelectedRun, Selection, filled_channels
from ._traits import FOLDER

MOST_NAMES = 12
LONG = 10.0  # seconds, from which an event marks a lasting state


class InputSummary(dict[str, Any]):
    """What would be decoded, and what is left out. It is a dict that prints as a report.

    :func:`mne_ensemble.inspect` returns one, and ``InputSummary(result.input)`` makes one of a
    :class:`~mne_ensemble.evaluation.StudyResult`. Among its keys are ``files``, ``channels``,
    ``rates``, ``trials`` (counts by class), ``dropped`` (counts by reason) and ``failures``.
    """

    def __repr__(self) -> str:
        return self.to_text(every_file=True)

    def lines(self, every_file: bool = False) -> list[tuple[str, str]]:
        """Return pairs of a heading and a line. With ``every_file``, each file gets its own."""
        forms = {
            "paradigm": str,
            "events": ", ".join,
            "interval": lambda interval: "{:g} to {:g} s".format(*interval),
            "subjects": ", ".join,
        }
        if self.get("window"):
            forms = {"window" if key == "interval" else key: form for key, form in forms.items()}
            forms["window"] = "{:g} s".format
        lines = [(key, form(self[key])) for key, form in forms.items() if key in self]
        return lines + (self._details(every_file) if "files" in self else [])

    def to_text(self, every_file: bool = False) -> str:
        """Return the lines as text, in two columns."""
        return "\n".join(
            wrap(text, f"  {key:<10}", " " * 12) for key, text in self.lines(every_file)
        )

    def warnings(self) -> list[str]:
        """List what nobody should miss, such as mixed tasks and trials that are dropped."""
        if "files" not in self:
            return []
        found = list(self["doubts"])
        if self.get("generic_classes") and self["other_columns"]:
            others = (f"column={c!r} takes {what}" for c, what in self["other_columns"].items())
            found.append(f"The classes are only kinds of event. {'; '.join(others)}.")
        used = Counter(file["task"] for file in self["files"] if file["trials"] and file["task"])
        if len(self["tasks"]) > 1:
            state = (
                "are decoded together"
                if len(used) > 1
                else f"are here, and only {min(used, default='none')} has the classes"
            )
            found.append(f"The tasks {', '.join(self['tasks'])} {state}. Choose with task=.")
        if versions := [
            n for n, why in self["files_left_out"].items() if why.startswith(OTHER_VERSION)
        ]:
            found.append(f"Other versions of the recordings are not read: {_listed(versions, 3)}.")
        if empty := [f["events_file"] or f["file"] for f in self["files"] if not f["trials"]]:
            found.append(f"No trial comes from {_listed(dict.fromkeys(empty), 3)}.")
        for name, count in self["events_left_out"].items():
            # What occurs often, and is only left out, is no slip of the pen.
            worded = any(map(str.isalpha, name))
            if count <= 2 and worded and (near := get_close_matches(name, self["trials"], 1, 0.75)):
                found.append(f"The event {name!r} is left out. Is it a misspelt {near[0]!r}?")
        if lost := {why: n for why, n in self["dropped"].items() if "epochs were made" not in why}:
            found.append(f"Trials are dropped: {_reasons(lost)}.")
        return found

    def _details(self, every_file: bool) -> list[tuple[str, str]]:
        files = self["files"]
        names = dict.fromkeys(file["file"] for file in files)
        each = every_file and len(files) > 1
        lines = [("files", str(len(names)) if each else f"{len(names)}: {_listed(names, 3)}")]
        for file in files if each else []:
            where = ", ".join(f"{key} {file[key]}" for key in ("subject", "session") if key in file)
            lost = f"; dropped {_reasons(file['dropped'])}" if file["dropped"] else ""
            lines.append(
                ("", f"{file['file']} ({where}): {format_counts(file['trials']) or 'none'}{lost}")
            )
        lines += _grouped("not read", self["files_left_out"], 3)
        lines += [("cannot", f"subject {name}: {why}") for name, why in self["failures"].items()]
        if self["tasks"]:
            lines.append(("tasks", ", ".join(self["tasks"])))
        channels = _listed(self["channels"], 64 if every_file else MOST_NAMES)
        lines.append(("channels", f"{len(self['channels'])}: {channels}"))
        in_some = "marked bad in some subjects; filled in if subjects are decoded together"
        reasons = {
            name: in_some if why == "marked bad" and name in self["channels"] else why
            for name, why in self["channels_left_out"].items()
        }
        lines += _grouped("left out", reasons, MOST_NAMES)
        faster = sorted(
            {f["sfreq"] for f in files if f["sfreq"] > 1.0001 * max(self["rates"], default=0)}
        )
        resampled = f", resampled from {', '.join(f'{r:g}' for r in faster)}" if faster else ""
        lines.append(("rate", f"{', '.join(f'{rate:g}' for rate in self['rates'])} Hz{resampled}"))
        lines.append(("classes", f"from {self['classes_from']}"))
        lines += [
            ("", f"column={c!r} would take {what}") for c, what in self["other_columns"].items()
        ]
        pairs = {(label, file["subject"]) for file in files for label in file["trials"]}
        n_people = len({subject for _, subject in pairs})
        if n_people > 1 and (self.get("window") or len(pairs) == n_people):
            lines.append(("people", format_counts(Counter(label for label, _ in pairs), 64)))
        unit = "windows" if self.get("window") else "trials"
        lines.append((unit, format_counts(self["trials"], 64) or "none"))
        lines.append(("dropped", _reasons(self["dropped"]) or "none"))
        if self["events_left_out"]:
            lines.append(("no trials", format_counts(self["events_left_out"])))
        return lines + [("note", note) for note in self["notes"]]


def summarize_input(recordings: RecordingSet, selection: Selection | None = None) -> InputSummary:
    """Say what is selected from some recordings. By default each subject is selected by itself."""
    selections, failures = [selection] if selection else [], {}
    for subject in [] if selection else recordings.runs:
        try:
            selections.append(recordings.of([subject]).select())
        except (ValueError, ImportError, OSError) as error:
            failures[str(subject)] = str(error)
    selected = [one for own in selections for one in own.runs]
    runs, left_out = [one.run for one in selected], recordings.files_left_out
    paths = [run.path for run in runs if run.path] + list(left_out)
    root = os.path.commonpath([path.parent for path in paths]) + os.sep if paths else ""
    files = [_file_summary(one, recordings.classes, root) for one in selected]
    filled = filled_channels(selection.channels, selection.bads) if selection else []
    events, column = recordings.events, recordings.classes.column
    return InputSummary(
        paradigm=recordings.paradigm,
        events=recordings.classes.names,
        interval=[float(edge) for edge in recordings.interval],
        window=recordings.window,
        subjects=[str(subject) for subject in recordings.runs],
        simulated=recordings.simulated,
        files=files,
        files_left_out={str(path).removeprefix(root): why for path, why in left_out.items()},
        tasks=dict(Counter(file["task"] for file in files if file["task"])),
        **{
            key: dict(sum((Counter(file[key]) for file in files), Counter()))
            for key in ("trials", "dropped", "events_left_out")
        },
        doubts=list(dict.fromkeys(doubt for run in runs for doubt in run.doubts))
        + _unused(selections)
        + _frames(recordings.classes.frames)
        + [FILLED.format(", ".join(filled))] * bool(filled),
        notes=list(dict.fromkeys(note for run in runs for note in run.notes)),
        failures=failures,
        classes_from=events.origins[column],
        generic_classes=recordings.classes.generic,
        other_columns={name: events.describe(name) for name in events.candidates(column)},
        channels=list(dict.fromkeys(name for own in selections for name in own.channels)),
        channels_left_out={n: why for own in selections for n, why in own.left_out.items()},
        rates=sorted({own.sfreq for own in selections}),
    )


def _frames(names: tuple[str, ...]) -> list[str]:
    told = f"The events {_listed(names, 6)} only frame the trials, and are no classes."
    return [f"{told} To decode them, name all classes with events=."] if names else []


def recording_facts(selection: Selection, column: str) -> pd.DataFrame:
    """Return a row for each recording: its class if it has only one, its settings and traits."""
    rows = []
    for own in selection.used:
        run, labels = own.run, own.events["label"].unique()
        traits = {name: value for name, (value, _) in run.traits.items()}
        rows.append(
            {
                "subject": str(own.names["subject"]),
                "label": labels[0] if len(labels) == 1 else None,
                "rate": round(run.sfreq, 1),
                "channels": frozenset(map(channel_key, run.types)),
                "length": run.n_times / run.sfreq * (1 if run.tmin is None else len(own.events)),
                **{f"trait {k}": value for k, value in traits.items() if k not in (column, FOLDER)},
            }
        )
    return pd.DataFrame(rows)


def _unused(selections: list[Selection]) -> list[str]:
    """Say so if the events are long stretches, for which one trial each is a poor fit."""
    used = unused = n_beyond = 0.0
    for selection in selections:
        length = selection.interval[1] - selection.interval[0]
        durations = pd.concat([own.events["duration"] for own in selection.used]).astype(float)
        spare = durations[durations >= LONG] - length
        used, unused = used + length * len(durations), unused + spare.clip(0).sum()
        n_beyond += (spare < -LONG).sum()
    faults = (
        [f"{unused / (used + unused):.0%} of the marked time is unused"] if unused > used else []
    )
    faults += [f"{n_beyond:.0f} trials outlast their event"] if n_beyond else []
    cure = "Cut them into windows with window=, in seconds."
    return [f"Each event gives one trial, so {' and '.join(faults)}. {cure}"] if faults else []


def _file_summary(selected: SelectedRun, classes: Classes, root: str) -> dict[str, Any]:
    """Count one run's trials, and its events that are no trials."""
    run, others = selected.run, selected.run.events.drop(selected.events.index)
    names = others[classes.column][classes.of(others).isna()] if classes.column in others else []
    return {
        "file": run.name.removeprefix(root),
        "events_file": run.events_file and run.events_file.name,
        "task": run.task,
        "sfreq": run.sfreq,
        "trials": dict(Counter(label or "unknown" for label in selected.events["label"])),
        "dropped": dict(selected.dropped),
        "events_left_out": dict(Counter(name for name in names if not pd.isna(name))),
        **{key: str(name) for key, name in selected.names.items()},
    }


def _listed(names: Iterable[str], most: int) -> str:
    names = list(names)
    rest = f", and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def _grouped(heading: str, reasons: dict[str, str], most: int) -> list[tuple[str, str]]:
    by_reason: dict[str, list[str]] = {}
    for name, why in reasons.items():
        by_reason.setdefault(why, []).append(name)
    return [(heading, f"{_listed(names, most)} ({why})") for why, names in by_reason.items()]


def _reasons(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count} {why}" for why, count in dropped.items())
