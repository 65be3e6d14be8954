"""A run from an array of continuous samples, as tables, XDF and MATLAB's files hold them."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from ..._core.types import Array
from .._timing import Timeline
from .devices import unit_gain
from .run import Run


def continuous_run(
    name: str, data: Array, types: dict[str, str], sfreq: float, units: Sequence[str | None] = ()
) -> Run:
    """Describe samples of shape (channels, times), which are brought to volts in place."""
    kinds, notes = np.array(list(types.values())), list[str]()
    gains = np.array([unit_gain(unit) for unit in units or [None] * len(data)], dtype=float)
    gains[kinds == "stim"] = 1.0
    if (unstated := np.isnan(gains)).any():
        telling = unstated & (kinds == "eeg")
        probe = data[telling if telling.any() else unstated, :2000]
        gains[unstated] = gain_by_size(probe, notes if telling.any() else [])
    data *= gains[:, None]
    info = mne.create_info(list(types), sfreq, list(types.values()))
    run = Run.of(mne.io.RawArray(data, info, verbose="error"), name)
    missing = np.zeros(data.shape[1], dtype=bool)
    for channel in np.flatnonzero(kinds == "eeg"):
        missing |= np.isnan(data[channel])
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    run.add_bad_spans(edges[:, 0] / sfreq, np.diff(edges)[:, 0] / sfreq)
    if len(edges):
        notes.append(f"Values are missing in {len(edges)} places, which count as bad spans.")
    run.notes += notes
    return run


def add_timeline(run: Run, timeline: Timeline, stated: float | None) -> None:
    """Give a run the gaps that its time stamps show, and say what they tell of its rate."""
    run.add_gaps(timeline.gaps, timeline.lost)
    if stated is None:
        run.notes.append(f"The rate of {run.sfreq:g} Hz is worked out from the time stamps.")
    elif abs(timeline.measured / stated - 1) > 0.02:
        run.doubts.append(
            f"The time stamps of {run.name} run at {timeline.measured:.4g} Hz, but {stated:g} Hz "
            "is taken. If that is wrong, give the rate with sfreq=."
        )


def first_deliveries(stamps: Array, data: Array) -> Array:
    """Tell which samples, of shape (channels, times), repeat no earlier one's stamp and values."""
    first = np.ones(len(stamps), dtype=bool)
    suspects = np.flatnonzero(pd.Series(stamps).duplicated(keep=False))
    rows = pd.DataFrame(np.vstack([stamps[suspects], data[:, suspects]]).T)
    first[suspects] = ~rows.duplicated()
    return first


def gain_by_size(probe: Array, notes: list[str]) -> float:
    """Return what brings samples of no stated unit to volts, and say what they were taken for."""
    spreads = [np.std(row[np.isfinite(row)]) for row in probe if np.isfinite(row).any()]
    small = not spreads or np.median(spreads) < 1e-2
    notes.append(
        f"The samples have no stated unit, and are taken for {'micro' * (not small)}volts."
    )
    return 1.0 if small else 1e-6
