"""How far a piece of work has come, for whoever wants to show it."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Listener = Callable[[float], None]

# Who listens, and where the current step starts and ends, as fractions of the whole.
_step: ContextVar[tuple[Listener, float, float] | None] = ContextVar("step", default=None)


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Tell a listener the fraction that is done of the work inside."""
    token = _step.set((listener, 0.0, 1.0))
    try:
        yield
    finally:
        _step.reset(token)


@contextmanager
def steps(total: float, first: float = 1.0) -> Iterator[Callable[..., None]]:
    """Divide the current step. What it yields ends one part, and takes the size of the next."""
    if (outer := _step.get()) is None:
        yield lambda size=1.0: None
        return
    listener, start, stop = outer
    unit = (stop - start) / max(total, 1e-9)
    token = _step.set((listener, start, min(stop, start + first * unit)))

    done, current = 0.0, first

    def advance(size: float = 1.0) -> None:
        nonlocal done, current
        done, current = min(done + current, total), size
        listener(start + done * unit)
        _step.set((listener, start + done * unit, min(stop, start + (done + size) * unit)))

    try:
        yield advance
    finally:
        _step.reset(token)


def counted(items: Sequence[Any]) -> Iterator[Any]:
    """Yield the items, each as an equal part of the current step."""
    if (outer := _step.get()) is None:
        yield from items
        return
    listener, start, stop = outer
    unit = (stop - start) / max(len(items), 1)
    for index, item in enumerate(items):
        _step.set((listener, start + index * unit, start + (index + 1) * unit))
        yield item
        listener(start + (index + 1) * unit)
    _step.set(outer)


@dataclass(frozen=True)
class Board:
    """A folder in which jobs, in any process of this machine, post how far they have come."""

    folder: Path

    def post(self, job: Any, fraction: float) -> None:
        """Store a job's progress as a file's length. A worker on another machine posts none."""
        path = self.folder / hashlib.sha256(repr(job).encode()).hexdigest()[:16]
        with suppress(OSError), path.open("ab") as file:
            file.write(bytes(max(0, round(1000 * fraction) - file.tell())))

    def total(self) -> float:
        """Return how many jobs' worth of work is done."""
        return sum(path.stat().st_size for path in self.folder.iterdir()) / 1000
