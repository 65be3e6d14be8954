"""Samples that come with time stamps: a headset's CSV file, and LSL's XDF."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._core.types import Array
from .run import MAIN, Run, as_labels, in_volts, marker_events, types_by_name
from .text import Table, as_numbers, read_table

USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])
CLOCK = re.compile(r"(?i)time|^t$|^sec(ond)?s?$|date")
MARKER = re.compile(r"(?i)marker|trig|event|stim|label|class|condition|annotation|target|^y$")
ELECTRODE = re.compile(
    r"(?i)^(eeg|exg|raw_)|^(fp|af|f[ct]?|cp?|tp?|po?|o|i)(\d{1,2}|z)$|^ch\D*\d+$"
)
RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)?\W+(?:eeg_)?|time:)(\d+(?:\.\d+)?)")
FEW_VALUES = 20  # a column with no more holds markers, never a signal
LONG_GAP = 0.1  # seconds; wireless packets arrive in bursts shorter than this


def read_csv(path: Path, sfreq: float | None) -> Run:
    """Read a table with a row a sample, a column a channel, and a column of markers."""
    table = read_table(path, _is_header, "the channels' names above rows of numbers", numeric=True)
    cells, notes = table.cells, list[str]()
    clocks = [c for c in cells if CLOCK.search(c) and not MARKER.search(c)]
    signals, markers, unread = _sort_columns(table, clocks)
    stated = RATE.search(" ".join([table.preamble, *clocks]))
    times = _clock(table, clocks[0]) if clocks else None
    sfreq = sfreq or (float(stated[1]) if stated else None)
    if times is None and sfreq is None:
        raise ValueError(
            f"{path} has no column of time stamps, so its sampling rate is unknown. Give it with "
            "sfreq=."
        )
    gaps = np.empty(0, dtype=int)
    if times is not None:
        sfreq, gaps = _timing(times, sfreq, path, notes)
    assert sfreq is not None

    types = types_by_name(dict.fromkeys(signals, "eeg"))
    if sum(bool(ELECTRODE.search(name)) for name in signals) > 1:
        others = [name for name in signals if types[name] == "eeg" and not ELECTRODE.search(name)]
        types.update(dict.fromkeys(others, "misc"))
    data = np.empty((len(signals), len(cells)))
    for row, name in zip(data, signals, strict=True):
        row[:] = table.numbers(name)
    run = _run(path, in_volts(data, notes), types, sfreq, gaps)
    run.doubts += table.doubts
    run.notes += notes + [f"The column {name} is not read: {why}." for name, why in unread.items()]
    for name in markers:
        events = marker_events(cells[name].to_numpy(), sfreq).rename(columns={MAIN: name})
        run.add_events(events, {name: f"the column {name}"})
    return run


def read_xdf(path: Path, sfreq: float | None) -> Run:
    """Read the stream of EEG, or else the largest regular one, with all streams of markers."""
    try:
        import pyxdf
    except ImportError:
        raise ImportError(f"{path.name} needs pyxdf: pip install 'mne-ensemble[xdf]'.") from None

    streams = [s for s in pyxdf.load_xdf(path, verbose=False)[0] if len(s["time_stamps"])]
    regular = [s for s in streams if float(_field(s["info"], "nominal_srate") or 0) > 0]
    regular = [s for s in regular if _field(s["info"], "channel_format") != "string"]
    if not regular:
        raise ValueError(f"{path} holds no stream of samples at a regular rate.")
    main = max(regular, key=lambda s: (_field(s["info"], "type") == "EEG", s["time_series"].size))
    times, notes = np.asarray(main["time_stamps"]), []
    if len(regular) > 1:
        names = [_field(s["info"], "name") for s in regular]
        notes.append(f"Of the streams {', '.join(names)}, {_field(main['info'], 'name')} is read.")
    sfreq, gaps = _timing(times, sfreq or float(_field(main["info"], "nominal_srate")), path, notes)
    data = in_volts(np.array(main["time_series"].T, dtype=float, order="C"), notes)
    run = _run(path, data, _xdf_channels(main["info"], len(data)), sfreq, gaps)
    run.notes += notes
    for stream in (s for s in streams if not any(s is other for other in regular)):
        name, stamps = _field(stream["info"], "name"), np.asarray(stream["time_stamps"])
        # By the nearest sample, since the amplifier's clock drifts against the computer's.
        onsets = np.interp(stamps, times, np.arange(len(times)) / sfreq, left=-1, right=np.nan)
        labels = as_labels([sample[0] for sample in stream["time_series"]])
        events = pd.DataFrame({"onset": onsets, "duration": 0.0, name: labels})
        if n_late := int(np.isnan(onsets).sum()):
            run.dropped["after the end of the recording"] += n_late
        run.add_events(events.dropna(subset="onset"), {name: f"the stream {name}"})
    return run


def _is_header(row: list[str], following: list[str]) -> bool:
    def n_numbers(cells: list[str]) -> int:
        return sum(bool(re.fullmatch(r"'?[-+\u2212]?[\d.,' ]+([eE][-+]?\d+)?", c)) for c in cells)

    names, values = (list(filter(None, cells)) for cells in (row, following))
    alike = len(names) >= max(2, len(values) - 1) and len(following) >= len(names) - 3
    return (
        alike and n_numbers(names) < len(names) / 2 and n_numbers(values) >= max(1, len(values) / 2)
    )


def _sort_columns(table: Table, clocks: list[str]) -> tuple[list[str], list[str], dict[str, str]]:
    """Return the signals, the markers, and why each other column is neither."""
    signals, markers, unread = [], [], {}
    for name in (name for name in table.cells if name not in clocks):
        cells = table.cells[name]
        n_values, filled = cells.nunique(), cells.notna().mean()
        if n_values <= 1 and filled > 0.99 or not n_values:
            unread[name] = "it never changes"
        elif MARKER.search(name) or n_values <= FEW_VALUES or filled < 0.1:
            markers.append(name)
        elif (values := as_numbers(cells.iloc[:2000], f"{table.path}, {name}")).isna().all():
            unread[name] = "it holds text"
        elif values.diff().eq(1).mean() > 0.9:
            unread[name] = "it counts the samples"
        else:
            signals.append(name)
    if not signals:
        raise ValueError(
            f"{table.path} has no column of a signal, among {', '.join(table.cells)}. Each row "
            "must be one sample of all channels."
        )
    return signals, markers, unread


def _clock(table: Table, column: str) -> Array:
    """Return the time stamps, in any unit."""
    cells = table.cells[column]
    if re.search(r"\d:\d", str(cells.dropna().iloc[0] if cells.notna().any() else "")):
        stamps = pd.to_datetime(cells, format="mixed", errors="coerce", utc=True)
        values = (stamps - stamps.min()).dt.total_seconds()
    else:
        values = table.numbers(column)
    if values.isna().any():
        raise ValueError(f"{table.path}, line {values.isna().idxmax()} has no readable {column}.")
    return values.to_numpy()


def _timing(
    times: Array, stated: float | None, path: Path, notes: list[str]
) -> tuple[float, Array]:
    """Return the rate, and the samples after which some are missing."""
    if len(times) < 2 or not times[-1] > times[0]:
        raise ValueError(f"The time stamps of {path} do not advance. Save them with all digits.")
    rough = (len(times) - 1) / (times[-1] - times[0])
    if stated is None:  # seconds, or thousandths of them until the rate is one of a biosignal
        unit = 1000.0 ** max(0, np.ceil(np.log10(3 / rough) / 3))
    elif np.allclose(np.diff(times), 1):
        return stated, np.empty(0, dtype=int)
    else:
        unit = 1000.0 ** np.round(np.log10(stated / rough) / 3)
    intervals = np.diff(times) / unit
    # Stamps may be coarse or come in packets, so a gap must stand out from all usual steps.
    longest = max(LONG_GAP, 2.5 * np.quantile(intervals[intervals > 0], 0.9))
    if (backward := np.flatnonzero(intervals < -longest)).size:
        raise ValueError(
            f"In {path} time runs backward after sample {backward[0] + 1}. Its rows must be in "
            "the order of their recording, and of one recording."
        )
    usual = intervals <= longest
    measured = usual.sum() / intervals[usual].sum()
    if stated is None:
        nearest = USUAL_RATES[np.abs(USUAL_RATES - measured).argmin()]
        stated = float(nearest if abs(nearest / measured - 1) < 0.01 else f"{measured:.4g}")
        notes.append(f"The rate of {stated:g} Hz is worked out from the time stamps.")
    elif abs(measured / stated - 1) > 0.02:
        notes.append(f"The time stamps run at {measured:.4g} Hz, but {stated:g} Hz is taken.")
    return stated, np.flatnonzero(~usual)


def _run(path: Path, data: Array, types: dict[str, str], sfreq: float, gaps: Array) -> Run:
    info = mne.create_info(list(types), sfreq, list(types.values()))
    run = Run.of(mne.io.RawArray(data, info, verbose="error"), str(path))
    run.add_bad_spans(gaps / sfreq, np.full(len(gaps), 1 / sfreq))
    missing = np.zeros(data.shape[1], dtype=bool)
    for row, kind in zip(data, types.values(), strict=True):
        missing |= np.isnan(row) & (kind == "eeg")
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    run.add_bad_spans(edges[:, 0] / sfreq, np.diff(edges)[:, 0] / sfreq)
    if n_gaps := len(gaps) + len(edges):
        run.notes.append(f"{path.name} lacks samples in {n_gaps} places, which count as bad spans.")
    return run


def _field(node: Any, *path: str) -> Any:
    """Follow a path through pyxdf's nested lists, or return an empty text."""
    for key in path:
        node = (node.get(key) or [""])[0] if isinstance(node, dict) else ""
    return node or ""


def _xdf_channels(info: Any, n_channels: int) -> dict[str, str]:
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    names = [_field(channel, "label") for channel in described]
    if len(set(names) - {""}) != n_channels:
        return dict.fromkeys(map(str, range(n_channels)), "eeg")
    kinds = [_field(channel, "type").casefold() or "eeg" for channel in described]
    known = ("eeg", "eog", "ecg", "emg", "stim")
    kinds = ["stim" if kind in ("trigger", "marker", "markers") else kind for kind in kinds]
    return types_by_name(
        {n: k if k in known else "misc" for n, k in zip(names, kinds, strict=True)}
    )
