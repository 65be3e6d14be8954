"""From a run to its trials: which events make one, and their samples in any band."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._core.types import Array
from ._readers.run import Run
from ._windows import SLACK, in_conflict

PADDING = 2.0  # seconds of mirrored signal around each epoch, in which a filter can settle
BLOCK = 2**22  # values that are read from a file at a time


def trial_events(
    run: Run, labels: pd.Series, interval: Sequence[float] | None
) -> tuple[pd.DataFrame, Counter[str]]:
    """Return the events that make a trial, each with its ``label``, and count the others by reason.

    Without an ``interval``, only those are dropped that no interval could save.
    """
    trials = run.events.assign(label=labels).dropna(subset="label")
    dropped = Counter(run.dropped)

    def drop(lost: Any, reason: str) -> None:
        nonlocal trials
        if n_lost := int(np.count_nonzero(lost)):
            dropped[reason] += n_lost
            trials = trials[~np.asarray(lost)]

    def samples() -> pd.Series:
        return (trials["onset"] * run.sfreq).round()

    if run.tmin is not None or trials.empty:
        return trials, dropped
    if run.window:
        drop(samples() >= run.n_times, "past the end of the recording")
        drop(trials["duration"] < run.window - SLACK, "shorter than a window")
        drop(in_conflict(trials, run.window), "at the same time as another class")
    if samples().max() > run.n_times:
        events = f"{run.events_file} belongs to another recording, or" if run.events_file else "it"
        raise ValueError(
            f"{run.name} ends after {run.span[1]:.1f} s, before its last event. It is cut short, "
            f"or {events} has onsets that are not in seconds."
        )
    drop(samples() < 0, "before the start of the recording")
    gaps = run.gaps[:, :1] + [1e-4, 1 - 1e-4]
    drop(_touch(gaps, *[trials["onset"] * run.sfreq] * 2), "spanning a gap")
    drop(trials.assign(onset=samples()).duplicated(["onset", "label"]), "listed twice")
    drop(samples().duplicated(keep=False), "at the same time as another class")
    if interval is not None:
        first, last = (round(edge * run.sfreq) for edge in interval)
        drop(samples() + first < 0, "before the start of the recording")
        drop(samples() + last >= run.n_times, "past the end of the recording")
        # A gap between an event and its trial would shift the trial.
        exact = trials["onset"] * run.sfreq
        reach = np.minimum(exact, samples() + first), np.maximum(exact, samples() + last)
        drop(_touch(gaps, *reach), "spanning a gap")
        starts, stops = ((samples() + k) / run.sfreq for k in (first, last + 1))
        drop(_touch(run.bad_spans, starts, stops), "in a span marked bad")
    return trials, dropped


def _touch(spans: Array, starts: Any, stops: Any) -> Array:
    """Tell which stretches overlap any of the spans, of shape (spans, 2)."""
    begun = np.searchsorted(np.sort(spans[:, 0]), stops, side="left")
    return begun > np.searchsorted(np.sort(spans[:, 1]), starts, side="right")


def continuous(
    run: Run, signal: Any, trials: pd.DataFrame, channels: list[str], sfreq: float
) -> tuple[Iterator[Array], Array]:
    """Return one channel's whole signal after another at this rate, and the events' samples.

    Epochs are laid end to end, each mirrored at both ends, so that a filter carries no trial into
    its neighbour.
    """
    picks = [signal.ch_names.index(name) for name in channels]
    if run.tmin is None:
        rows, anchors = _raw_rows(run, signal, picks), trials["onset"].to_numpy() * run.sfreq
    else:
        data = _epochs_data(run, signal, trials, picks)
        pad = round(max(PADDING, run.span[0] + 0.1, 0.1 - run.span[1]) * run.sfreq)
        rows = (
            np.pad(own, [(0, 0), (pad, pad)], "symmetric").ravel() for own in data.swapaxes(0, 1)
        )
        anchors = np.arange(len(data)) * (run.n_times + 2 * pad) + pad - round(run.tmin * run.sfreq)
    if not np.isclose(run.sfreq, sfreq, rtol=1e-4):
        ratio = sfreq / run.sfreq
        rows = (mne.filter.resample(row, ratio, npad="auto", verbose="error") for row in rows)
        anchors = anchors * ratio
    return rows, np.round(anchors).astype(int)


def cut(
    rows: Iterable[tuple[int, Array]],
    anchors: Array,
    sfreq: float,
    interval: Sequence[float],
    bands: Sequence[Any],
    outputs: Sequence[Array],
) -> None:
    """Filter numbered channels as MOABB does, into an array (trials, channels, times) a band."""
    places = anchors[:, None] + round(interval[0] * sfreq) + np.arange(outputs[0].shape[2])
    edges = [usable_band(band, sfreq) for band in bands]
    options = {"method": "iir", "verbose": "error"}
    designs = [any(b) and mne.filter.create_filter(None, sfreq, *b, **options) for b in edges]
    for channel, row in rows:
        for band, design, output in zip(edges, designs, outputs, strict=True):
            filtered = row
            if design:
                filtered = mne.filter.filter_data(row, sfreq, *band, iir_params=design, **options)
            output[:, channel] = filtered.take(places, mode="clip")


def n_samples(interval: Sequence[float], sfreq: float) -> int:
    """Return a trial's length. As in MNE, both ends belong to it."""
    return round(interval[1] * sfreq) - round(interval[0] * sfreq) + 1


