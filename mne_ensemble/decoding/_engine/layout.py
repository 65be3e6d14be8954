"""The layout of the training trials, by which trials at prediction are checked and scaled."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._core.conditioning import Conditions, learn_rescaling, learn_scaling
from ..._core.eyes import EyeRegression
from ..._core.inputs import amplitude, channels_of_type, read_trials, same_rate, unit_factor
from ..._core.labels import check_groups, check_labels
from ..._core.match_training import (
    N_RANKED,
    baseline_of,
    crop_like,
    eeg_channels,
    is_average_referenced,
    null_space,
    reference_weights,
    subtract_reference,
    warn_of_differences,
    warn_of_rank,
    with_baseline,
    with_reference,
)
from ..._core.options import as_number, check_range
from ..._core.sampling import sample_of, sample_trials
from ..._core.signals import Signals
from ..._core.storage.stored import Stored
from ..._core.trials import Trials
from ..._core.types import Array
from ..._core.warnings import warn
from .._preprocessing import Preprocessing, preprocess
from .imputation import ChannelImputer, impute_bad_channels

N_PROBED = 128  # trials from which offsets and amplitudes are measured


@dataclass(frozen=True)
class Batch:
    """Checked trials, in the forms that members take them."""

    conditioned: dict[bool | None, Signals]  # by `Member.clean`
    given: Array
    plain_gain: Any = 1.0
    onsets: Array | None = None

    @property
    def signals(self) -> Signals:
        """The trials, with the channels in their true proportions."""
        return self.conditioned[False]

    def __len__(self) -> int:
        return len(self.given)

    @property
    def unit(self) -> float:
        """What brings ``given`` to the unit of the training trials."""
        return getattr(self.signals.condition, "unit", 1.0)

    @property
    def channel_counts(self) -> tuple[int, int]:
        """The number of channels as given, and without the flat and duplicated ones."""
        n_given = self.given.shape[1]
        return n_given, len(getattr(self.signals.condition, "channels", range(n_given)))

    def take(self, trials: Array) -> "Batch":
        """Select trials."""
        values = self.signals.data[trials]
        given = values if self.given is self.signals.data else self.given[trials]
        signals = {
            id(s): Signals(values, s.sfreq, s.kind, s.condition) for s in self.conditioned.values()
        }
        conditioned = {clean: signals[id(own)] for clean, own in self.conditioned.items()}
        return Batch(conditioned, given, self.plain_gain)

    def plain(self) -> Array:
        """Return a copy with all channels, in microvolts, for members that are whole estimators."""
        data = self.given if self.signals.kind == "table" else self.signals.data
        return data.astype(float) * self.plain_gain


@dataclass(frozen=True)
class Layout(Stored):
    """The kind, shape, rate, channels and amplitude of the training trials."""

    kind: str
    shape: tuple[int, ...]
    sfreq: float | None
    info: Any
    amplitude: float
    conditions: Conditions
    plain_gain: Any = 1.0
    tmin: float = 0.0
    timed: bool = False  # whether `tmin` was known, and not assumed
    centred: bool | None = None  # whether the EEG had the average reference
    eeg: tuple[int, ...] = ()
    imputer: ChannelImputer | None = None
    preprocessing: Preprocessing | None = None
    baseline: tuple[float, float] | None = None
    eyes: EyeRegression | None = None
    # The EEG's combinations that were zero, shape (eeg, n). Formats 1 and 2 did not look.
    null: Array | None = None

    @classmethod
    def learn(
        cls,
        X: Any,
        sfreq: float | None,
        tmin: float | None,
        preprocessing: Preprocessing | None = None,
        every_channel: bool = False,
        without: str | None = None,
        y: Any = None,
        subjects: Any = None,
    ) -> tuple[Self, Batch]:
        """Describe the training trials, and return them too."""
        trials = read_trials(X, min_trials=2)
        if without and (eog := channels_of_type(X, "eog")):
            trials = read_trials(X, list(dict.fromkeys(trials.channels + eog)))
        data, info = trials.X, trials.info
        sfreq, tmin = as_number(sfreq), as_number(tmin)
        if sfreq is not None:
            check_range("sfreq", sfreq, 1e-3)
        if tmin is not None:
            check_range("tmin", tmin, -1e6, 1e6)
        if info is not None:
            _check_rate(info["sfreq"], sfreq, "sfreq is set to")
            sfreq = info["sfreq"]
            if tmin is not None and abs(tmin - trials.tmin) > 1 / info["sfreq"]:
                raise ValueError(
                    f"tmin is set to {tmin:g} s, but the Epochs start at {trials.tmin:g} s. "
                    "Leave it out."
                )
            tmin = trials.tmin
        if preprocessing is not None and trials.kind != "epochs":
            raise ValueError(f"preprocessing needs epochs, but X holds a {trials.kind} array.")
        y = None if y is None else check_labels(y, len(data))
        probed = sample_trials(len(data), N_PROBED)
        probe, eyes = data[probed].astype(float), None
        prepared = preprocess(data, preprocessing, sfreq, info)
        if without:
            eyes, prepared = _without_eyes(replace(trials, X=prepared, y=y), subjects)
        if trials.kind == "epochs":
            size, known = (
                amplitude(probe),
                dict[str, Any](timed=tmin is not None, preprocessing=preprocessing, eyes=eyes),
            )
            if info is None:
                _check_orientation(probe)
            else:
                eeg = eeg_channels(info)
                known.update(eeg=tuple(eeg.tolist()), centred=is_average_referenced(probe, eeg))
                known.update(imputer=ChannelImputer.learn(probe), baseline=baseline_of(trials))
                null = null_space(probe, eeg)
                known.update(null=np.empty((len(eeg), 0)) if null is None else null)
            channels = np.arange(data.shape[1]) if every_channel else None
            # The labels tell the mains from a stimulus only if the sample has every class.
            labels = y[probed] if y is not None and set(y[probed]) == set(y) else None
            scaling = learn_scaling(prepared[probed].astype(float), info, sfreq, channels, y=labels)
            layout = cls(
                "epochs", data.shape[1:], sfreq, info, size, *scaling, float(tmin or 0), **known
            )
        elif trials.kind == "covariances" and not _are_definite(probe):
            entries = learn_rescaling(_entries(probe))
            layout = cls("table", data.shape[1:], sfreq, None, 0.0, entries)
        else:
            size = amplitude(probe) if data.ndim == 3 else 0.0  # a table has no known unit
            layout = cls(trials.kind, data.shape[1:], sfreq, None, size, learn_rescaling(probe))
        batch = layout.batch_of(prepared)
        return layout, replace(batch, onsets=trials.onsets)

    @property
    def channels(self) -> Array:
        """The indices of the epochs' channels that are neither flat nor duplicated."""
        return self.conditions[False].channels

    @property
    def member_shape(self) -> tuple[int, ...]:
        """The shape of a trial without its flat and duplicated channels."""
        if self.kind == "epochs":
            return len(self.channels), self.shape[1]
        return self.shape

    def read(self, X: Any) -> Batch:
        """Check trials against those of ``fit``, repair what can be, and preprocess them."""
        if self.info is None:
            trials = read_trials(X)
        else:
            applied = [p["desc"] for p in self.info["projs"] if p["active"] and self.imputer]
            trials = read_trials(X, self.info["ch_names"], projectors=applied)
        if trials.info is not None:
            _check_rate(trials.info["sfreq"], self.sfreq, "the ensemble was fitted at")
            if self.timed:
                trials = replace(trials, X=crop_like(trials, self.tmin, self.shape[1]))
            if self.info is not None:
                warn_of_differences(trials.info, self.info)
        self._check_shape(trials)
        if trials.info is not None and self.null is not None:
            trials = replace(trials, X=self._with_reference(trials))
            trials = replace(trials, X=with_baseline(trials, self.baseline, self.tmin))
        good = trials.X if trials.bad is None else trials.X[:, ~trials.bad.any(axis=0)]
        unit = unit_factor(good, self.amplitude) if good.size else 1.0
        return self.batch_of(self._prepared(impute_bad_channels(trials, self.imputer, unit)), unit)

    def _with_reference(self, trials: Trials) -> Array:
        """Give Epochs the channels' reference of ``fit``, or name a rank that differs."""
        assert self.null is not None
        data, eeg = trials.X, np.array(self.eeg, dtype=int)
        if trials.bad is not None or (self.preprocessing and self.preprocessing.reference):
            return data
        weights = reference_weights(self.null) if self.info["custom_ref_applied"] else None
        if weights is not None and not self.centred:
            return with_reference(data, eeg, weights)
        # The average reference is given, or reported, to arrays too: see `_referenced`.
        if self.centred or not is_average_referenced(data, eeg):
            probe = sample_of(data, N_RANKED)
            null = null_space(subtract_reference(probe, eeg, eeg) if self.centred else probe, eeg)
            names = np.array(self.info["ch_names"])[eeg]
            warn_of_rank(null, self.null.shape[1], names, small=len(data) < N_RANKED)
        return data

    def _referenced(self, data: Array) -> Array:
        """Give trials the average reference if the training trials had it."""
        if self.centred is None or (self.preprocessing and self.preprocessing.reference):
            return data
        eeg = np.array(self.eeg, dtype=int)
        if is_average_referenced(data, eeg) == self.centred:
            return data
        if self.centred:
            return subtract_reference(data, eeg, eeg)
        warn("These trials have the average reference, but those in fit did not. Treat both alike.")
        return data

    def cleaned(self, data: Array) -> Array:
        """Return epochs preprocessed, without mains noise, and with channels of amplitude one."""
        return self.conditions[True](self._prepared(data))

    def _prepared(self, data: Array) -> Array:
        data = preprocess(self._referenced(data), self.preprocessing, self.sfreq, self.info)
        return data if self.eyes is None else self.eyes(data)

    def batch_of(self, data: Array, unit: float = 1.0) -> Batch:
        """Wrap trials that need no more checks, such as a batch's ``given``."""
        values = _entries(data) if self.kind == "table" and data.ndim == 3 else data
        conditioned = {
            clean: Signals(values, self.sfreq, self.kind, replace(condition, unit=unit))
            for clean, condition in self.conditions.items()
        }
        return Batch(conditioned, data, self.plain_gain * unit)

    def _check_shape(self, trials: Trials) -> None:
        shape, fitted = trials.X.shape[1:], self.shape
        if shape == fitted:
            return
        if len(shape) == len(fitted) == 1:
            raise ValueError(
                f"X has {shape[0]} features, but the ensemble is expecting {fitted[0]} features "
                "as input."
            )
        if len(shape) != len(fitted):
            cure = "Reshape your data: a single trial needs a first axis of length one."
        elif shape == fitted[::-1]:
            cure = "The last two axes are swapped: the order is (trials, channels, times)."
        elif shape[0] != fitted[0]:
            cure = f"There are {shape[0]} channels instead of {fitted[0]}: pick those used in fit."
        else:
            cure = f"There are {shape[1]} samples instead of {fitted[1]}: match length and rate."
        raise ValueError(f"A trial has the shape {shape}, but in fit it had {fitted}. {cure}")


