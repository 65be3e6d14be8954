"""Read arrays, Epochs and lists of Epochs into one plain form, without their events."""

import sys
from collections.abc import Generator
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .electrodes import FILLED, fill_in, match_channels, worth_keeping
from .sampling import sample_of
from .trials import Trials, are_covariances
from .types import Array
from .warnings import warn

AS_TABLE = "Pass the Epochs, or a table: np.log(X.get_data()).reshape(len(X), -1)"
OTHER_CONTAINERS = {
    "BaseRaw": "Cut it into trials with mne.Epochs first",
    "EpochsSpectrum": AS_TABLE,
    "EpochsTFR": AS_TABLE,
    "SourceEstimate": "Pass an array of shape (trials, sources, times), with sfreq. For more "
    "than a few hundred sources, make it with mne.extract_label_time_course",
    "Evoked": "An average has no single trials to decode: pass the Epochs",
}


def is_epochs(X: Any) -> bool:
    """Tell whether this is an Epochs object, without importing MNE for people who hold none."""
    return "mne" in sys.modules and isinstance(X, sys.modules["mne"].BaseEpochs)


def epochs_parts(X: Any) -> list[Any]:
    """Return Epochs, or a list of them, as a list. Anything else gives an empty one."""
    parts = X if isinstance(X, list | tuple) else [X]
    return list(parts) if len(parts) and is_epochs(parts[0]) else []


def read_trials(
    X: Any, channels: list[str] | None = None, min_trials: int = 1, projectors: Any = ()
) -> Trials:
    """Check and convert any supported input.

    From Epochs come the data channels that are good in all, or exactly ``channels`` in that order.
    Those of their pending projectors are applied that ``projectors`` names.
    """
    _refuse_other_containers(X)
    if parts := epochs_parts(X):
        trials = _read_epochs([_projected(part, projectors) for part in parts], channels)
    elif isinstance(X, list | tuple) and len({np.shape(trial) for trial in X}) > 1:
        raise ValueError("The trials differ in shape. Crop them to the same channels and length.")
    else:
        data = check_array(X, allow_nd=True, ensure_all_finite=False, ensure_min_samples=min_trials)
        trials = Trials(data.astype(float) if data.dtype.kind == "b" else data)
    if trials.X.ndim > 3 or 0 in trials.X.shape[1:]:
        raise ValueError(
            "X must have the shape (trials, channels, times) or (trials, features), but has "
            f"{trials.X.shape}. The ensemble filters by itself: pass one wide band."
        )
    _check_finite(trials)
    return trials


def _refuse_other_containers(X: Any) -> None:
    first = X[0] if isinstance(X, list | tuple) and len(X) else X
    lineage = [c.__name__ for c in type(first).__mro__ if c.__module__.startswith("mne.")]
    if lineage and not is_epochs(first):
        cure = next(
            (v for k, v in OTHER_CONTAINERS.items() if k in " ".join(lineage)), "Pass Epochs"
        )
        raise ValueError(f"X is {'a' if first is X else 'a list of'} {lineage[0]}. {cure}.")
    if isinstance(X, Generator):
        raise ValueError("X is a generator, which can be read only once. Pass list(X).")


def _projected(epochs: Any, wanted: Any) -> Any:
    pending = [not p["active"] and p["desc"] in wanted for p in epochs.info["projs"]]
    if not any(pending):
        return epochs
    epochs = epochs.copy().load_data()
    others = [k for k, p in enumerate(epochs.info["projs"]) if not (p["active"] or pending[k])]
    return epochs.del_proj(others).apply_proj(verbose="error")


def without_rejected(X: Any, *per_trial: Any) -> tuple[Any, ...]:
    """Let lazy Epochs drop their bad trials now, and drop those from the arrays too."""
    parts = epochs_parts(X)
    before = [part.selection.copy() for part in parts]
    for part in (part for part in parts if not part.preload):
        part.drop_bad(verbose="error")
    masks = [np.isin(old, part.selection) for old, part in zip(before, parts, strict=True)]
    if not parts or (kept := np.concatenate(masks)).all():
        return X, *per_trial
    warn(
        f"The lazy Epochs dropped {np.count_nonzero(~kept)} of {len(kept)} trials as they were "
        "loaded. Call drop_bad() before you take labels from them."
    )
    return X, *(v if np.shape(v)[:1] != kept.shape else np.asarray(v)[kept] for v in per_trial)