def usable_band(band: Any, sfreq: float) -> tuple[float | None, float | None]:
    """Cut a band that reaches the Nyquist frequency."""
    low, high = band
    if low and low >= 0.45 * sfreq:
        raise ValueError(f"A band from {low:g} Hz needs a higher rate than {sfreq:g} Hz.")
    return low or None, 0.45 * sfreq if high and high >= sfreq / 2 else high


def _raw_rows(run: Run, raw: Any, picks: list[int]) -> Iterator[Array]:
    """Pass through the file once. Each channel is let go of as soon as it is handed on."""
    rows: list[Any] = [None if raw.preload else np.empty(run.n_times) for _ in picks]
    step = max(1, BLOCK // len(picks))
    for start in range(0, 0 if raw.preload else run.n_times, step):
        block = _read(run, raw, picks=picks, start=start, stop=start + step)
        for row, values in zip(rows, block, strict=True):
            row[start : start + step] = values
    for pick in picks:
        row = rows.pop(0)
        yield _without_gaps(
            run, raw.get_data([pick])[0] if row is None else row, raw.ch_names[pick]
        )


def _without_gaps(run: Run, row: Array, channel: str) -> Array:
    """Bridge missing samples inside bad spans, which a filter would otherwise spread."""
    if np.isfinite(row.sum()):
        return row
    missing, places = ~np.isfinite(row), np.arange(len(row))
    unmarked = missing.copy()
    for start, stop in np.round(run.bad_spans * run.sfreq).astype(int).clip(0):
        unmarked[start : stop + 1] = False
    if unmarked.any() and run.types[channel] != "eog":
        raise ValueError(
            f"{run.name} holds NaN in channel {channel!r} at {unmarked.argmax() / run.sfreq:.3f} "
            "s. Mark that span as BAD, or leave the channel out with channels=."
        )
    return (
        np.zeros(len(row)) if missing.all() else np.interp(places, places[~missing], row[~missing])
    )


def _epochs_data(run: Run, epochs: Any, trials: pd.DataFrame, picks: list[int]) -> Array:
    if epochs.preload and list(trials.index) == list(range(len(epochs))):
        data = epochs.get_data(copy=False)
        data = data if picks == list(range(data.shape[1])) else data[:, picks]
    else:
        data = _read(run, epochs, picks=picks, item=trials.index.to_numpy())
    if not np.isfinite(data.sum()):
        trial, channel = np.argwhere(~np.isfinite(data).all(axis=2))[0]
        raise ValueError(
            f"{run.name} holds NaN in trial {trials.index[trial]}, channel "
            f"{epochs.ch_names[picks[channel]]!r}. Drop that trial, or repair the channel."
        )
    return data


def _read(run: Run, signal: Any, **selection: Any) -> Array:
    try:
        return signal.get_data(**selection, verbose="error")
    except Exception as error:
        raise ValueError(
            f"Cannot read the samples of {run.name}: {error}. Export it again."
        ) from error
