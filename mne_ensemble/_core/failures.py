"""Members that fail: a warning, and a record for whoever writes the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .warnings import MemberWarning, warn

LEFT_OUT = "Left out of the ensemble: {}"
_record: ContextVar[dict[str, str] | None] = ContextVar("failures", default=None)


class NoMemberError(ValueError):
    """All members of an ensemble have failed, or were screened out."""


@contextmanager
def recorded_failures() -> Iterator[dict[str, str]]:
    """Collect why members fail, by their names. An enclosing record gets them too."""
    token = _record.set(found := dict[str, str]())
    try:
        yield found
    finally:
        _record.reset(token)
        if (outer := _record.get()) is not None:
            outer.update(found)


def report_failures(failures: dict[str, Exception], n_members: int) -> None:
    """Warn of the members that failed, or raise if none is left."""
    reasons = {name: reason_of(error) for name, error in failures.items()}
    if failures and len(failures) == n_members:
        first = next(iter(failures.values()))
        raise NoMemberError("Every member failed. " + " ".join(by_reason(reasons))) from first
    announce_failures(reasons)


def announce_failures(reasons: dict[str, str]) -> None:
    """Warn, and record."""
    if (record := _record.get()) is not None:
        record.update(reasons)
    for cause in by_reason(reasons):
        warn(LEFT_OUT.format(cause), MemberWarning)


def reason_of(error: Exception) -> str:
    """Write an error for people."""
    return f"{type(error).__name__}: {error}"


def by_reason(reasons: dict[str, str]) -> list[str]:
    """Name the members that failed for each reason."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(repr(name))
    return [f"{', '.join(own)}: {reason}" for reason, own in names.items()]
