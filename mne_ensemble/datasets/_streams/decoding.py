"""Feeding a decoder from a stream or from a recording that is played."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._core.warnings import warn
from ...decoding import InputSpec
from ...live import Decision, OnlineDecoder
from .._events import event_key, find_events
from . import Chunk, Gap, lsl
from .replay import replay_file

MAX_LAG = 1.0  # seconds by which a decision on a stream may be late
QUIET = 10.0  # seconds without a decision, after which the user is told why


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
    marker_stream = (markers or f"{stream}-annotations") if cued and stream else None
    if stream is None:
        source = replay_file(replay, spec, cued, speed, sfreq, events=events, column=column)
    else:
        source = lsl.Stream(stream, spec, marker_stream, jitter)

    def is_cue(name: Any) -> bool:
        return not events or any(find_events(item, [event_key(name)]) for item in events)

    def decisions() -> Iterator[Decision]:
        n_left = np.inf if duration is None else duration * spec.sfreq
        watch = _Watch(spec.sfreq, events, marker_stream)
        for part in source:
            if isinstance(part, Gap):
                due, n_left = decoder.skip(part.n_samples, part.reason), n_left - part.n_samples
            else:
                cues = [marker for marker in part.markers if is_cue(marker[1])]
                due = decoder.push(part.samples, cues, None if stream is None else MAX_LAG)
                n_left -= part.samples.shape[1]
            watch.see(part, bool(due), n_left <= 0)
            for decision in due:
                if send and decision.label is not None:
                    send(str(decision.label))
                yield decision
            if n_left <= 0:
                return

    return decisions()


class _Watch:
    """Say why a stream with markers brings no decision: after a while, or at the end if ever."""

    def __init__(self, sfreq: float, events: list[str] | None, markers: str | None) -> None:
        self._limit, self._events, self._markers = QUIET * sfreq, events, markers
        self._n_samples, self._names, self._decided = 0, set[str](), False

    def see(self, part: Chunk | Gap, decided: bool, last: bool) -> None:
        if decided or self._markers is None:
            self._n_samples, self._names, self._decided = 0, set(), True
            return
        before = self._n_samples
        self._n_samples += part.n_samples if isinstance(part, Gap) else part.samples.shape[1]
        self._names |= set() if isinstance(part, Gap) else {str(m[1]) for m in part.markers}
        overdue = before <= self._limit < self._n_samples
        if overdue or (last and not self._decided and self._n_samples <= self._limit):
            warn(f"No decision is being made: {self._cause(part)}")

    def _cause(self, part: Chunk | Gap) -> str:
        if isinstance(part, Gap):
            return f"{part.reason}. Check the amplifier."
        if not self._names:
            return f"no marker has come from {self._markers}. Start the stimuli, or use step=."
        came = ", ".join(sorted(self._names)[:10])
        if self._events:
            return f"the markers {came} have come, and events= asks for {', '.join(self._events)}."
        return f"the trials of the markers {came} are not complete."
