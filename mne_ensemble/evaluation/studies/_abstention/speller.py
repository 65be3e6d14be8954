"""The abstention study at the level of a matrix speller's rows and columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...._core.trials import Trials
from ...._core.types import Array
from ....decoding import MatrixSpeller
from ....decoding._speller import MATRIX
from ..._run.study import is_evoked

REPETITIONS = (1, 2, 3, 5, 10)
SYMBOLS = np.array([list(row) for row in MATRIX])
N_CODES = sum(SYMBOLS.shape)


@dataclass(frozen=True)
class Spelling:
    """The flashes' codes, shape (characters, flashes), and the attended lines, (characters, 2)."""

    stimuli: Array
    lines: Array

    @property
    def text(self) -> str:
        """What the subject meant to spell."""
        return "".join(SYMBOLS[self.lines[:, 0], self.lines[:, 1]])


def stimulus_codes(dataset: Any, trials: Trials) -> Array | None:
    """Return the events files' ``stimulus`` column, if every trial has an entry in it."""
    if not is_evoked(dataset):
        return None
    codes = []
    for (subject, session, run), own in trials.metadata.groupby(
        ["subject", "session", "run"], sort=False
    ):
        try:
            events = dataset.get_additional_metadata(subject, session, run)
        except (IndexError, ValueError):  # MOABB's own lookup needs session and run in the names
            return None
        if events is None or "stimulus" not in events or len(events) != len(own):
            return None
        codes.append(pd.to_numeric(events["stimulus"], errors="coerce").to_numpy())
    return np.concatenate(codes)


def read_spelling(codes: Array, is_target: Array) -> Spelling | None:
    """Cut flashes into characters, if they are whole repetitions of a 6 x 6 matrix."""
    if len(codes) % N_CODES:
        return None
    codes, is_target = codes.reshape(-1, N_CODES), is_target.reshape(-1, N_CODES)
    complete = (np.sort(codes, axis=1) == np.arange(1, N_CODES + 1)).all()
    if not complete or (is_target.sum(axis=1) != 2).any():
        return None
    column, row = np.sort(codes[is_target].reshape(-1, 2), axis=1).astype(int).T - 1
    lines = np.column_stack([row - SYMBOLS.shape[1], column])
    if lines.min() < 0 or lines.max() >= len(SYMBOLS):
        return None
    # A character lasts until the target changes. A double letter is two such stretches.
    changes = np.flatnonzero((np.diff(lines, axis=0) != 0).any(axis=1)) + 1
    n_repetitions = int(np.gcd.reduce([*changes, len(lines)]))
    return Spelling(codes.reshape(-1, n_repetitions * N_CODES).astype(int), lines[::n_repetitions])


def spell(
    methods: dict[str, tuple[Any, Any]],
    scores: tuple[Array, Array],
    spellings: tuple[Spelling, Spelling],
    abstention_cost: float,
) -> Iterator[tuple[str, int, Any]]:
    """Train and test each combiner on its members. Yield its name, the repetitions and lines."""
    train, test = spellings
    most = min(spelling.stimuli.shape[1] for spelling in spellings) // N_CODES
    for count in [*(count for count in REPETITIONS if count < most), most]:
        for name, (combiner, members) in methods.items():
            speller = MatrixSpeller(combiner, count, abstention_cost=abstention_cost)
            speller.fit(scores[0][:, members], train.stimuli, train.text)
            yield name, count, speller.predict_lines(scores[1][:, members], test.stimuli)
