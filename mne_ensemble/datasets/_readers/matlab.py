"""MATLAB's files: trials, FieldTrip's struct, or a continuous signal with its cues."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .arrays import KEYS, as_array, from_arrays, stated_rate
from .devices import types_by_name
from .run import MAIN, Run, as_labels, marker_events
from .samples import continuous_run

# What g.tec, BioSig, BNCI Horizon, the BCI competitions and EEGLAB call things, in small letters.
SIGNALS = ("cnt", "s", "x", "signal", "signals", "eeg", "data", "y")
CUES = (  # their samples, counted from 1, and their classes
    ("eventpos", "eventtyp"),
    ("pos", "typ"),
    ("pos", "y"),
    ("trial", "y"),
    ("trig", "classlabel"),
    ("latency", "type"),
)
TRIGGERS = ("trig", "trigger", "marker", "markers", "stim", "y")  # with a value for each sample
CLASS_NAMES = ("classes", "classname")
CHANNELS = (*KEYS["channels"], "label", "labels", "chnames")
COMPETITION_UNIT = 1e-7  # volts, of the whole numbers in cnt

Fields = dict[str, Any]


def read_mat(path: Path, sfreq: float | None = None) -> Run:
    """Read a file of any version, whose arrays may be fields of structs."""
    import pymatreader

    content = {k: v for k, v in pymatreader.read_mat(path).items() if not k.startswith("__")}
    for name, value in content.items():
        if isinstance(value, dict) and {"trial", "time", "label"} <= value.keys():
            return _read_fieldtrip(path, name, value)
    parts = [
        {key.casefold(): as_array(value) for key, value in _flat(part).items()}
        for part in _runs_in(content)
    ]
    if cued := [fields for fields in parts if _cues(fields, 1.0) is not None]:
        run = _read_continuous(cued, str(path), sfreq)
        if n_uncued := len(parts) - len(cued):
            run.notes.append(f"{n_uncued} runs in {path.name} have no cues, and are not read.")
        return run
    return from_arrays(_flat(content), str(path), sfreq)


def _flat(struct: Fields) -> Fields:
    """Bring the fields of nested structs up. Of two of one name, the outer one is kept."""
    fields = {key: value for key, value in struct.items() if not isinstance(value, dict)}
    for inner in (value for value in struct.values() if isinstance(value, dict)):
        fields = {**_flat(inner), **fields}
    return fields


def _runs_in(content: Fields) -> list[Fields]:
    """Return each run of a cell or an array of structs, or else the whole as one."""
    for name, value in content.items():
        rest = {key: other for key, other in content.items() if key != name}
        if isinstance(value, dict) and all(isinstance(v, list) for v in value.values()):
            value = [
                dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=False)
            ]
        if isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            runs = [{**rest, **run} for run in value]
            if all(any(key.casefold() in SIGNALS for key in run) for run in value):
                return runs
    return [content]


def _signal(fields: Fields) -> tuple[str, Any] | None:
    """Return the name of the continuous signal, and its samples of shape (channels, times)."""
    for name in SIGNALS:
        array = fields.get(name, np.empty(0))
        if array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind in "iuf":
            return name, array.T if len(array) > array.shape[1] else array
    return None


def _cues(fields: Fields, sfreq: float) -> pd.DataFrame | None:
    """Return the events of a continuous signal, if there is one and it has any."""
    if (signal := _signal(fields)) is None or any(a.ndim == 3 for a in fields.values()):
        return None
    vectors = {k: a.ravel() for k, a in fields.items() if a.squeeze().ndim == 1 and a.size}
    for name in TRIGGERS:
        values = vectors.get(name, ())
        # Labels that change from row to row belong to trials, which are not continuous.
        if len(values) == signal[1].shape[1] and np.mean(values[1:] != values[:-1]) < 0.3:
            return marker_events(values, sfreq)
    for places, labels in CUES:
        if places in vectors and len(vectors.get(labels, ())) == len(vectors[places]):
            onsets = (vectors[places].astype(float) - 1) / sfreq
            events = {"onset": onsets, "duration": 0.0, MAIN: as_labels(vectors[labels])}
            return pd.DataFrame(events).dropna()
    return None


def _read_continuous(parts: list[Fields], name: str, sfreq: float | None) -> Run:
    """Join runs end to end, with a gap between them."""

    def first(fields: Fields, keys: tuple[str, ...]) -> Any:
        return next((fields[key] for key in keys if key in fields and fields[key].size), None)

    rates = {stated_rate(first(fields, KEYS["sfreq"]), sfreq, name) for fields in parts}
    keys, signals = zip(*filter(None, map(_signal, parts)), strict=True)
    if len(rates) > 1 or len(set(map(len, signals))) > 1:
        raise ValueError(f"{name} holds runs that differ in rate or channels. Save each by itself.")
    rate, data = rates.pop(), np.concatenate(signals, axis=1, dtype=float)
    named = (as_labels(parts[0][key].ravel()).tolist() for key in CHANNELS if key in parts[0])
    numbers = list(map(str, range(len(data))))
    channels = next((own for own in named if len(set(own)) == len(own) == len(data)), numbers)
    counted = keys[0] == "cnt" and signals[0].dtype.kind == "i"
    data *= COMPETITION_UNIT if counted else 1.0
    types = types_by_name(dict.fromkeys(map(str, channels), "eeg"))
    run = continuous_run(name, data, types, rate, ["V"] * len(data) * counted)

    starts = np.cumsum([0, *(signal.shape[1] for signal in signals[:-1])])
    run.add_gaps(starts[1:] - 1, np.zeros(len(starts) - 1))
    for start, fields in zip(starts, parts, strict=True):
        events = _cues(fields, rate)
        assert events is not None
        labels = _named(events[MAIN], first(fields, CLASS_NAMES))
        events = events.assign(onset=events["onset"] + start / rate, **{MAIN: labels})
        run.add_events(events, {MAIN: "the cues"})
    return run


def _named(codes: pd.Series, classes: Any) -> pd.Series:
    """Replace codes by the names of their classes. They count from 1, or are -1 and 1."""
    if classes is None or classes.dtype.kind != "U":
        return codes
    signed = classes.size == 2 and (codes == "-1").any()
    known = ["-1", "1"] if signed else [str(k + 1) for k in range(classes.size)]
    return codes.replace(dict(zip(known, as_labels(classes.ravel()), strict=True)))


def _read_fieldtrip(path: Path, name: str, struct: Fields) -> Run:
    """Read trials, whose classes are in ``trialinfo``."""
    times = np.atleast_2d(as_array(struct["time"]))
    if len(times) < 2 or not np.allclose(times, times[0]):
        raise ValueError(
            f"{path} is a FieldTrip struct whose trials are not several of one time axis. Cut "
            "them alike with ft_redefinetrial."
        )
    channels = np.atleast_1d(struct["label"]).tolist()
    rate = float(struct.get("fsample") or (times.shape[1] - 1) / np.ptp(times))
    info = mne.create_info(channels, rate, "eeg")
    data = mne.read_epochs_fieldtrip(path, info, data_name=name).get_data(copy=False)
    given = {"X": data, "sfreq": rate, "tmin": times[0, 0], "ch_names": channels}
    columns = as_array(struct.get("trialinfo", [])).reshape(len(data), -1).T
    if len(columns) == 1:
        given["y"] = columns[0]
    run = from_arrays(given, str(path), None, oriented=True)
    run.origins[MAIN] = "FieldTrip's trialinfo"
    for number, column in enumerate(columns if len(columns) > 1 else [], 1):
        run.add_column(f"trialinfo_{number}", column, f"column {number} of FieldTrip's trialinfo")
    return run
