"""The studies, each described in its own folder and found there.

Descriptions import nothing heavy, so that the command line's help is instant.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from .._host.lazy import find_in_modules


@dataclass(frozen=True)
class Option:
    """An option of a study's command. Without a ``type`` it takes components, by name or JSON."""

    flag: str
    help: str
    metavar: str | tuple[str, ...] | None = None
    type: Callable[[str], Any] | None = None
    default: Any = None
    many: bool | int = False  # several values, or just so many
    choices: Sequence[str] | None = None


COMBINERS = Option("--combiners", "combiners, by name or as JSON", "NAME", many=True)
WITHOUT = Option(
    "--without", "remove what this explains before decoding", None, str, choices=["eyes"]
)
REPEATS = Option("--repeats", "random repeats (10; the papers have 30)", "N", int, 10)


def members_option(default: str = "default") -> Option:
    """Describe ``--members``, given the words for its default."""
    return Option("--members", f"one or more banks, and members as JSON ({default})", "BANK")


@dataclass(frozen=True)
class StudyKind:
    """What a study's folder calls ``STUDY`` in its ``__init__.py``.

    Beside it, ``study.py`` has ``from_options(dataset, options)``, which returns a ``Study``.
    ``summary.py`` has ``summarize(tables)``, and may have ``findings(tables)``: the sentences, by
    heading, with which the report opens. The report draws whichever tables it knows.
    """

    name: str
    package: str
    help: str
    options: Sequence[Option] = ()
    # Formatted with the run's settings.
    title: str = "{kind} study"
    # Whether its paper is about evoked responses, so that it is best shown on those.
    evoked: bool = False
    # What its `score` column measures, if that is always the same.
    measure: str | None = "Balanced accuracy"

    @property
    def study(self) -> ModuleType:
        """The module that runs it."""
        return import_module(f"{self.package}.study")

    @property
    def summary(self) -> ModuleType:
        """The module that summarises its tables."""
        return import_module(f"{self.package}.summary")


def studies() -> dict[str, StudyKind]:
    """Return the studies by name."""
    return find_in_modules(f"{__package__}.studies", "STUDY")


def study_kind(name: str) -> StudyKind:
    """Return a study, or the plain evaluation, by the name that result folders hold."""
    from ._evaluate import STUDY

    kinds = {STUDY.name: STUDY, **studies()}
    if name not in kinds:
        raise ValueError(f"This mne-ensemble has no study {name!r}. Upgrade it.")
    return kinds[name]