def _read_epochs(parts: Any, channels: list[str] | None) -> Trials:
    import mne

    first = parts[0]
    if channels is None:
        by_type = mne.channel_indices_by_type(first.info, picks="all")
        types = set(first.get_channel_types()) - {"stim"}
        with_data = _data_types(first) or types & {"misc"}
        good = sorted(index for kind in with_data for index in by_type[kind])
        channels = [first.ch_names[i] for i in good]
        for part in parts:
            pairs = zip(channels, match_channels(channels, part.ch_names), strict=True)
            channels = [name for name, own in pairs if own not in part.info["bads"]]
        if not channels:
            raise ValueError("The Epochs have no good data channel (EEG, MEG, ...).")
    without_rejected(parts)
    arrays, bad = [], []
    for part in parts:
        own = match_channels(channels, part.ch_names)
        absent = [name for name, found in zip(channels, own, strict=True) if found is None]
        if absent:
            raise ValueError(
                f"The Epochs lack the channels {absent}. Use the same channels throughout, "
                "or interpolate the missing ones."
            )
        sfreq = first.info["sfreq"]
        if not same_rate(part.info["sfreq"], sfreq) or len(part.times) != len(first.times):
            raise ValueError("The Epochs in the list differ in rate or length. Resample and crop.")
        if abs(part.tmin - first.tmin) > 1.01 / sfreq:
            warn(
                f"The Epochs in the list start at {first.tmin:g} s and at {part.tmin:g} s. Cut "
                "them alike: all are taken to have the first one's tmin."
            )
        picks = [part.ch_names.index(name) for name in own]
        data = part.get_data(copy=False, verbose="error")
        arrays.append(data if picks == list(range(data.shape[1])) else data[:, picks])
        bad.append([name in part.info["bads"] for name in own])
    data = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    if not len(data):
        raise ValueError("The Epochs hold no trials.")
    picks = [first.ch_names.index(name) for name in match_channels(channels, first.ch_names)]
    onsets = np.concatenate([event_times(part) for part in parts]) * first.info["sfreq"]
    info = mne.pick_info(first.info, picks, verbose="error")
    if info["ch_names"] != list(channels):
        mne.rename_channels(info, dict(zip(info["ch_names"], channels, strict=True)))
    marks = np.repeat(bad, [len(array) for array in arrays], axis=0) if np.any(bad) else None
    baseline = first.baseline and (float(first.baseline[0]), float(first.baseline[1]))
    return Trials(
        data,
        info["sfreq"],
        float(first.tmin),
        info["ch_names"],
        info.get_channel_types(),
        info["lowpass"],
        onsets=onsets,
        info=info,
        bad=marks,
        baseline=baseline,
    )


def same_rate(first: float, second: float) -> bool:
    """Tell whether two rates differ by no more than two clocks do."""
    return abs(first - second) <= 1e-4 * second


def event_times(epochs: Any) -> Array:
    """Return when each epoch's event came, in seconds, shape (trials,)."""
    # Resampling leaves the events at the recording's rate, which MNE offers in no public way.
    rate = np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0]
    return epochs.events[:, 0] / rate


def _data_types(epochs: Any) -> set[str]:
    try:
        return set(epochs.get_channel_types(only_data_chs=True)) - {"ref_meg"}
    except ValueError:
        return set()


