"""Logging live decisions, and showing them."""

import csv
from collections import Counter
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from .._core.files import as_cell
from .._core.types import Array
from ..live import Decision
from ._terminal import plain, say


class Monitor:
    """A log that is whole after every decision, and bars on a terminal or else a line for each."""

    def __init__(self, path: Path, classes: Array) -> None:
        self.path, self.classes = path, [str(name) for name in classes]
        self._counts: Counter[str] = Counter()
        self._bars = Live(console=Console(), transient=True, refresh_per_second=10)

    def __enter__(self) -> Self:
        self._file = self.path.open("w", buffering=1, encoding="utf-8", newline="")
        self._log = csv.writer(self._file, lineterminator="\n")
        columns = ["time", "onset", "marker", "predicted", "abstained", "reason"]
        self._log.writerow([*columns, *(f"p_{name}" for name in self.classes)])
        if self._bars.console.is_terminal:
            self._bars.start()
        return self

    def __exit__(self, *error: Any) -> None:
        self._file.close()
        if self._bars.is_started:
            self._bars.stop()
        say(f"\n{self._counts.total()} decisions are in {self.path}")
        for outcome, count in self._counts.most_common():
            say(f"  {count:>6}  {outcome}")

    def add(self, decision: Decision) -> None:
        """Log and show a decision."""
        texts = [None if t is None else as_cell(t) for t in (decision.marker, decision.label)]
        times = [None if t is None else round(t, 6) for t in (decision.time, decision.onset)]
        silent, values = decision.label is None, decision.probabilities.round(6).tolist()
        self._log.writerow([*times, *texts, silent, decision.reason, *values])
        outcome = f"no answer ({decision.reason})" if silent else str(decision.label)
        self._counts[outcome] += 1
        cue = "" if decision.marker is None else f"after {decision.marker}: "
        line = f"{decision.time:8.2f} s  {cue}{outcome}"
        likeliest = sorted(sorted(range(len(values)), key=values.__getitem__)[-8:])
        if not self._bars.is_started:
            say(
                f"{line:<32}  " + "  ".join(f"{self.classes[k]} {values[k]:.2f}" for k in likeliest)
            )
            return
        table = Table.grid(padding=(0, 2))
        table.title, table.title_justify = Text(plain(line)), "left"
        for k in likeliest:
            bar = ProgressBar(1, values[k], width=40)
            table.add_row(Text(plain(self.classes[k])), bar, f"{values[k]:.2f}")
        self._bars.update(table)
