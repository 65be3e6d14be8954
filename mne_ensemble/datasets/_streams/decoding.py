"""Feeding a decoder from a stream or from a recording that is played."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...decoding import InputSpec
from ...live import Decision, OnlineDecoder
from .._events import event_key, find_events
from . import Chunk, Gap, lsl
from .replay import replay_file

MAX_LAG = 1.0  # seconds by which a decision on a stream may be late


def decode_stream(
    model: Any,
    *,
    stream: str | None,
    replay: Any,
    markers: str | None,
    events: list[str] | None,
    column: str | None,
    step: float | None,
    publish: str | None,
    duration: float | None,
    jitter: float,
    speed: float,
    sfreq: float | None,
    **adaptation: Any,
) -> Iterator[Decision]:
    """Connect to the source, and return its decisions. The options are the ``live`` command's."""
    spec, cued = InputSpec(model), markers is not None
    if not cued and (events or column):
        raise ValueError("events= and column= choose among markers. Add markers=.")
    decoder = OnlineDecoder(model, step if step is not None or cued else 0.25, **adaptation)
    send = lsl.publisher(publish) if publish else None
    source: Iterable[Chunk | Gap]
    if stream is None:
        source = replay_file(replay, spec, cued, speed, sfreq, events=events, column=column)
    else:
        marker_stream = (markers or f"{stream}-annotations") if cued else None
        source = lsl.Stream(stream, spec, marker_stream, jitter)

    def is_cue(name: Any) -> bool:
        return not events or any(find_events(item, [event_key(name)]) for item in events)

    def decisions() -> Iterator[Decision]:
        n_left = np.inf if duration is None else duration * spec.sfreq
        for part in source:
            if isinstance(part, Gap):
                due, n_left = decoder.skip(part.n_samples, part.reason), n_left - part.n_samples
            else:
                cues = [marker for marker in part.markers if is_cue(marker[1])]
                due = decoder.push(part.samples, cues, None if stream is None else MAX_LAG)
                n_left -= part.samples.shape[1]
            for decision in due:
                if send and decision.label is not None:
                    send(str(decision.label))
                yield decision
            if n_left <= 0:
                return

    return decisions()
