"""The project's one warning category, raised at the line of the user's code."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Packages that call us on the user's behalf. Their frames are not the user's either.
_CALLERS = {"mne_ensemble", "sklearn", "mne", "moabb", "joblib", "contextlib", "functools"}


class EnsembleWarning(UserWarning):
    """The category of every warning from mne-ensemble.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", EnsembleWarning)
    """


class SessionWarning(EnsembleWarning):
    """A batch looks shifted or one-sided. Where its labels are known, a score says that better."""


class MemberWarning(EnsembleWarning):
    """A member has failed. A study says so once, and not for every fold."""


def warn(message: str, category: type[EnsembleWarning] = EnsembleWarning) -> None:
    """Raise an ``EnsembleWarning`` at the nearest frame outside this package and its callers."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and _package(frame.f_globals) in _CALLERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silenced(category: type[EnsembleWarning] = EnsembleWarning) -> Iterator[None]:
    """Ignore this package's warnings, for models that are fitted only to estimate a score."""
    with warnings.catch_warnings(action="ignore", category=category):
        yield


def _package(namespace: dict[str, object]) -> str:
    return str(namespace.get("__name__")).partition(".")[0]
