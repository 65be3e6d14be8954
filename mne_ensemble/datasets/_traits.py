"""What holds for a whole recording, such as a diagnosis: from BIDS's tables, or its folder."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ._events import NOT_TRIALS, event_key
from ._readers import split_name
from ._readers.run import MAIN, Run, as_labels
from ._readers.sidecars import entities
from ._readers.text import plain_key, read_table

FOLDER = "folder"  # the column that holds the name of a recording's folder
TABLES = ("participants.tsv", "sessions.tsv", "scans.tsv")  # the later overrule the earlier
KEYS = ("participant_id", "session_id", "filename")


def attach_traits(found: Sequence[tuple[Any, ...]], paths: Sequence[Path]) -> list[str]:
    """Give each run, listed after its subject, session and name, its traits.

    Return why any table cannot be read, which matters only if a trait is asked for.
    """
    folders, errors, tables_in = class_folders(paths)[0], [], cache(_tables_in)
    for subject, session, _, run in found:
        if not isinstance(run, Run) or run.path is None:
            continue
        run.traits = {}
        if run.path in folders:
            run.traits[FOLDER] = folders[run.path], "the folders' names"
        own = dict(zip(KEYS, (subject, session, run.path.name), strict=True))
        for folder in reversed(_folders_above(run.path)):
            for path, table in tables_in(folder):
                try:
                    run.traits.update(_row_of(path, table, own))
                except ValueError as error:
                    errors.append(str(error))
    return list(dict.fromkeys(errors))


def class_folders(paths: Sequence[Path]) -> tuple[dict[Path, str], bool]:
    """Return each file's folder, and whether these are clearly classes, and not people or days."""
    root = os.path.commonpath([path.parent for path in paths]) if paths else ""
    levels = zip(*(path.parent.relative_to(root).parts for path in paths), strict=False)
    levels_named = [
        names
        for names in levels
        if len(set(names)) > 1 and not any(re.match("(sub|ses|run)-", name) for name in names)
    ]
    for names in levels_named:
        numbered = len({re.sub(r"\d+", "", name) for name in names}) < len(set(names))
        if not numbered and len(set(names)) <= max(2, len(paths) / 2):
            return dict(zip(paths, names, strict=True)), True
    return dict(zip(paths, levels_named[0], strict=True)) if levels_named else {}, False


def trait_names(runs: Iterable[Run]) -> dict[str, str]:
    """Return the origin of each trait that some run has."""
    return {name: origin for run in runs for name, (_, origin) in run.traits.items()}


def trait_of(run: Run, name: str) -> str | None:
    """Return a run's value of a trait, if it has one."""
    return run.traits[name][0] if name in run.traits else None


def find_trait(runs: Sequence[Run], column: str | None) -> str | None:
    """Return the trait that a column means, unless the events have a column of that name."""
    if column is None or any(plain_key(c) == plain_key(column) for r in runs for c in r.origins):
        return None
    return next((name for name in trait_names(runs) if plain_key(name) == plain_key(column)), None)


def labelled_by(run: Run, trait: str, origin: str, whole: bool) -> Run:
    """Give the trait's value to the run's epochs or cues, or with none to the ``whole`` of it."""
    events = run.events
    if run.tmin is None:
        cues = events.melt(["onset", "duration"], list(run.origins), "column", "name").dropna(
            subset="name"
        )
        cues = cues.loc[[not NOT_TRIALS.match(event_key(name)) for name in cues["name"]]]
        events = cues[cues.duplicated("name", keep=False)].drop_duplicates("onset")
        if whole or events.empty:
            events = pd.DataFrame({"onset": [0.0], "duration": run.n_times / run.sfreq})
        events = events.sort_values("onset", ignore_index=True)
    value = trait_of(run, trait)
    events = events[["onset", "duration"]].assign(**{trait: pd.Series(value, events.index, object)})
    return replace(run, events=events, origins={trait: origin}, events_file=None)


def how_to_label(runs: Sequence[Run], errors: Sequence[str]) -> str:
    """Say how whole recordings get their classes."""
    offers = []
    for name in trait_names(runs):
        values = sorted({str(value) for run in runs if (value := trait_of(run, name))})
        if len(values) > 1 or name == FOLDER:
            offers.append(f"column={name!r} ({', '.join(values[:3])}{', ...' * (len(values) > 3)})")
    where = "use a folder for each class, or name a column of participants.tsv with column="
    where = f"choose {' or '.join(offers[:8])}" if offers else where
    return " ".join([f"To label whole recordings, {where}, and cut them with window=.", *errors])


def _folders_above(path: Path) -> list[Path]:
    folders = []
    for folder in path.parents[:4]:
        folders.append(folder)
        if any((folder / name).exists() for name in ("dataset_description.json", TABLES[0])):
            return folders
    return folders[:3]


def _tables_in(folder: Path) -> list[tuple[Path, Any]]:
    """Return a folder's tables, each with its cells or with the error in reading it."""
    tables: list[tuple[Path, Any]] = []
    for path in (path for name in TABLES for path in sorted(folder.glob(f"*{name}"))):
        try:
            table = read_table(
                path, lambda row, _: bool({*map(plain_key, row)} & {*KEYS}), " or ".join(KEYS)
            )
            tables.append((path, table.cells))
        except (ValueError, OSError) as error:
            tables.append((path, ValueError(str(error))))
    return tables


def _row_of(path: Path, table: Any, own: dict[str, Any]) -> dict[str, tuple[str | None, str]]:
    """Return a recording's traits from one table. Those of a recording without a row are empty."""
    if isinstance(table, ValueError):
        raise table
    if _plain_id(entities(path.stem).get("sub", own[KEYS[0]])) != _plain_id(own[KEYS[0]]):
        return {}
    keys = [name for name in table if plain_key(name) in KEYS]
    for name in keys:
        wanted, names = own[plain_key(name)], table[name].astype(str)
        for spell in (_file_stem,) if plain_key(name) == "filename" else (_bare_id, _plain_id):
            if (same := names.map(spell) == spell(wanted)).any():
                break
        table = table[same]
    rows = table.drop(columns=keys).drop_duplicates()
    if len(rows) > 1:
        lines = " and ".join(map(str, rows.index[:2]))
        raise ValueError(f"{path}, lines {lines}: one recording has two rows. Keep one.")
    values = as_labels(rows.iloc[0]) if len(rows) else [None] * rows.shape[1]
    source = next(name for name in TABLES if path.name.endswith(name))
    return {
        f"{name}_" if name in ("onset", "duration", MAIN) else name: (
            value,
            f"the column {name} of {source}",
        )
        for name, value in zip(rows, values, strict=True)
    }


def _file_stem(name: Any) -> str:
    return split_name(Path(str(name).replace("\\", "/")))[0].casefold()


def _bare_id(name: Any) -> str:
    return re.sub("^(sub|ses)-", "", str(name).casefold())


def _plain_id(name: Any) -> str:
    """Drop the leading zeros too, as a spreadsheet does."""
    return _bare_id(name).lstrip("0")
