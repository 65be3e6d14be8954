"""XDF, in which Lab Streaming Layer's streams are recorded."""

import logging
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._timing import Timeline, is_sampled, read_stamps
from .devices import STREAM_TYPES, stream_channels, types_by_name
from .run import MAIN, Run, as_labels, marker_events
from .samples import add_timeline, continuous_run, first_deliveries

FEW_MARKERS = 4  # no more than these may be notes from before or after the recording


def read_xdf(path: Path, sfreq: float | None = None) -> Run:
    """Read the stream of EEG, or else the largest signal, with all streams of markers."""
    streams, complaints = _load(path)
    signals = [s for s in streams if _is_signal(s)]
    if not signals:
        held = ", ".join(_field(s, "name") for s in streams) or "no samples"
        raise ValueError(f"{path} holds no signal, but {held}. Record the EEG stream with them.")
    main = max(signals, key=lambda s: (_is_eeg(s), s["time_series"].size))
    parts = _reconnections(main, signals)
    stamps = np.concatenate([part["time_stamps"] for part in parts])
    data = np.concatenate([part["time_series"] for part in parts]).T
    first = first_deliveries(stamps, data)
    data = np.array(data if first.all() else data[:, first], dtype=float, order="C")
    stated = sfreq or _rate(main) or None
    timeline = read_stamps(stamps[first], stated, str(path), seconds=True)
    types = stream_channels(_described(main, "label"), _described(main, "type"))
    run = continuous_run(str(path), data, types, timeline.sfreq, _described(main, "unit"))
    add_timeline(run, timeline, stated)
    if not first.all():
        run.notes.append(f"{np.sum(~first)} samples were delivered twice, and are read once.")
    if others := [s for s in signals if not any(s is part for part in parts)]:
        names = ", ".join(_field(s, "name") for s in [main, *others])
        remarks = run.doubts if any(map(_is_eeg, others)) else run.notes
        remarks.append(f"Of the streams {names}, {_field(main, 'name')} is read.")
    run.doubts += [f"{path.name} is read as far as it can be: {text}" for text in complaints[:1]]
    markers = [stream for stream in streams if not _is_signal(stream)]
    astray = [s for s in markers if not (timeline.onsets(s["time_stamps"]) >= 0).any()]
    for stream in markers:
        if not any(stream is other for other in astray):
            _add_markers(run, stream, timeline)
    for stream in astray:
        told = (
            f"{path}: no marker of {_field(stream, 'name')} falls within the signal, which starts "
            f"{stamps[0] - stream['time_stamps'][0]:+.0f} s from them. If they are on different "
            "clocks, record again with both stamped by LSL's clock."
        )
        if run.events.empty and len(stream["time_stamps"]) > FEW_MARKERS:
            raise ValueError(told)
        run.doubts.append(told)
    return run


def marker_names(values: Any, labels: list[str | None]) -> Any:
    """Name the rows of a stream of markers. mne-lsl's own have a channel for each name."""
    values = np.asarray(values)
    numeric = values.dtype.kind in "iuf" and values.shape[1] > 1
    if numeric and all(labels) and (np.count_nonzero(values, axis=1) == 1).all():
        return np.array(labels, dtype=object)[(values != 0).argmax(axis=1)]
    return values[:, 0]


def _load(path: Path) -> tuple[list[Any], list[str]]:
    """Return the streams that have samples, and the damage, which pyxdf only logs."""
    try:
        import pyxdf
    except ImportError:
        raise ImportError(f"{path.name} needs pyxdf: pip install 'mne-ensemble[xdf]'.") from None

    logger, log = logging.getLogger("pyxdf"), BufferingHandler(10**6)
    log.setLevel(logging.ERROR)
    logger.addHandler(log)
    try:
        # pyxdf's own smoothing draws one line through any gap of less than 500 samples.
        streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    finally:
        logger.removeHandler(log)
    return [s for s in streams if len(s["time_stamps"])], [r.getMessage() for r in log.buffer]


def _add_markers(run: Run, stream: Any, timeline: Timeline) -> None:
    name, stamps = _field(stream, "name"), np.asarray(stream["time_stamps"])
    column = f"{name}_" if name in ("onset", "duration") else name
    values = marker_names(stream["time_series"], _described(stream, "label"))
    if is_sampled(len(stamps), np.ptp(stamps), _rate(stream)):
        stamps = read_stamps(stamps, _rate(stream), f"{run.name}, {name},", seconds=True).times
        events = marker_events(values, _rate(stream)).rename(columns={MAIN: column})
        stamps = stamps[(events["onset"] * _rate(stream)).round().astype(int)]
    else:
        events = pd.DataFrame({"duration": 0.0, column: as_labels(values)})
    events["onset"] = timeline.onsets(stamps)
    if n_late := int(events["onset"].isna().sum()):
        run.dropped["after the end of the recording"] += n_late
    run.add_events(events.dropna(subset="onset"), {column: f"the stream {name}"})


def _reconnections(main: Any, signals: list[Any]) -> list[Any]:
    """Return a stream with those that continue it, since each new connection is recorded apart."""

    def identity(stream: Any) -> list[Any]:
        return [_field(stream, "name"), _rate(stream), _described(stream, "label")]

    parts = [s for s in signals if identity(s) == identity(main)]
    parts.sort(key=lambda s: s["time_stamps"][0])
    edges = np.array([part["time_stamps"][[0, -1]] for part in parts])
    return parts if (edges[1:, 0] > edges[:-1, 1]).all() else [main]


def _is_eeg(stream: Any) -> bool:
    return _field(stream, "type").casefold() == "eeg"


def _is_signal(stream: Any) -> bool:
    kind, name = _field(stream, "type").casefold(), _field(stream, "name")
    if _field(stream, "channel_format") == "string" or STREAM_TYPES.get(kind) == "stim":
        return False
    alone = stream["time_series"].shape[1] == 1
    triggers = alone and types_by_name({name: "eeg"})[name] == "stim"
    return _is_eeg(stream) or (_rate(stream) > 0 and not triggers)


def _rate(stream: Any) -> float:
    return float(_field(stream, "nominal_srate") or 0)


def _described(stream: Any, key: str) -> list[str | None]:
    """Return what the header says of each channel."""
    channels = (_field(stream, "desc", "channels") or {}).get("channel", [])
    told = [_field({"info": channel}, key) for channel in channels]
    n_channels = int(_field(stream, "channel_count"))
    return told if len(told) == n_channels else [None] * n_channels


def _field(stream: Any, *path: str) -> Any:
    """Follow a path through the nested lists of a stream's header, or return an empty text."""
    node = stream["info"]
    for key in path:
        node = (node.get(key) or [""])[0] if isinstance(node, dict) else ""
    return node or ""
