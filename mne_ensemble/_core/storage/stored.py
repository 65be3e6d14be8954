"""What is stored is a format, a class's bare name and its state, and never a module's path.

So a class may move freely. To rename one, or to change what it holds, raise ``FORMAT`` and add
one step to ``UPGRADES``.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from . import format_1, format_2

FORMAT = 3
# Each step takes an object's state from its format to the next, after those of its parts.
UPGRADES: dict[int, Callable[[list[str], dict[str, Any]], None]] = {
    1: format_1.upgrade,
    2: format_2.upgrade,
}

PACKAGE = "mne_ensemble"
# Importing these defines every stored class. The slowest to import comes last.
HOMES = ("decoding", "features", "classifiers", "accuracy", "active", "evaluation._run.result")

_classes: dict[str, type] = {}


class Stored:
    """An object that is pickled under its format and its stable name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.partition(".")[0] == PACKAGE:
            twin = _classes.get(cls.__name__, cls)
            if twin.__module__ != cls.__module__:
                raise TypeError(f"The stored name {cls.__name__} is taken by {twin.__module__}.")
            _classes[cls.__name__] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (FORMAT, stable_name(type(self))), self.__getstate__() or {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 marked only its estimators, so whatever has no mark is from it.
        written, state = self.__dict__.pop("_format", 1), dict(state)
        lineage = [c.__name__ for c in type(self).__mro__ if c.__module__.startswith(f"{PACKAGE}.")]
        for version in range(written, FORMAT):
            UPGRADES[version](lineage, state)
        getattr(super(), "__setstate__", self.__dict__.update)(state)


class Discarded(Stored):
    """Takes the state of a class that is gone, until an upgrade step removes it from its owner."""


def stable_name(cls: type) -> str | type:
    """Return the name under which a class is stored. A plugin's class stands for itself."""
    return cls.__name__ if _classes.get(cls.__name__) is cls else cls


def stored_class(name: str | type) -> type:
    """Return the class that has this stable name today."""
    if not isinstance(name, str):
        return name
    name = format_2.CLASSES.get(name, name)
    for home in HOMES:
        if name not in _classes:
            import_module(f"{PACKAGE}.{home}")
    if name not in _classes:
        raise ValueError(
            f"The model holds a {name}, which this mne-ensemble does not have. Upgrade "
            "mne-ensemble to open it."
        )
    return _classes[name]


def newer_format(version: int, what: str) -> ValueError:
    """Return the error for something that a later release wrote."""
    return ValueError(
        f"{what} was saved in format {version}, by a newer mne-ensemble; this one reads formats "
        f"up to {FORMAT}. Upgrade mne-ensemble to open it."
    )


def _restore(version: int, name: str | type) -> Any:
    """Return an empty object that knows the format of the state that is to follow."""
    if version > FORMAT:
        raise newer_format(version, "This estimator")
    blank: Any = object.__new__(stored_class(name))
    blank.__dict__["_format"] = version
    return blank


_restore.__module__ = PACKAGE  # the one path that pickles hold
