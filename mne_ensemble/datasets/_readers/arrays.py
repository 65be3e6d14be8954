"""Trials that are plain arrays, in a file or in memory."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._core.electrodes import place_of
from ..._core.options import as_number, check_range
from .devices import unit_gain
from .run import MAIN, Run, as_labels
from .samples import gain_by_size

KEYS = {
    "X": ("x", "data", "epochs", "trials", "eeg", "signals"),
    "y": ("y", "labels", "label", "classes", "class", "target", "targets"),
    "sfreq": ("sfreq", "fs", "srate", "sampling_rate", "samplerate", "rate", "fsample"),
    "tmin": ("tmin",),
    "channels": ("ch_names", "channels", "channel_names", "chan_names", "clab"),
    "unit": ("unit",),
    "subject": ("subject", "subjects"),
    "session": ("session", "sessions"),
    "run": ("run", "runs", "groups"),
}


def read_npz(path: Path, sfreq: float | None = None) -> Run:
    """Read NumPy's archive. Arrays of Python objects are passed over, as they could run code."""
    arrays, refused = {}, []
    with np.load(path, allow_pickle=False) as archive:
        for key in archive:
            try:
                arrays[key] = archive[key]
            except ValueError:
                refused.append(key)
    if needed := [k for k in refused if k.casefold() in KEYS["X"] + KEYS["y"]]:
        raise ValueError(
            f"{path} holds {needed[0]} as Python objects, which are not safe to open. Save it as "
            "numbers or text, as with .astype(str)."
        )
    run = from_arrays(arrays, str(path), sfreq)
    run.notes += [f"{key} in {path.name} holds Python objects, and is not read." for key in refused]
    return run


def from_arrays(
    given: Mapping[str, Any], name: str, sfreq: float | None, oriented: bool = False
) -> Run:
    """Make a run of named arrays: trials, and their labels, rate, start and channels if known.

    Unless they are known to be ``oriented``, the trials' axes may come in any order.
    """
    arrays = {key: as_array(value) for key, value in given.items() if value is not None}
    keys = {role: _find(arrays, names) for role, names in KEYS.items()}
    if keys["y"] and _names_electrodes(arrays[keys["y"]]):  # FieldTrip's habit
        others = {key: array for key, array in arrays.items() if key != keys["y"]}
        keys.update(channels=keys["channels"] or keys["y"], y=_find(others, KEYS["y"]))
    found = {role: arrays[key] for role, key in keys.items() if key is not None}
    cubes = [k for k, a in arrays.items() if a.ndim == 3 and a.dtype.kind in "iuf"]
    if keys["X"] not in cubes and len(cubes) != 1:
        held = ", ".join(f"{key} {array.shape}" for key, array in arrays.items()) or "nothing"
        raise ValueError(
            f"{name} must hold one array X of shape (trials, channels, times), its labels y and "
            f"its rate sfreq. It holds {held}."
        )
    rate = stated_rate(found.get("sfreq"), sfreq, name)

    notes: list[str] = []
    labels = found["y"].squeeze() if "y" in found else None
    channels = [str(c) for c in as_labels(found.get("channels", np.empty(0)).ravel())]
    X = arrays[str(keys["X"]) if keys["X"] in cubes else cubes[0]]
    X = X if oriented else _oriented(X, labels, len(channels), name, notes)
    X = X.astype(float, order="C")
    unit = found["unit"].item() if "unit" in found and found["unit"].size == 1 else None
    X *= unit if isinstance(unit, int | float) else 1.0
    if len(set(channels)) != len(channels):
        raise ValueError(f"{name} has two channels of the same name.")
    info = mne.create_info(channels or X.shape[1], rate, "eeg")
    tmin = as_number(found.get("tmin", 0.0))
    stated = unit_gain(unit) if isinstance(unit, str) else None
    X *= stated or gain_by_size(X[:8].reshape(-1, X.shape[2]), notes)
    epochs = mne.EpochsArray(X, info, tmin=tmin, verbose="error")
    run = Run.of(epochs, name, typed=False)
    run.notes += notes
    run.events["onset"] = np.arange(len(X)) * X.shape[2] / rate
    run.events[MAIN] = None if labels is None else as_labels(labels)
    run.origins[MAIN] = f"the array {keys['y'] or 'y'}"
    roles = {key: role for role, key in keys.items()}
    for key, array in arrays.items():
        role = roles.get(key, key)
        if array.squeeze().shape == (len(X),) and role not in ("y", "channels"):
            run.add_column(role, array.squeeze(), f"the array {key}")
        elif role in ("subject", "session", "run") and array.size != 1:
            raise ValueError(f"{name}: {key} needs one entry for each of the {len(X)} trials.")
    return run


def stated_rate(stated: Any, sfreq: float | None, name: str) -> float:
    """Return the rate that a file states, or else the user's."""
    rate = as_number(sfreq if stated is None else stated)
    if rate is None:
        raise ValueError(f"{name} states no sampling rate. Give it with sfreq=.")
    check_range(f"The sampling rate of {name}", rate, 1e-3)
    if sfreq is not None and not np.isclose(rate, sfreq, rtol=1e-4):
        raise ValueError(f"{name} states a rate of {rate:g} Hz, not {sfreq:g}. Leave sfreq out.")
    return rate


def _names_electrodes(values: Any) -> bool:
    names = values.ravel().tolist() if values.dtype.kind == "U" else []
    placed = sum(place_of(name) is not None for name in names[:500])
    return len(set(names)) == len(names) and placed > len(names) / 2


def as_array(value: Any) -> Any:
    """Return an array, which is empty if the value makes none."""
    try:
        return np.asarray(value)
    except ValueError:  # ragged, as MATLAB's cells may be
        return np.empty(0)


def _find(arrays: Mapping[str, Any], names: tuple[str, ...]) -> str | None:
    keys = {key.casefold(): key for key in arrays}
    return next((keys[name] for name in names if name in keys), None)


def _oriented(X: Any, labels: Any, n_channels: int, name: str, notes: list[str]) -> Any:
    """Bring the axes into the order trials, channels, times, which MATLAB's rarely have."""
    if labels is not None and (labels.ndim != 1 or len(labels) not in X.shape):
        raise ValueError(
            f"{name} has labels of shape {labels.shape} for trials of shape {X.shape}. It takes "
            "one label a trial."
        )
    fitting = [0] if labels is None else [k for k in (0, 2, 1) if X.shape[k] == len(labels)]
    others = [k for k in range(3) if k != fitting[0]]
    if n_channels:
        others.sort(key=lambda k: X.shape[k] != n_channels)
        if X.shape[others[0]] != n_channels:
            raise ValueError(f"{name} names {n_channels} channels for trials of shape {X.shape}.")
    elif X.shape[others[0]] > X.shape[others[1]]:
        # Many channels of few samples, or the reverse? A signal is smoother along time.
        probe = np.moveaxis(X, fitting[0], 0)[:8].astype(float)
        across, along = (np.median(np.abs(np.diff(probe, axis=axis))) for axis in (1, 2))
        if not along < 0.7 * across:
            others.reverse()
    order = [fitting[0], *others]
    if order != [0, 1, 2]:
        axes = ", ".join(("trials", "channels", "times")[order.index(k)] for k in range(3))
        notes.append(f"The array of shape {X.shape} is taken for ({axes}).")
    return X.transpose(order)
