"""Load a subject's trials through MOABB's own paradigms."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
import scipy.signal

from ..._core.inputs import event_times, read_trials
from ..._core.types import Array
from ..._core.warnings import warn
from ...datasets._local import Recordings, cut_trials, plan_trials
from ...datasets._open import chosen_events
from ...datasets._stock import loading


class Form(NamedTuple):
    """What subjects must agree in to be decoded together."""

    channels: tuple[str, ...]
    sfreq: float
    n_times: int
    tmin: float


@dataclass(frozen=True)
class Recording:
    """Trials in microvolts, with their labels and their subject, session, run and onset."""

    X: Array
    y: Array
    metadata: pd.DataFrame
    sfreq: float
    channels: list[str]
    tmin: float = 0.0
    lowpass: float = np.inf
    types: list[str] | None = None  # of the channels, if not all are known to be EEG
    eyes: "Recording | None" = None  # the EOG channels, which only the audit looks at

    def take(self, trials: Array) -> "Recording":
        """Select trials."""
        metadata = self.metadata.iloc[trials].reset_index(drop=True)
        eyes = self.eyes and self.eyes.take(trials)
        return replace(self, X=self.X[trials], y=self.y[trials], metadata=metadata, eyes=eyes)

    def of(self, subject: Any) -> "Recording":
        """Select one subject's trials."""
        own = (self.metadata["subject"] == subject).to_numpy()
        return self if own.all() else self.take(np.flatnonzero(own))

    @property
    def form(self) -> Form:
        """Its channels, rate, length and start."""
        return Form(tuple(self.channels), self.sfreq, self.X.shape[2], self.tmin)

    def in_form(self, form: Form) -> "Recording":
        """Pick, resample and crop."""
        if form == self.form:
            return self
        own = [name.casefold() for name in self.channels]
        picks = [own.index(name.casefold()) for name in form.channels]
        X = self.X[:, picks]
        if self.sfreq != form.sfreq:
            up, down = round(100 * form.sfreq), round(100 * self.sfreq)
            X = scipy.signal.resample_poly(X, up, down, axis=2, padtype="line")
        types = self.types and [self.types[k] for k in picks]
        facts = form.sfreq, list(form.channels), form.tmin, self.lowpass, types
        return Recording(X[:, :, : form.n_times], self.y, self.metadata, *facts)

    def without_eyes(self) -> Array:
        """Return the trials in one band. A filter bank's add up to about the whole signal."""
        return self.X if self.X.ndim == 3 else self.X.sum(axis=3)

    def with_eyes(self) -> tuple[Array, list[str], list[str]]:
        """Return the trials with their EOG channels, and all channels' names and types."""
        parts = [r.without_eyes() for r in (self, self.eyes) if r]
        extra = self.eyes.channels if self.eyes else []
        types = (self.types or ["eeg"] * len(self.channels)) + ["eog"] * len(extra)
        return np.hstack(parts) if extra else parts[0], self.channels + extra, types

    def from_event(self) -> "Recording":
        """Cut the baseline off, if something follows it."""
        n_before = round(-self.tmin * self.sfreq)
        if not 0 < n_before < self.X.shape[2] - 0.25 * self.sfreq:
            return self
        return replace(self, X=self.X[:, :, n_before:], tmin=0.0)

    def sessions(self) -> Iterator[tuple[str, "Recording"]]:
        """Yield each session's name and trials."""
        for session in self.metadata["session"].unique():
            yield session, self.take(np.flatnonzero(self.metadata["session"] == session))

    def digest(self) -> str:
        """Fingerprint the contents."""
        columns = self.metadata.astype(str).to_numpy().tolist()
        return str(joblib.hash((self.X, self.y.tolist(), columns, self.sfreq, self.channels)))


def load_subject(
    dataset: Any,
    paradigm: Any,
    subject: Any,
    bands: Sequence[Any] | None = None,
    one_class: bool = False,
) -> Recording:
    """Load one subject, in the paradigm's bands or in others. Several go on a fourth axis.

    With ``one_class``, a subject may have only one.
    """
    paradigm = copy(paradigm)
    paradigm.prepare_process(dataset)
    parts = []
    with loading(dataset):
        for band in paradigm.filters if bands is None else bands:
            epochs, y, metadata = _load_band(dataset, paradigm, subject, band)
            parts.append(read_trials(epochs).X * dataset.unit_factor)
    _check_classes(np.asarray(y), paradigm.used_events(dataset), subject, one_class)
    X = parts[0] if len(parts) == 1 else np.stack(parts, axis=-1)
    metadata = metadata.assign(onset=_onsets(dataset, epochs, metadata))
    channels = read_trials(epochs[0]).info["ch_names"]
    return Recording(
        X,
        np.asarray(y, dtype=str),
        metadata,
        epochs.info["sfreq"],
        channels,
        epochs.tmin,
        epochs.info["lowpass"],
    )


