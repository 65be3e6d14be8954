"""Checks of constructor parameters."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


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


def require_rate(sfreq: float | None) -> float:
    """Return the sampling rate, or say how to give it."""
    if sfreq is None:
        raise ValueError("An array does not carry its sampling rate. Set sfreq, in Hz.")
    return sfreq
