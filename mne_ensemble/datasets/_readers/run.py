"""A run: what every reader makes of a recording, before its samples are needed."""

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._core.inputs import event_times, is_epochs
from ..._core.types import Array
from .devices import types_by_name
from .polysomnogram import is_hypnogram
from .text import MISSING

MAIN = "events"  # the column of whatever the recording itself calls its events
ENTITIES = ("subject", "session", "run")
BAD = r"(?i)bad([^a-z]|$)"
JOINT = r"New Segment|boundary$"  # how BrainVision and EEGLAB mark a pause or a cut


class Samples:
    """A Raw or Epochs object, which can be let go of if its file can be opened again."""

    def __init__(self, signal: Any, reopen: Callable[[], Any] | None = None) -> None:
        self._signal, self.reopen = signal, reopen

    def get(self) -> Any:
        """Return the object."""
        return self.reopen() if self._signal is None and self.reopen else self._signal

    @property
    def n_bytes(self) -> int:
        """How much memory letting go would free."""
        signal = self._signal
        if signal is None or not signal.preload or self.reopen is None:
            return 0
        n_trials = len(signal) if is_epochs(signal) else 1
        return 8 * n_trials * len(signal.ch_names) * len(signal.times)

    def let_go(self) -> None:
        """Forget the object, if that loses nothing."""
        self._signal = self._signal if self.reopen is None else None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_signal": self._signal if self.reopen is None else None}


@dataclass
class Run:
    """One recording's channels and events.

    ``events`` has an ``onset`` and a ``duration`` in seconds, and a column of text for each of
    ``origins``, which says where it came from. For epochs, its index is the epoch's.
    """

    name: str
    samples: Samples
    sfreq: float
    types: dict[str, str]  # by channel, in the recording's order
    events: pd.DataFrame
    origins: dict[str, str]
    n_times: int
    tmin: float | None = None  # of epochs, and otherwise None
    band: tuple[float, float] = (0.0, np.inf)
    bads: set[str] = field(default_factory=set)
    bad_spans: Array = field(default_factory=lambda: np.empty((0, 2)))
    # For each gap, the sample before it and the seconds that are lost.
    gaps: Array = field(default_factory=lambda: np.empty((0, 2)))
    dropped: Counter[str] = field(default_factory=Counter)  # events that are lost, by reason
    notes: list[str] = field(default_factory=list)  # what was inferred
    doubts: list[str] = field(default_factory=list)  # what may be wrong, and draws a warning
    entities: dict[str, str] = field(default_factory=dict)
    # What holds for the whole recording, such as a diagnosis: by column, its value and origin.
    traits: dict[str, tuple[str | None, str]] = field(default_factory=dict)
    window: float | None = None  # in seconds, if the events are windows
    task: str | None = None
    path: Path | None = None
    events_file: Path | None = None
    channels_file: Path | None = None

    @classmethod
    def of(cls, signal: Any, name: str, stim: bool = True, typed: bool = True) -> Self:
        """Describe Raw or Epochs. Unless ``typed``, channels' names may correct their types."""
        info = signal.info
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        run = cls(
            name,
            Samples(signal),
            info["sfreq"],
            types if typed else types_by_name(types),
            pd.DataFrame(),
            {},
            len(signal.times) if is_epochs(signal) else signal.n_times,
            band=(info["highpass"], info["lowpass"]),
            bads=set(info["bads"]),
        )
        if pending := [p["desc"] for p in info["projs"] if not p["active"]]:
            run.notes.append(f"Projectors that are not applied, and stay so: {', '.join(pending)}.")
        if is_epochs(signal):
            run._read_epochs(signal)
        else:
            run._read_raw(signal, stim)
        return run

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first and last sample: of an epoch, or of the recording."""
        return self.tmin or 0.0, (self.tmin or 0.0) + (self.n_times - 1) / self.sfreq

    def add_events(self, table: pd.DataFrame, origins: dict[str, str]) -> None:
        """Add rows of events, of which those named ``BAD_...`` mark spans of bad data."""
        if MAIN in table:
            bad = table[MAIN].map(lambda name: bool(re.match(BAD, str(name)))).astype(bool)
            self.add_bad_spans(table["onset"][bad], table["duration"][bad].fillna(0))
            table = table[~bad]
        for column in list(origins):
            fields = _json_fields(table[column]).drop(columns=[*table, MAIN], errors="ignore")
            table = table.assign(**{name: fields[name].to_numpy() for name in fields})
            origins = {**origins, **{k: f"the field {k} in {origins[column]}" for k in fields}}
        parts = [part for part in (self.events, table) if len(part)] or [table]
        self.events = pd.concat(parts).sort_values("onset", kind="stable", ignore_index=True)
        self.origins.update(origins)
        self.events[[name for name in self.origins if name not in self.events]] = None

    def add_hypnogram(self, channel: str, stages: Array, sfreq: float) -> None:
        """Add the stretches over which a channel holds one value. Zero is a stage like others."""
        table = stretches_of(np.round(stages), sfreq).rename(columns={MAIN: channel})
        self.add_events(table, {channel: f"the hypnogram channel {channel}"})

    def add_bad_spans(self, onsets: Any, durations: Any) -> None:
        """Mark stretches, in seconds, that no trial may touch."""
        spans = np.column_stack([onsets, np.add(onsets, durations)]).astype(float)
        self.bad_spans = np.concatenate([self.bad_spans, spans])

    def add_gaps(self, samples: Array, lost: Array) -> None:
        """Record that so many seconds are missing after these samples, or zero if not known."""
        if not len(samples):
            return
        gaps = np.concatenate([self.gaps, np.column_stack([samples, lost])])
        self.gaps = gaps[gaps[:, 0].argsort()]
        self.add_bad_spans((samples + 0.25) / self.sfreq, np.full(len(lost), 0.5 / self.sfreq))
        length = f" of {lost.sum():.3g} s in all" if lost.any() else ""
        self.notes.append(
            f"{Path(self.name).name} has {len(lost)} gap{'s' * (len(lost) > 1)}{length}, the first "
            f"after {samples[0] / self.sfreq:.1f} s."
        )

    def split(self) -> list[Self]:
        """Return a run for each subject, session and run that the epochs' own columns name."""
        columns = [name for name in ENTITIES if name in self.origins and self.tmin is not None]
        if not columns:
            return [self]
        origins = {name: origin for name, origin in self.origins.items() if name not in columns}
        keys = [self.events[name].fillna("0") for name in columns]
        return [
            replace(
                self,
                events=rows,
                origins=origins,
                entities=dict(zip(columns, key, strict=True)),
                dropped=self.dropped if number == 0 else Counter(),
            )
            for number, (key, rows) in enumerate(self.events.groupby(keys, sort=False))
        ]

    def _read_raw(self, raw: Any, stim: bool) -> None:
        notes = raw.annotations
        table = {"onset": notes.onset - raw.first_time, "duration": notes.duration}
        names = list(notes.description)
        joints = table["onset"][[bool(re.match(JOINT, name)) for name in names]]
        before = np.unique(np.ceil(joints * self.sfreq - 0.25) - 1)
        before = before[(before >= 0) & (before < self.n_times - 1)]
        self.add_gaps(before, np.zeros(len(before)))
        if not any(name.startswith("Stimulus/") for name in names):
            # BrainVision's files hold other programs' annotations as comments.
            names = [name.removeprefix("Comment/") for name in names]
        self.add_events(pd.DataFrame({**table, MAIN: as_labels(names)}), {MAIN: "the annotations"})
        for name in [name for name, kind in self.types.items() if kind == "stim" and stim]:
            codes = np.round(np.nan_to_num(raw.get_data([name])[0]))
            if is_hypnogram(name):
                self.add_hypnogram(name, codes, self.sfreq)
                continue
            if name == "Status" and codes.min() >= 0:  # BioSemi's higher bits are its own state
                codes %= 2**16
            table = marker_events(codes, self.sfreq).rename(columns={MAIN: name})
            self.add_events(table, {name: f"the stimulus channel {name}"})

    def _read_epochs(self, epochs: Any) -> None:
        names = {code: name for name, code in epochs.event_id.items()}
        self.tmin = float(epochs.tmin)
        self.events = pd.DataFrame({"onset": event_times(epochs), "duration": np.nan})
        self.events[MAIN] = as_labels([names.get(code) for code in epochs.events[:, 2]])
        self.origins[MAIN] = "the events' names"
        for column in [] if epochs.metadata is None else epochs.metadata:
            self.add_column(str(column), epochs.metadata[column], f"the metadata's {column}")
        for reasons in epochs.drop_log:
            if reasons and "IGNORED" not in reasons:
                self.dropped["rejected when the epochs were made"] += 1

    def add_column(self, name: str, values: Any, origin: str) -> None:
        """Give every event one more label."""
        name = f"{name}_" if name in ("onset", "duration", MAIN) else name
        self.events[name], self.origins[name] = as_labels(values), origin


