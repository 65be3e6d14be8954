"""Reading and writing Lab Streaming Layer, through mne-lsl."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._core.warnings import warn
from ...decoding import InputSpec
from .._channels import GAINS
from .._readers.devices import STREAM_TYPES, stream_channels, unit_gain
from .._readers.run import as_labels
from .._readers.xdf import marker_names
from .._timing import is_sampled
from . import Chunk, Gap, pick_channels
from .clock import Clock

SEARCH = 5.0  # seconds for which a stream is waited for
ALL_OF_A_NAME = 1.0  # seconds; liblsl asks the streams of one computer only after half of that
POLL = 0.001  # seconds between looks at a stream that has nothing new
MOST = 4096  # samples that are pulled in one call


def _lsl() -> Any:
    try:
        from mne_lsl import lsl
    except ImportError as error:
        raise ImportError(
            'Lab Streaming Layer needs mne-lsl: pip install "mne-ensemble[live]"'
        ) from error
    return lsl


class Inlet:
    """Of the streams of one name, the one of the highest ``rank``.

    One that is lost is looked for again, and ``check`` sees each anew.
    """

    def __init__(self, name: str, rank: Callable[[Any], Any], check: Callable[[Any], None]) -> None:
        self.name, self._rank, self._check = name, rank, check
        self._searcher = ThreadPoolExecutor(1)  # a search must not hold the decisions up
        self._search: Future[Any] | None = None
        self._inlet: Any = None
        self._adopt(self._connect(SEARCH))
        if self._inlet is None:
            there = ", ".join(sorted({s.name for s in _lsl().resolve_streams(1.0)})) or "none"
            raise ValueError(f"No stream is named {name!r}. The streams in reach: {there}.")

    def pull(self) -> tuple[Array, Array]:
        """Return all that has come, shape (samples, channels), and its time stamps."""
        parts, stamps = [], []
        try:
            if self._inlet is None:
                self._look_again()
            while self._inlet and len((pulled := self._inlet.pull_chunk(0.0, MOST))[1]):
                # Copies, since the inlet writes into the same memory again.
                parts.append(np.array(pulled[0]))
                stamps.append(np.array(pulled[1]))
        except (RuntimeError, TimeoutError):  # how liblsl says that the stream is gone
            self._inlet = None
        except ValueError as error:
            warn(f"{error} It is waited for until it is as before.")
        if parts:
            self._heard = time.monotonic()
            return np.concatenate(parts), np.concatenate(stamps)
        if self._inlet and self._inlet.sfreq and time.monotonic() > self._heard + SEARCH:
            self._inlet = None  # a cable that is pulled closes no connection
        return np.empty((0, 0)), np.empty(0)

    def _look_again(self) -> None:
        if self._search is None:
            self._search = self._searcher.submit(self._connect, SEARCH / 3)
        elif self._search.done():
            search, self._search = self._search, None
            self._adopt(search.result())

    def _adopt(self, inlet: Any) -> None:
        if inlet is not None:
            self._check(inlet.get_sinfo(SEARCH))
        self._inlet, self._heard = inlet, time.monotonic()

    def _connect(self, timeout: float) -> Any:
        if not (found := _lsl().resolve_streams(timeout, name=self.name)):
            return None
        # A search ends with the first answer, unless it is told to expect more.
        found += _lsl().resolve_streams(ALL_OF_A_NAME, name=self.name, minimum=100)
        best = max(map(self._rank, found))
        found = list({s.uid: s for s in found if self._rank(s) == best}.values())
        if len(found) > 1:
            sources = ", ".join(sorted(f"{s.source_id or s.stype} on {s.hostname}" for s in found))
            raise ValueError(
                f"Several streams of one kind are named {self.name!r}: {sources}. Stop or rename "
                "the others."
            )
        # Not recovered by liblsl, which would not notice that the channels have changed.
        inlet = _lsl().StreamInlet(found[0], recover=False, processing_flags=["clocksync"])
        inlet.time_correction(SEARCH)  # the first takes long
        inlet.open_stream(SEARCH)
        return inlet


class Stream:
    """A model's channels of a stream, in volts if it states its unit, with gaps and markers."""

    def __init__(self, name: str, spec: InputSpec, markers: str | None, jitter: float) -> None:
        self._spec, self._clock = spec, Clock(spec.sfreq, jitter)
        self._markers = None if markers is None else Markers(markers)
        self._signal = Inlet(name, _as_signal, self._match)

    def __iter__(self) -> Iterator[Chunk | Gap]:
        while True:
            samples, stamps = self._signal.pull()
            for stamp, name in self._markers.pull() if self._markers else []:
                self._clock.mark(stamp, name)
            if len(stamps):
                yield from self._clock.cut(samples[:, self._picks].T * self._gains, stamps)
            else:
                yield from self._clock.wait()
                time.sleep(POLL)

    def _match(self, info: Any) -> None:
        owner, blank = f"The stream {info.name}", list[str | None]([None]) * info.n_channels
        if not _as_signal(info)[0]:
            raise ValueError(f"{owner} carries markers, and no signal. Name it with markers=.")
        labels = info.get_channel_names() or blank
        types = stream_channels(labels, info.get_channel_types() or blank)
        names = [label or number for label, number in zip(labels, types, strict=True)]
        data = [name for name, kind in types.items() if kind in GAINS]
        self._picks = pick_channels(self._spec, owner, names, data, info.sfreq)
        units = [(info.get_channel_units() or blank)[pick] for pick in self._picks]
        for unit in {unit for unit in units if unit_gain(unit) is None}:
            stated = f"has the unknown unit {unit!r}" if unit else "states no unit"
            warn(f"{owner} {stated}. Its size decides between volts and microvolts.")
        self._gains = np.array([[unit_gain(unit) or 1.0] for unit in units])


