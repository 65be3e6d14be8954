"""What a live decoder says."""

from dataclasses import dataclass
from typing import Any

from .._core.types import Array


@dataclass(frozen=True, eq=False)
class Decision:
    """An answer on a stream, or the reason why there is none.

    Parameters
    ----------
    time : float
        When its last sample was complete, in seconds from the start of the stream.
    label : object or None
        The class, or ``None`` where it abstains.
    probabilities : ndarray, shape (n_classes,)
        In the order of ``classes_``. They are all equal if the samples could not be used.
    reason : str or None
        Why it abstains.
    marker : object or None
        The name of the marker that asked for it.
    onset : float or None
        The time of that marker.
    """

    time: float
    label: Any
    probabilities: Array
    reason: str | None = None
    marker: Any = None
    onset: float | None = None
