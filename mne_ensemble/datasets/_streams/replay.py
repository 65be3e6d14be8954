"""Playing a recording as if it were being made."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._core.options import check_range
from ..._core.warnings import warn
from ...decoding import InputSpec
from .._channels import choose_channels
from .._for_model import select_for_model
from .._readers.run import Run
from .._sources import find_source, gather_runs
from . import Chunk, Gap, pick_channels

CHUNK, BLOCK = 0.05, 200  # seconds; and how many of those are read at a time


def replay(
    run: Run, spec: InputSpec, events: list[tuple[float, Any]], speed: float
) -> Iterator[Chunk | Gap]:
    """Check a run, and return its chunks with the events, by onset. Speed 0 never waits."""
    if run.tmin is not None:
        raise ValueError(f"{run.name} holds cut trials. Only a continuous recording can be played.")
    raw = run.samples.get()
    picks = pick_channels(spec, run.name, raw.ch_names, choose_channels([run], None)[0], run.sfreq)
    if bads := [raw.ch_names[pick] for pick in picks if raw.ch_names[pick] in run.bads]:
        warn(f"The channels {bads} are marked bad, and are played as they are.")
    size, markers = max(1, round(CHUNK * run.sfreq)), dict[int, list[Any]]()
    for onset, name in events:
        number, index = divmod(round(onset * run.sfreq), size)
        markers.setdefault(number, []).append((index, name))

    def chunks() -> Iterator[Chunk | Gap]:
        began, bad = time.monotonic(), run.bad_spans * run.sfreq
        for number, start in enumerate(range(0, run.n_times, size)):
            if not (place := number % BLOCK * size):
                block = raw.get_data(picks, start, start + BLOCK * size, verbose="error")
            if speed:
                time.sleep(max(0, began + (start + size) / run.sfreq / speed - time.monotonic()))
            samples, own = block[:, place : place + size], markers.get(number, [])
            if ((bad[:, 0] < start + size) & (bad[:, 1] > start)).any():
                yield Chunk(samples[:, :0], own)
                yield Gap(samples.shape[1], "samples are missing or marked bad")
            else:
                yield Chunk(samples, own)

    return chunks()


def replay_file(
    path: Any, spec: InputSpec, cued: bool, speed: float, sfreq: float | None, **choice: Any
) -> Iterator[Chunk | Gap]:
    """Play a file. If ``cued``, its markers are the events that ``predict`` would label."""
    check_range("speed=", speed, 0)
    if not Path(path).is_file():
        raise ValueError(f"replay= takes one recording, and {path} is no file.")
    run = gather_runs(find_source([path], sfreq), None, sfreq, None)[0][-1]
    markers = []
    if cued and run.tmin is None:
        recordings, selection = select_for_model([run], spec, **choice)
        events = selection.runs[0].events
        markers = list(zip(events["onset"], events[recordings.classes.column], strict=True))
    return replay(run, spec, markers, speed)
