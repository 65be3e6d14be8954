"""Showing how far a command has come, and how long it will yet take."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress

from .._core.progress import Board
from ._terminal import plain, say

QUIET = 10.0  # seconds before anything is shown, and between the lines of a log


@contextmanager
def meter(n_jobs: int) -> Iterator[tuple[Board, Callable[[str], None]]]:
    """Watch a board of so many jobs. Yield it, and a way to print above the bar."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    bar = Progress(BarColumn(), "{task.description}", console=console, transient=True)
    task, start, ended = bar.add_task("", total=1), monotonic(), Event()

    def watch() -> None:
        pause = QUIET
        while not ended.wait(pause):
            fraction = min(board.total() / n_jobs, 1.0)
            text = describe(fraction, monotonic() - start)
            if console.is_terminal:
                bar.update(task, completed=fraction, description=text)
                bar.start()
                pause = 0.5
            else:
                say(text, sys.stderr)
                pause = max(QUIET, (monotonic() - start) / 10)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        board, watcher = Board(Path(folder)), Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield board, lambda text: console.print(plain(text))
        finally:
            ended.set()
            watcher.join()
            if console.is_terminal:
                bar.stop()


def describe(fraction: float, elapsed: float) -> str:
    """Say how much is done, and how long the rest takes at this pace."""
    if not fraction:
        return f"0% done after {_duration(elapsed)}"
    return f"{fraction:.0%} done, about {_duration(elapsed * (1 - fraction) / fraction)} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
