"""The files beside a recording: BIDS's tables of its events and channels, and a hypnogram."""

import re
from pathlib import Path

import mne
import pandas as pd

from ..._core.electrodes import channel_key
from .._timing import without_gaps
from .polysomnogram import edf_start
from .run import MAIN, Run, as_labels
from .text import Table, plain_key, read_table

TYPES = {
    **{kind: kind for kind in ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg", "resp")},
    **dict.fromkeys(("heog", "veog"), "eog"),
    **dict.fromkeys(("trig", "stim"), "stim"),
    "ekg": "ecg",
}
OTHER_TYPES = (
    *("misc", "other", "ref", "bio", "gsr", "ppg", "temp", "audio", "pd", "eyegaze", "pupil"),
    *("sysclock", "adc", "dac", "hlu", "fiterr", "accel", "gyro", "magn"),
)
FROM_THE_FILE = ("meg", "nirs", "csd")  # whose kinds of sensor the recording itself knows best


def entities(stem: str) -> dict[str, str]:
    """Return the ``key-value`` parts of a file's name."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", stem))


def find_sidecar(path: Path, stem: str, kind: str) -> Path | None:
    """Return the nearest table that applies to a recording, by BIDS's rule of inheritance."""
    own = entities(stem)
    named = [f"{base}_{kind}.tsv".casefold() for base in (stem, stem.rpartition("_")[0])]
    for folder in path.parents[: 4 if "sub" in own else 1]:
        tables = [p for p in folder.iterdir() if p.name.casefold().endswith(f"{kind}.tsv")]
        fitting = [
            table
            for table in sorted(tables)
            if table.name.casefold() in named
            or ("sub" in own and _inherits(table.name[: -len(f"{kind}.tsv")], own))
        ]
        if fitting:
            return max(fitting, key=lambda table: len(table.name))
        if (folder / "dataset_description.json").exists():
            break
    return None


def _inherits(prefix: str, own: dict[str, str]) -> bool:
    parts = [part.partition("-") for part in prefix.split("_") if part]
    return all(own.get(key) == value for key, _, value in parts)


def apply_events(run: Run, path: Path) -> None:
    """Replace a run's events with a table's."""
    table = _read(path, "onset")
    run.doubts += table.doubts
    times = {name: table.find(name) for name in ("onset", "duration")}
    events = table.cells.drop(columns=[name for name in times.values() if name])
    known = {name: plain_key(name) for name in events}
    events = events.rename(columns={n: k for n, k in known.items() if k in ("trial_type", "value")})
    events = events.rename(columns={MAIN: f"{MAIN}_"})
    events = events.assign(**{name: as_labels(events[name]) for name in events})
    origins = {name: f"the column {name} of the events files" for name in events}
    filled = [
        name for name in ("trial_type", "value") if name in events and events[name].notna().any()
    ]
    if len(filled) == 2:  # as mne-bids names the events of a type that has several values
        events["trial_type/value"] = (events["trial_type"] + "/" + events["value"]).to_numpy()
        origins["trial_type/value"] = "the columns trial_type and value of the events files"
    if filled:
        events[MAIN], origins = events[filled[0]], {MAIN: origins[filled[0]], **origins}
    for name, column in times.items():
        events[name] = table.numbers(column) if column else float("nan")

    if run.tmin is not None:  # epochs have their own onsets
        if len(events) == len(run.events):
            run.events[list(origins)] = events[list(origins)].to_numpy()
            run.origins.update(origins)
        else:
            run.doubts.append(f"{path.name} is not read: it has not one row for each epoch.")
        return
    if n_timeless := int(events["onset"].isna().sum()):
        run.dropped[f"without an onset in {path.name}"] += n_timeless
    events["onset"] = without_gaps(events["onset"], run.gaps, run.sfreq)
    run.events, run.origins, run.events_file = run.events.iloc[:0, :2], {}, path
    run.add_events(events.dropna(subset="onset"), origins)


def apply_event_file(run: Run, path: Path, first_sample: int) -> None:
    """Add the events of MNE's ``-eve.fif``, whose samples count from the amplifier's start."""
    events = mne.read_events(path)
    column = "eve" if run.events[MAIN].notna().any() else MAIN
    table = {"onset": (events[:, 0] - first_sample) / run.sfreq, "duration": 0.0}
    run.add_events(
        pd.DataFrame({**table, column: as_labels(events[:, 2])}), {column: "the -eve.fif files"}
    )


def find_event_file(path: Path, stem: str) -> Path | None:
    """Return MNE's file of a recording's events, named with or without its ``_raw``."""
    bases = (stem, re.sub(r"[-_](raw\w*|eeg|meg|ieeg)$", "", stem))
    names = (
        f"{base}{dash}eve.fif{zipped}" for base in bases for dash in "-_" for zipped in ("", ".gz")
    )
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def apply_hypnogram(run: Run, recording: Path, path: Path) -> None:
    """Replace a run's events with the annotations of a second EDF, which has its own start."""
    notes, own, other = mne.read_annotations(path), edf_start(recording), edf_start(path)
    offset = (other - own).total_seconds() if own and other else 0.0
    if abs(offset) > run.span[1]:
        run.doubts.append(
            f"{path.name} does not start within {recording.name}. Both are taken to start together."
        )
        offset = 0.0
    onsets = without_gaps(notes.onset + offset, run.gaps, run.sfreq)
    table = {"onset": onsets, "duration": notes.duration}
    run.events, run.origins, run.events_file = run.events.iloc[:0, :2], {}, path
    run.add_events(
        pd.DataFrame({**table, MAIN: as_labels(notes.description)}), {MAIN: "the hypnogram files"}
    )


def apply_channels(run: Run, path: Path, in_file: dict[str, str]) -> None:
    """Take the channels' types and states from a table. ``in_file`` are the recording's own."""
    table = _read(path, "name")
    run.doubts += table.doubts
    if table.find("type") is None:
        raise ValueError(f"{path} has no column named type. It has: {', '.join(table.cells)}.")
    names = {_channel_key(name): name for name in run.types}
    columns = [table.find(name) for name in ("name", "type", "status")]
    unmatched, listed = [], set()
    for line, row in table.cells.iterrows():
        label, kind, status = (str(row[c]) if c and pd.notna(row[c]) else "" for c in columns)
        kind, status = kind.rstrip("."), status.rstrip(".")
        name = label if label in run.types else names.get(_channel_key(label))
        if name is None:
            unmatched.append(label)
            continue
        if name in listed:
            raise ValueError(f"{path}, line {line}: the channel {label!r} is listed twice.")
        listed.add(name)
        if kind.casefold().startswith(FROM_THE_FILE) or (kind == "MISC" and in_file[name] == "csd"):
            run.types[name] = in_file[name]
        elif kind:
            run.types[name] = TYPES.get(kind.casefold(), "misc")
            if kind.casefold() not in (*TYPES, *OTHER_TYPES):
                run.doubts.append(
                    f"{path.name} has the unknown type {kind!r}, which is not decoded."
                )
        if status.casefold() not in ("good", "bad", ""):
            raise ValueError(f"{path}, line {line}: a status is good, bad or n/a, not {status!r}.")
        if status:
            (run.bads.add if status.casefold() == "bad" else run.bads.discard)(name)
    absent = [name for name, kind in run.types.items() if name not in listed and kind != "stim"]
    if absent and (unmatched or not listed):
        raise ValueError(
            f"{path} does not match its recording, whose channels {absent[:5]} it lacks"
            + (f", while it lists {unmatched[:5]}." if unmatched else ".")
        )
    if absent:
        run.doubts.append(f"{path.name} lacks {', '.join(absent)}: the recording's types are kept.")
    run.channels_file = path


def _channel_key(name: str) -> str:
    return name.lstrip("0") if name.isdecimal() else "".join(channel_key(name).split())


def _read(path: Path, column: str) -> Table:
    return read_table(path, lambda row, _: column in map(plain_key, row), f"the column {column}")
