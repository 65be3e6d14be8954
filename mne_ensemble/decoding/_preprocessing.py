"""What is done to every trial before the members see it."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .._core.match_training import eeg_channels, subtract_reference
from .._core.options import check_band
from .._core.storage.stored import Stored
from .._core.trials import Trials
from .._core.types import Array, Interval


@dataclass(frozen=True)
class Preprocessing(Stored):
    """A reference and a band for an ensemble's trials, and how they were cut from a recording.

    The filter works within each trial. No sample from outside the trial reaches it, so the result
    is the same for a file and for a stream. :func:`mne_ensemble.fit` fills in all the fields.

    Parameters
    ----------
    band : (low, high), default=None
        The pass band in Hz. An edge of ``None``, 0 or infinity is open.
    reference : tuple of str, default=()
        The channels whose mean is subtracted from the EEG. This needs Epochs in ``fit``.
    column : str, default=""
        Where the recordings had their events.
    classes : dict, default={}
        The class of each event, by the event's name in lower case.
    interval : (start, stop), default=None
        A trial, in seconds from its event. By default that of the training trials.
    recorded : (low, high), default=(0, inf)
        The band in Hz to which the recordings were already filtered.
    window : float, default=None
        The length in seconds of the windows into which whole recordings were cut, if they were.
    """

    band: Interval | None = None
    reference: tuple[str, ...] = ()
    _: KW_ONLY
    column: str = ""
    classes: dict[str, str] = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    recorded: tuple[float, float] = (0.0, np.inf)
    window: float | None = None

    def __post_init__(self) -> None:
        names = [self.reference] if isinstance(self.reference, str) else self.reference
        object.__setattr__(self, "band", check_band(self.band))
        object.__setattr__(self, "reference", tuple(names))


def preprocess(X: Array, steps: Preprocessing | None, sfreq: float | None, info: Any) -> Array:
    """Re-reference and filter epochs, shape (trials, channels, times)."""
    if steps is None:
        return X
    if steps.reference:
        known = [] if info is None else info["ch_names"]
        if absent := [name for name in steps.reference if name not in known]:
            raise ValueError(f"The reference needs Epochs with the good channels {absent}.")
        picks = [known.index(name) for name in steps.reference]
        X = subtract_reference(X, np.union1d(eeg_channels(info), picks), picks)
    return Trials(X, sfreq).filtered(steps.band).X
