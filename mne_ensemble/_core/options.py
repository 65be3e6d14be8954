"""Checks of constructor parameters."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .types import Interval


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a value that is not among the choices."""
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse anything but a whole number from ``least`` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def check_range(name: str, value: Any, low: float, high: float = float("inf")) -> None:
    """Refuse anything but a number in ``[low, high]``."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {value!r}.")


def as_number(value: Any) -> Any:
    """Unwrap an array of one number, as ``.npz`` and ``.mat`` files hold a rate."""
    return value.item() if getattr(value, "size", 0) == 1 else value


def require_rate(sfreq: float | None) -> float:
    """Return the sampling rate, or say how to give it."""
    if sfreq is None:
        raise ValueError("An array does not carry its sampling rate. Set sfreq, in Hz.")
    return as_number(sfreq)


def check_edges(name: str, interval: Any) -> "Interval | None":
    """Return a band or a window as two floats, either of which may be ``None``."""
    if interval is None:
        return None
    edges = list(interval) if hasattr(interval, "__iter__") else []
    if len(edges) == 2 and all(e is None or (isinstance(e, Real) and not e < 0) for e in edges):
        low, high = (None if edge is None else float(edge) for edge in edges)
        if high is None or (low or 0) < high:
            return low, high
    raise ValueError(f"A {name} is (low, high), with 0 <= low < high; got {interval!r}.")


def check_band(band: Any) -> "Interval | None":
    """Return a band in which 0 and infinity stand for no edge."""
    checked = check_edges("band", band)
    if checked is None:
        return None
    return checked[0] or None, None if checked[1] == float("inf") else checked[1]