def _check_finite(trials: Trials) -> None:
    data = trials.X
    # A sum is finite only if every term is, and needs no copy of the data.
    with np.errstate(all="ignore"):
        if data.dtype.kind != "f" or np.isfinite(data.sum(dtype=float)):
            return
    for index, trial in enumerate(data):
        trial = trial if trials.bad is None else np.where(trials.bad[index, :, None], 0, trial)
        if not np.isfinite(trial).all():
            where = np.argwhere(~np.isfinite(trial))[0]
            what = "NaN" if np.isnan(trial[tuple(where)]) else "infinity"
            axis = "feature" if data.ndim == 2 else "channel"
            name = where[0] if trials.info is None else repr(trials.info["ch_names"][where[0]])
            raise ValueError(
                f"X contains {what} in trial {index}, {axis} {name}. "
                f"Drop that trial, or repair the {axis}."
            )


def amplitude(data: Array) -> float:
    """Return the typical size of a few epochs, or of the signals behind covariances."""
    probe = sample_of(data, 8).astype(float)
    if are_covariances(probe):
        return float(np.sqrt(np.median(np.abs(np.einsum("nii->ni", probe)))))
    spread = probe.std(axis=2)
    return float(np.median(spread[spread > 0])) if spread.any() else 0.0


def likely_unit(ratio: float) -> float:
    """Return the factor, 1e6, 1e-6 or 1, that brings an amplitude ratio near one."""
    return next((unit for unit in (1e6, 1e-6) if 1 / 30 < ratio * unit < 30), 1.0)


def unit_factor(data: Array, known: float) -> float:
    """Return what brings volts to microvolts, or back, given the training trials' amplitude."""
    if data.ndim != 3 or not known or not (ratio := amplitude(data) / known):
        return 1.0
    unit = likely_unit(ratio)
    if len(data) >= 4 and not 1 / 100 < ratio * unit < 100:
        warn(f"These signals are {ratio:.1g} times the size of those in fit. Check their unit.")
    return unit**2 if are_covariances(data) else unit


def take_trials(X: Any, kept: Array) -> Any:
    """Return the trials that a mask marks, in a container like the one given."""
    if isinstance(X, list | tuple) and is_epochs(X[0]):
        masks = np.split(kept, np.cumsum([len(part) for part in X])[:-1])
        return [part[mask] for part, mask in zip(X, masks, strict=True) if mask.any()]
    return X[kept] if is_epochs(X) or hasattr(X, "columns") else np.asarray(X)[kept]


def count_trials(X: Any) -> int:
    """Return the number of trials in an array, Epochs or a list of Epochs."""
    without_rejected(X)
    return sum(map(len, epochs_parts(X) or [X]))


def channels_of_type(X: Any, *types: str) -> list[str]:
    """Return the channels of these types that are good in all Epochs. An array has none."""
    if not (parts := epochs_parts(X)):
        return []
    named = zip(parts[0].ch_names, parts[0].get_channel_types(), strict=True)
    names = [name for name, kind in named if kind in types]
    for part in parts:
        pairs = zip(names, match_channels(names, part.ch_names), strict=True)
        names = [name for name, own in pairs if own and own not in part.info["bads"]]
    return names


def with_bad_channels_filled(X: Any) -> Any:
    """Fill in the channels that are bad in only some of several people's Epochs, in copies."""
    parts = epochs_parts(X)
    if len(parts) < 2 or not any(part.info["bads"] for part in parts):
        return X
    kinds = dict(zip(parts[0].ch_names, parts[0].get_channel_types(), strict=True))
    decoded = _data_types(parts[0])
    names = [n for n in kinds if kinds[n] in decoded and all(n in p.ch_names for p in parts)]
    names, filled = worth_keeping(names, [set(part.info["bads"]) for part in parts]), []
    for k, part in enumerate(parts):
        if (bad := np.isin(names, part.info["bads"])).any():
            parts[k] = part = part.copy().load_data()
            data, picks = part.get_data(copy=False), list(map(part.ch_names.index, names))
            own = data[:, picks]
            fill_in(own, bad, names, [kinds[name] for name in names])
            data[:, picks] = own
            part.info["bads"] = [name for name in part.info["bads"] if name not in names]
            filled += np.array(names)[bad].tolist()
    if filled:
        warn(FILLED.format(", ".join(dict.fromkeys(filled))))
    return parts
