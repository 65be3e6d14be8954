"""The studies and the kinds of task, each described in one place and found there.

Descriptions import nothing heavy, so that the command line's help is instant.
"""

import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from .._core.options import check_choice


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
REPEATS = Option("--repeats", "random repeats (10; the papers have 30)", "N", int, 10)


def members_option(default: str = "default") -> Option:
    """Describe ``--members``, given the words for its default."""
    return Option("--members", f"a bank's name, or a JSON list of members ({default})", "BANK")


@dataclass(frozen=True)
class StudyKind:
    """What a study's folder calls ``STUDY`` in its ``__init__.py``.

    Beside it, ``study.py`` has ``from_options(dataset, options)``, which returns a ``Study``.
    ``summary.py`` has ``summarize(tables)`` and ``charts(tables)``, and may have
    ``answer(tables)``: sentences by heading, with which the report opens.
    """

    name: str
    package: str
    help: str
    options: Sequence[Option] = ()
    # Formatted with the run's settings.
    title: str = "{kind} study"
    # Whether its paper is about evoked responses, so that it is best shown on those.
    evoked: bool = False

    @property
    def study(self) -> ModuleType:
        """The module that runs it."""
        return import_module(f"{self.package}.study")

    def answer(self, tables: dict[str, Any]) -> dict[str, list[str]]:
        """Return the sentences with which its report opens, by heading."""
        return self.summary.answer(tables) if hasattr(self.summary, "answer") else {}

    @property
    def summary(self) -> ModuleType:
        """The module that makes its tables and charts."""
        return import_module(f"{self.package}.summary")


@dataclass(frozen=True)
class PipelineGroup:
    """Pipelines that take the same bands, in Hz. Several bands go on a fourth axis."""

    bands: Sequence[Any]
    pipelines: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """What a module in ``tasks/`` calls ``TASK``. Its functions take the names of the classes."""

    # As in the `paradigm` of MOABB's data sets.
    name: str
    make_paradigm: Callable[[list[str]], Any]
    specialists: Callable[[list[str]], list[PipelineGroup]]
    # A single model that is quick enough to refit after every query, and its band if not `band`.
    quick_model: Callable[[], Any]
    quick_band: tuple[float, float] | None = None
    # A wide band for models that do not filter by themselves, and for the studies.
    band: tuple[float | None, float | None] = (1, 45)
    # It is recognised by its kinds of channel, else by the name of a BIDS task, else by its
    # classes, else by a trial's start and end, else as the fallback.
    has_channels: Callable[[set[str]], bool] = lambda types: False
    pattern: str | None = None
    has_classes: Callable[[list[str]], bool] = lambda names: False
    has_interval: Callable[[float, float], bool] = lambda start, stop: False
    fallback: bool = False
    # The customary names of its classes, by what people call the events.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # For a brief response to each event: the part of a trial that holds it, in seconds.
    response: tuple[float, float] | None = None
    simulation: str | None = None


def studies() -> dict[str, StudyKind]:
    """Return the studies by name."""
    return _described("studies", "STUDY")


def study_kind(name: str) -> StudyKind:
    """Return a study, or the plain evaluation, by the name that result folders hold."""
    from ._evaluate import STUDY

    kinds = {STUDY.name: STUDY, **studies()}
    if name not in kinds:
        raise ValueError(f"This mne-ensemble has no study {name!r}. Upgrade it.")
    return kinds[name]


def tasks() -> dict[str, Task]:
    """Return the kinds of task by name."""
    return _described("tasks", "TASK")


def recognise_task(
    classes: Iterable[str],
    title: str = "",
    interval: Any = None,
    wanted: str | None = None,
    types: Iterable[str] = (),
) -> Task:
    """Tell the kind of task from the names of its classes, its own, and a trial's interval."""
    known, names = tasks(), list(classes)
    if wanted is not None:
        check_choice("paradigm", wanted, known)
        return known[wanted]

    def evidence(task: Task) -> tuple[bool, ...]:
        named = bool(task.pattern and re.search(task.pattern, title.casefold()))
        timed = interval is not None and task.has_interval(*interval)
        return task.has_channels(set(types)), named, task.has_classes(names), timed, task.fallback

    return max(known.values(), key=evidence)


def is_evoked(dataset: Any) -> bool:
    """Tell whether a data set's trials are brief responses to their events."""
    task = tasks().get(dataset.paradigm)
    return task is not None and task.response is not None


def _described(folder: str, attribute: str) -> dict[str, Any]:
    package = import_module(f"{__package__}.{folder}")
    modules = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    found = [getattr(import_module(module.name), attribute, None) for module in modules]
    return {description.name: description for description in found if description}
