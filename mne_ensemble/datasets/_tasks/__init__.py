"""The kinds of task, a module each: how it is recognised, its band and its baselines.

The modules import nothing heavy, so that the command line's help is instant.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._core.options import check_choice
from ..._host.lazy import find_in_modules


@dataclass(frozen=True)
class PipelineGroup:
    """Pipelines that take the same bands, in Hz. Several bands go on a fourth axis."""

    bands: Sequence[Any]
    pipelines: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """What a module here calls ``TASK``. Its functions take the names of the classes."""

    # As in the `paradigm` of MOABB's data sets.
    name: str
    baselines: Callable[[list[str]], list[PipelineGroup]]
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
    # Whether it stands in for the fallback, and for a brief response, if the trials are windows.
    lasting: bool = False
    # The customary names of its classes, by what people call the events.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # For a brief response to each event: the part of a trial that holds it, in seconds.
    response: tuple[float, float] | None = None
    simulation: str | None = None


def tasks() -> dict[str, Task]:
    """Return the kinds of task by name."""
    return find_in_modules(__name__, "TASK")


def recognise_task(
    classes: Iterable[str],
    title: str = "",
    interval: Any = None,
    wanted: str | None = None,
    types: Iterable[str] = (),
    windows: bool = False,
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

    task = max(known.values(), key=evidence)
    if windows and (task.fallback or task.response):
        return next(other for other in known.values() if other.lasting)
    return task


def find_simulation(paradigm: str | None, evoked: bool) -> str:
    """Name the simulation of this kind of task, or else of one that suits the study."""
    for task in tasks().values():
        suits = task.name == paradigm if paradigm else (task.response is not None) == evoked
        if suits and task.simulation:
            return task.simulation
    raise ValueError(f"There is no {paradigm} simulation. Give DATA, or another paradigm.")
