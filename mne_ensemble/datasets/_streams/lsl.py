"""Reading and writing Lab Streaming Layer, through mne-lsl."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._core.warnings import warn
from ...decoding import InputSpec
from .._channels import GAINS
from . import Chunk, Gap, pick_channels
from .clock import Clock

SEARCH = 5.0  # seconds for which a stream is waited for
POLL = 0.001  # seconds between looks at a stream that has nothing new
MOST = 4096  # samples that are pulled in one call
PREFIXES = {"": 0, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9, "nano": -9}


def _lsl() -> Any:
    try:
        from mne_lsl import lsl
    except ImportError as error:
        raise ImportError(
            'Lab Streaming Layer needs mne-lsl: pip install "mne-ensemble[live]"'
        ) from error
    return lsl


class Inlet:
    """A stream by its name. One that is lost is looked for again, and ``check`` sees each anew."""

    def __init__(self, name: str, check: Callable[[Any], None]) -> None:
        self.name, self._check = name, check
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
        found = _lsl().resolve_streams(timeout, name=self.name)
        if len({stream.uid for stream in found}) > 1:
            raise ValueError(f"Several streams are named {self.name!r}. Stop or rename the others.")
        if not found:
            return None
        # Not recovered by liblsl, which would not notice that the channels have changed.
        inlet = _lsl().StreamInlet(found[0], recover=False, processing_flags=["clocksync"])
        inlet.time_correction(SEARCH)  # the first takes long
        inlet.open_stream(SEARCH)
        return inlet


class Stream:
    """A model's channels of a stream, in volts if it states its unit, with gaps and markers."""

    def __init__(self, name: str, spec: InputSpec, markers: str | None, jitter: float) -> None:
        self._spec, self._clock = spec, Clock(spec.sfreq, jitter)
        self._markers = None if markers is None else Inlet(markers, self._read_marker_names)
        self._signal = Inlet(name, self._match)

    def __iter__(self) -> Iterator[Chunk | Gap]:
        while True:
            samples, stamps = self._signal.pull()
            if self._markers:
                for values, stamp in zip(*self._markers.pull(), strict=True):
                    self._clock.mark(stamp, self._marker_name(values))
            if len(stamps):
                yield from self._clock.cut(samples[:, self._picks].T * self._gains, stamps)
            else:
                yield from self._clock.wait()
                time.sleep(POLL)

    def _match(self, info: Any) -> None:
        owner, n_channels = f"The stream {info.name}", info.n_channels
        if info.dtype == "string" or not info.sfreq:
            raise ValueError(f"{owner} carries markers, and no signal. Name it with markers=.")
        names = [
            name or f"#{k}" for k, name in enumerate(info.get_channel_names() or [""] * n_channels)
        ]
        kinds = info.get_channel_types() or ["eeg"] * n_channels
        data = [n for n, kind in zip(names, kinds, strict=True) if (kind or "eeg").lower() in GAINS]
        self._picks = pick_channels(self._spec, owner, names, data, info.sfreq)
        units = info.get_channel_units() or [None] * n_channels
        self._gains = np.array([[unit_gain(units[pick], owner)] for pick in self._picks])

    def _read_marker_names(self, info: Any) -> None:
        if info.sfreq:
            raise ValueError(f"The stream {info.name} carries a signal, and no markers.")
        self._names = info.get_channel_names() if info.dtype != "string" else None

    def _marker_name(self, values: Array) -> str:
        """Read text, a number, or mne-lsl's own form, which has a channel for each name."""
        if self._names and len(values) > 1 and np.count_nonzero(values) == 1:
            return self._names[np.flatnonzero(values)[0]]
        return str(values[0]).removesuffix(".0")


def unit_gain(unit: str | None, owner: str) -> float:
    """Return what brings a channel to volts. mne-lsl writes a unit as its power of ten."""
    text = (unit or "").strip().casefold()
    if re.fullmatch(r"-?\d+", text):
        return 10.0 ** int(text)
    found = re.fullmatch(r"(.*?) ?v(olts?)?", text)
    if found and found[1] in PREFIXES:
        return 10.0 ** PREFIXES[found[1]]
    stated = f"has the unknown unit {unit!r}" if text else "states no unit"
    warn(f"{owner} {stated}. Its size decides between volts and microvolts.")
    return 1.0


def publisher(name: str) -> Callable[[str], None]:
    """Open a stream of markers, and return the function that sends one."""
    lsl = _lsl()
    outlet = lsl.StreamOutlet(
        lsl.StreamInfo(name, "Markers", 1, 0.0, "string", f"mne-ensemble {name}")
    )
    return lambda text: outlet.push_sample([text])
