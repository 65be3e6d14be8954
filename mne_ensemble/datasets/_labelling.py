"""Giving runs their classes: from their events, or as a whole from a table or their folder."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._classes import Classes, EventTable
from ._find import Files
from ._readers import split_name
from ._readers.run import Run
from ._sources import gather_runs
from ._traits import (
    FOLDER,
    attach_traits,
    class_folders,
    find_trait,
    how_to_label,
    labelled_by,
    trait_names,
    trait_of,
)
from ._windows import windowed

Found = list[tuple[Any, ...]]  # each run after its subject, session and name


def label_runs(
    source: Files | list[Run],
    events: Any,
    column: str | None,
    window: float | None,
    **choice: Any,
) -> tuple[Found, EventTable, Classes, dict[Path, str]]:
    """Open the runs, and return them with their events, their classes and the files left out."""
    every = source.with_every_folder() if isinstance(source, Files) else None
    paths = [entry.path for entry in every.entries] if every else []
    if every and column is not None and column.casefold() == FOLDER:
        source = every
    found = gather_runs(source, choice["task"], choice["sfreq"], choice["subjects"])
    errors, left_out = attach_traits(found, paths), dict(getattr(source, "left_out", {}))
    opened = _runs(found)
    if trait := find_trait(opened, column):
        if errors:
            raise ValueError(errors[0])
        origin, whole = trait_names(opened)[trait], window is not None
        found = _each(found, lambda run: labelled_by(run, trait, origin, whole))
    if window is not None:
        found = _each(found, lambda run: windowed(run, window))
    table = EventTable(_runs(found))
    if every and (trait or window):
        _runs(found)[0].doubts += _doubts(every, window is not None and column is None)
    if trait:
        values = {trait_of(run, trait) for run in opened} - {None}
        if not values:
            raise ValueError(f"No recording has a value in {origin}. Do the subjects' names match?")
        classes = table.choose(events or sorted(map(str, values)), trait)
        return _with_a_class(found, classes, left_out), table, classes, left_out
    try:
        return found, table, table.choose(events, column), left_out
    except ValueError as error:
        if table.candidates() and column is None:
            raise
        if column is None and class_folders(paths)[1]:
            return label_runs(source, events, FOLDER, window, **choice)
        if table.candidates() and not (errors or trait_names(opened)):
            raise
        raise ValueError(f"{error} {how_to_label(opened, errors)}") from None


def _doubts(files: Files, by_events: bool) -> list[str]:
    """Say if the folders look like other classes than the events, or files like one person's."""
    folders, evident = class_folders([entry.path for entry in files.entries])
    doubts: list[str] = []
    owners: dict[str, Path] = {}
    if evident and by_events:
        names = ", ".join(sorted(set(folders.values())))
        doubts.append(f"The classes are the events. For the folders {names}, use column='folder'.")
    for path in (entry.path for entry in files.entries if not entry.named):
        stem = split_name(path)[0]
        numbered = re.match(r"[^\d]*\d+(?=[-_ ])", stem)
        own_folder = path.parent.name if evident and path.parent.name != folders[path] else None
        first = owners.setdefault(own_folder or (numbered[0] if numbered else stem), path)
        if first != path:
            pair = " and ".join(f"{p.parent.name}/{p.name}" for p in (first, path))
            return [
                *doubts,
                f"Each file is taken for a person, but {pair} may be one person's, which would "
                "leak into the test. If so, put sub-NAME in their names or their folder's.",
            ]
    return doubts


def _with_a_class(found: Found, classes: Classes, left_out: dict[Path, str]) -> Found:
    """Leave out the recordings of people who have no class, or one that was not asked for."""
    kept, unknown = [], []
    for *names, run in found:
        if not isinstance(run, Run) or classes.of(run.events).notna().any():
            kept.append((*names, run))
        elif run.path is not None:
            value = trait_of(run, classes.column)
            left_out[run.path] = f"{classes.column} {value or 'unknown'}"
            unknown += [] if value else [str(names[0])]
    if unknown:
        who = ", ".join(list(dict.fromkeys(unknown))[:8])
        _runs(kept)[0].doubts.append(f"Subject {who} has no {classes.column}, and is left out.")
    return kept


def _runs(found: Found) -> list[Run]:
    return [run for *_, run in found if isinstance(run, Run)]


def _each(found: Found, change: Callable[[Run], Run]) -> Found:
    return [(*names, change(run) if isinstance(run, Run) else run) for *names, run in found]
