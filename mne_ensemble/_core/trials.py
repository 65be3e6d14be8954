"""The one container of trials, whether they come from a file, from Epochs or from an array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from .signals import Signals
from .types import Array, Interval

SHORTEST = 0.25  # seconds; a shorter stretch before or after the event is not looked at alone
_BY_TRIAL = ("X", "y", "onsets", "bad")


@dataclass(frozen=True)
class Trials:
    """Samples, and whatever is known about them. What is not known is ``None``.

    ``X`` holds epochs, shape (trials, channels, times), covariances or a table of features. The
    bands of a filter bank lie on a fourth axis.
    """

    X: Array
    sfreq: Any = None  # in Hz
    tmin: float = 0.0  # the time of the first sample, in seconds from the event
    channels: Any = None  # their names
    types: Any = None  # their types, as MNE names them
    lowpass: float = np.inf  # in Hz
    y: Any = None  # the labels, shape (trials,)
    metadata: Any = None  # a DataFrame with each trial's subject, session and run
    onsets: Array | None = None  # of the events, in samples from the start of their run
    gains: Any = 1.0  # by which each channel was multiplied, from volts or teslas
    eog: Self | None = None  # the EOG channels, which are not decoded
    # These are known of Epochs only.
    info: Any = None
    bad: Array | None = None  # which channels are marked bad, shape (trials, channels)
    baseline: tuple[float, float] | None = None  # the seconds whose mean was subtracted

    def __len__(self) -> int:
        return len(self.X)

    @property
    def kind(self) -> Literal["epochs", "covariances", "table"]:
        """What the samples are."""
        if self.X.ndim == 2:
            return "table"
        return "covariances" if self.channels is None and are_covariances(self.X) else "epochs"

    @property
    def wideband(self) -> Array:
        """The epochs in one band. The bands of a filter bank add up to about the whole signal."""
        return self.X if self.X.ndim == 3 else self.X.sum(axis=3)

    def index(self, *columns: str) -> Array:
        """Number the distinct values of some metadata in order of appearance, shape (trials,)."""
        if self.metadata is None:
            return np.zeros(len(self), dtype=int)
        return self.metadata.groupby(list(columns), sort=False).ngroup().to_numpy()

    def take(self, indices: Array) -> Self:
        """Select trials."""
        fields = {name: v[indices] for name in _BY_TRIAL if (v := getattr(self, name)) is not None}
        if self.metadata is not None:
            fields["metadata"] = self.metadata.iloc[indices].reset_index(drop=True)
        return replace(self, **fields, eog=None if self.eog is None else self.eog.take(indices))

    def sessions(self) -> Iterator[tuple[str, Array]]:
        """Yield the name and the trials' indices of each session of one subject."""
        for session in self.metadata["session"].unique():
            yield session, np.flatnonzero(self.metadata["session"] == session)

    def filtered(self, band: Interval | None) -> Self:
        """Filter each trial to a band, as a model's ``Preprocessing`` does."""
        if band is None:
            return self
        X = Signals(self.X, self.sfreq).segment(band).samples()
        eog = None if self.eog is None else self.eog.filtered(band)
        return replace(self, X=X, lowpass=min(self.lowpass, band[1] or np.inf), eog=eog)

    def with_eog(self) -> Self:
        """Return the trials with the EOG channels after the decoded ones."""
        if (eog := self.eog) is None:
            return self
        return replace(
            self,
            X=np.concatenate([self.X, eog.X], axis=1),
            channels=self.channels + eog.channels,
            types=self.types + eog.types,
            gains=np.concatenate([np.broadcast_to(t.gains, t.X.shape[1]) for t in (self, eog)]),
            eog=None,
        )

    def without_baseline(self) -> Self:
        """Crop the epochs to the time after their baseline."""
        start = baseline_length(self.tmin, self.X.shape[2], self.sfreq)
        eog = None if self.eog is None else self.eog.without_baseline()
        return replace(self, X=self.X[:, :, start:], tmin=0.0, eog=eog) if start else self

    def to_epochs(self, classes: Sequence[str] = ()) -> Any:
        """Return Epochs in SI units. Given the ``classes`` that ``y`` indexes, they have events."""
        import mne

        info = self.info or mne.create_info(self.channels, self.sfreq, self.types)
        events, event_id = None, {str(name): k + 1 for k, name in enumerate(classes)} or None
        if event_id:
            events = np.column_stack(
                [np.arange(len(self)) * self.X.shape[2], 0 * self.y, self.y + 1]
            )
        X = self.X / np.reshape(self.gains, (-1, 1))
        options = {"on_missing": "ignore", "proj": False, "verbose": "error"}
        return mne.EpochsArray(X, info, events, self.tmin, event_id, **options)


def has_baseline(tmin: float, tmax: float) -> bool:
    """Tell whether the time before an epoch's event is a baseline.

    An epoch that ends before its event, or just after it, has none. Its signal of interest is
    what leads up to the event.
    """
    return tmin < 0 and tmax >= min(SHORTEST, -tmin)


def decoded_from(tmin: float, tmax: float) -> float:
    """Return the time, in seconds from the event, from which an epoch is decoded.

    That is its start if it has no baseline, and the event once twice as much follows as it takes
    to have one. In between it moves steadily, so that one sample more changes little.
    """
    if not has_baseline(tmin, tmax):
        return tmin
    return tmin * max(0.0, 2 - tmax / min(SHORTEST, -tmin)) + 0.0


def baseline_length(tmin: float, n_times: int, sfreq: float) -> int:
    """Return how many of an epoch's first samples are its baseline."""
    return round(-tmin * sfreq) if has_baseline(tmin, tmin + n_times / sfreq) else 0


def are_covariances(X: Array) -> bool:
    """Tell square symmetric matrices from epochs."""
    if X.ndim != 3 or X.shape[1] != X.shape[2] or not len(X):
        return False
    first = X[:3].astype(float)
    scale = np.abs(first).max()
    return bool(scale > 0 and np.abs(first - first.mT).max() <= 1e-5 * scale)


def concatenate(parts: Sequence[Trials]) -> Trials:
    """Join loaded trials that have the same channels, rate and times."""
    import pandas as pd

    eogs: list[Any] = [part.eog for part in parts]
    return replace(
        parts[0],
        X=np.concatenate([part.X for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        metadata=pd.concat([part.metadata for part in parts], ignore_index=True),
        onsets=None,
        eog=concatenate(eogs) if all(e and e.channels == eogs[0].channels for e in eogs) else None,
    )