def _json_fields(labels: pd.Series) -> pd.DataFrame:
    """Return a column for each field of the markers that are JSON objects."""

    def fields(label: Any) -> dict[str, Any]:
        try:
            return dict(json.loads(label)) if str(label).startswith("{") else {}
        except (ValueError, RecursionError):
            return {}

    rows = list(map(fields, labels))
    names = dict.fromkeys(name for row in rows for name in row)
    return pd.DataFrame({name: as_labels([row.get(name) for row in rows]) for name in names})


def as_labels(values: Any) -> Array:
    """Write labels as text, with whole numbers bare and any missing value as ``None``."""

    def as_label(value: Any) -> str | None:
        text = " ".join((value.decode() if isinstance(value, bytes) else str(value)).split())
        return None if value is None or text.casefold() in MISSING else _bare(text)

    return np.array([as_label(value) for value in values], dtype=object)


def _bare(text: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def stretches_of(values: Any, sfreq: float) -> pd.DataFrame:
    """Return an event for each stretch over which a signal holds one value."""
    codes, distinct = pd.factorize(pd.Series(values))
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    names = as_labels([*distinct, None])[codes[starts]]
    durations = np.diff(starts, append=len(codes)) / sfreq
    return pd.DataFrame({"onset": starts / sfreq, "duration": durations, MAIN: names}).dropna()


def marker_events(values: Any, sfreq: float) -> pd.DataFrame:
    """Return an event for each stretch over which a marker holds a value other than zero.

    Where the markers last, the stretches of zero between them can be asked for as ``0``.
    """
    table = stretches_of(values, sfreq)
    idle = table[MAIN] == "0"
    if not table["duration"][~idle].median() >= 0.2:
        return table[~idle].assign(duration=0.0)
    return table.assign(**{MAIN: table[MAIN].mask(idle, "idle/0")})