def load_own(
    dataset: Recordings, subjects: list[str], banks: Sequence[Any], one_class: bool = False
) -> list[Recording]:
    """Cut a person's own recordings as MOABB would, but in one pass for all the lists of bands."""
    plan = plan_trials(dataset, subjects)
    parts = [part.trials[["label", "onset"]].assign(**part.names) for part in plan.used]
    trials = pd.concat(parts, ignore_index=True)
    y = trials["label"].to_numpy(dtype=str)
    _check_classes(y, chosen_events(dataset), ", ".join(subjects), one_class)
    runs = [(part.run, part.trials) for part in plan.used]
    eyes = [
        name
        for name in runs[0][0].types
        if name not in plan.channels
        and all(run.types.get(name) == "eog" and name not in run.bads for run, _ in runs)
    ]
    bands = [band for bank in banks for band in bank]
    arrays = cut_trials(runs, plan.channels + eyes, plan.sfreq, dataset.interval, bands)
    metadata, n_channels = trials[["subject", "session", "run", "onset"]], len(plan.channels)
    tmin = round(dataset.interval[0] * plan.sfreq) / plan.sfreq
    recordings = []
    for bank in banks:
        X = arrays.pop(0) if len(bank) == 1 else np.stack([arrays.pop(0) for _ in bank], axis=-1)
        X.swapaxes(1, -1)[...] *= np.append(plan.gains, [1e6] * len(eyes))
        highs = [bank[-1][1], plan.sfreq / 2, *(run.band[1] for run, _ in runs)]
        whole = Recording(X, y, metadata, plan.sfreq, [], tmin, min(filter(None, highs)))
        aside = replace(whole, X=X[:, n_channels:], channels=eyes) if eyes else None
        recordings.append(
            replace(
                whole, X=X[:, :n_channels], channels=plan.channels, types=plan.types, eyes=aside
            )
        )
    return recordings


def common_form(forms: list[Form]) -> Form:
    """Return the channels that subjects share, the lowest of their rates and the least length."""
    keys = [{name.casefold() for name in form.channels} for form in forms]
    channels = tuple(n for n in forms[0].channels if all(n.casefold() in own for own in keys))
    if not channels:
        raise ValueError("The subjects have no channel in common. Choose some with --subjects.")
    shared = {name.casefold() for name in channels}
    if dropped := sorted(
        {c for form in forms for c in form.channels if c.casefold() not in shared}
    ):
        warn(f"Not every subject has the channels {dropped}: left out.")
    slowest = min(forms, key=lambda form: form.sfreq)
    n_times = min(-(-f.n_times * round(100 * slowest.sfreq) // round(100 * f.sfreq)) for f in forms)
    return Form(channels, slowest.sfreq, n_times, slowest.tmin)


def join_subjects(recordings: list[Recording]) -> Recording:
    """Join subjects in their common form."""
    form = common_form([recording.form for recording in recordings])
    parts = [recording.in_form(form) for recording in recordings]
    return replace(
        parts[0],
        X=np.concatenate([part.X for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        metadata=pd.concat([part.metadata for part in parts], ignore_index=True),
        lowpass=min(part.lowpass for part in parts),
        eyes=None,
    )


def _onsets(dataset: Any, epochs: Any, metadata: pd.DataFrame) -> Array:
    """Return each trial's time in seconds, on its run's own clock."""
    onsets = event_times(epochs)
    original = getattr(dataset, "_original_onsets", None)  # files of Epochs are laid out anew
    for key, trials in metadata.groupby(["subject", "session", "run"]).indices.items():
        own = onsets[trials] if original is None else original(*key)
        if len(own) == len(trials):
            onsets[trials] = own - own[0]
    return onsets


def _check_classes(y: Array, events: Any, subject: Any, one_class: bool) -> None:
    counts = {name: int(np.count_nonzero(y == name)) for name in events}
    if len(np.unique(y)) == 1 and one_class:
        return
    if 1 in counts.values() or np.count_nonzero(list(counts.values())) < 2:
        raise ValueError(
            f"Its trials by class are {counts}. It takes two classes, with two or more trials "
            "each. Choose them with --events, or if each subject has a class of its own, as "
            "patients and controls do, use --evaluation cross-subject."
        )
    if absent := [name for name, count in counts.items() if not count]:
        warn(f"Subject {subject} has no trial of {absent}.")


def _load_band(dataset: Any, paradigm: Any, subject: Any, band: Any) -> Any:
    # One band at a time: MOABB's evaluations deliver only the first of a filter bank.
    paradigm = copy(paradigm)
    paradigm.filters = [list(band)]
    try:
        return paradigm.get_data(dataset, [subject], return_epochs=True)
    except ValueError:
        # The rate is only known once the data are loaded, and is rarely the trouble.
        sessions = dataset.get_data([subject])[subject].values()
        raws = [raw for runs in sessions for raw in runs.values()]
        if dataset.interval[1] - dataset.interval[0] > 0.5 * min(raw.times[-1] for raw in raws):
            raise ValueError(
                f"No trial of {dataset.interval} fits in a recording. The interval is in seconds."
            ) from None
        nyquist = min(raw.info["sfreq"] for raw in raws) / 2
        if band[1] is None or band[1] < nyquist:
            raise
    paradigm.filters = [[band[0], 0.9 * nyquist]]
    return paradigm.get_data(dataset, [subject], return_epochs=True)