class Markers:
    """The events of a stream of markers, which sends each once, or repeats its state at a rate."""

    def __init__(self, name: str) -> None:
        self._state: str | None = None
        self._inlet = Inlet(name, _as_markers, self._describe)

    def pull(self) -> Iterator[tuple[float, str]]:
        """Yield the stamp and the name of each event that has come."""
        values, stamps = self._inlet.pull()
        if not len(stamps):
            return
        self._n_samples += len(stamps)
        seconds = time.monotonic() - self._began
        # In its first second, a stream is taken at its word.
        n_samples = self._n_samples if seconds > 1 else int(self._sfreq)
        sampled = is_sampled(n_samples, seconds, self._sfreq)
        for stamp, name in zip(stamps, as_labels(marker_names(values, self._labels)), strict=True):
            if name is not None and not (sampled and name in ("0", self._state)):
                yield stamp, name
            self._state = name

    def _describe(self, info: Any) -> None:
        if _as_signal(info) == (True, True):
            raise ValueError(
                f"The stream {info.name} carries a signal, and no markers. Name a stream of "
                "markers with markers=."
            )
        self._labels, self._sfreq = info.get_channel_names() or [None], info.sfreq
        self._began, self._n_samples = time.monotonic(), 0
        self._state = None


def _as_signal(info: Any) -> tuple[bool, bool]:
    """Tell whether a stream is a signal at all, and whether it is one of the brain."""
    kind = STREAM_TYPES.get(info.stype.casefold())
    signal = info.dtype != "string" and info.sfreq > 0 and kind != "stim"
    return signal, signal and kind in GAINS and bool(info.stype)


def _as_markers(info: Any) -> tuple[bool, bool]:
    return not _as_signal(info)[0], STREAM_TYPES.get(info.stype.casefold()) == "stim"


def publisher(name: str) -> Callable[[str], None]:
    """Open a stream of markers, and return the function that sends one."""
    lsl = _lsl()
    outlet = lsl.StreamOutlet(
        lsl.StreamInfo(name, "Markers", 1, 0.0, "string", f"mne-ensemble {name}")
    )
    return lambda text: outlet.push_sample([text])