def _without_eyes(trials: Trials, subjects: Any) -> tuple[EyeRegression, Array]:
    """Return the regression for later trials, and the samples, cleaned subject by subject."""
    subjects = check_groups(subjects, len(trials), "subjects")
    index = np.zeros(len(trials)) if subjects is None else subjects
    cleaned, regressions = np.empty(trials.X.shape), []
    for own in (np.flatnonzero(index == subject) for subject in np.unique(index)):
        regressions.append(EyeRegression.learn(trials.take(own)))
        cleaned[own] = regressions[-1](trials.X[own])
    return EyeRegression.mean(regressions), cleaned


def _are_definite(matrices: Array) -> bool:
    """Tell covariances from other symmetric matrices, such as those of connectivity."""
    values = np.linalg.eigvalsh(matrices)
    return bool((values[:, 0] >= -1e-4 * values[:, -1]).all())


def _entries(matrices: Array) -> Array:
    rows, columns = np.triu_indices(matrices.shape[1])
    return matrices[:, rows, columns]


def _check_rate(found: float, expected: float | None, origin: str) -> None:
    if expected is not None and not same_rate(found, expected):
        raise ValueError(
            f"The Epochs are sampled at {found:g} Hz, but {origin} {expected:g} Hz. "
            "Resample them, or correct sfreq."
        )


def _check_orientation(probe: Array) -> None:
    _, n_channels, n_times = probe.shape
    if n_channels < 100 or n_channels <= n_times:
        return
    swapped = n_channels > max(400, 4 * n_times)
    if not swapped and n_times > 2:
        across, along = (np.median(np.abs(np.diff(probe[:8], 2, axis=axis))) for axis in (1, 2))
        swapped = across < 0.4 * along
    if swapped:
        raise ValueError(
            f"X seems to be (trials, times, channels): it has {n_channels} channels of {n_times} "
            "samples. Pass X.transpose(0, 2, 1), or Epochs if the shape is right."
        )
