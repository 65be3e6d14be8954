"""Playing a recording as if it were being made."""

import time
from collections.abc import Iterator
from typing import Any

from ..._core.warnings import warn
from .._channels import choose_channels
from .._readers.run import Run
from . import Chunk, Gap, Wanted

CHUNK, BLOCK = 0.05, 200  # seconds; and how many of those are read at a time


def replay(
    run: Run, wanted: Wanted, events: list[tuple[float, Any]], speed: float
) -> Iterator[Chunk | Gap]:
    """Check a run, and return its chunks with the events, by onset. Speed 0 never waits."""
    if run.tmin is not None:
        raise ValueError(f"{run.name} holds cut trials. Only a continuous recording can be played.")
    raw = run.samples.get()
    picks = wanted.picks(run.name, raw.ch_names, choose_channels([run], None)[0], run.sfreq)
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
