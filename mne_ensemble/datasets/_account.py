"""The one account of what is read, and of what is left out and why."""

import os
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from ._classes import counted
from ._local import Recordings, plan_trials
from ._readers.run import Run

Account = dict[str, Any]  # plain data, as `run.json` keeps it
MOST_NAMES = 12


def take_account(dataset: Any, pooled: bool = False) -> Account:
    """Say what a person's own recordings yield, without reading their samples.

    With ``pooled``, all subjects share one choice of channels and one rate.
    """
    if not isinstance(dataset, Recordings):
        return {}
    subjects, column = dataset.subject_list, dataset._classes.column
    files, unreadable, plans = [], {}, []
    for group in [subjects] if pooled else [[subject] for subject in subjects]:
        try:
            plan = plan_trials(dataset, group)
        except (ValueError, ImportError, OSError) as error:
            unreadable[", ".join(group)] = str(error)
            continue
        plans.append(plan)
        for part in plan.parts:
            unused = plan.classes.of(part.run.events).isna()
            others = part.run.events[column][unused] if column in part.run.events else []
            files.append(
                {**file_account(part.run, part.trials, part.dropped, others), **part.names}
            )
    survey = dataset._survey
    runs = [part.run for plan in plans for part in plan.parts]
    return {
        **summed(files, runs, dataset._files_left_out),
        "failures": unreadable,
        "classes_from": survey.origins[column],
        "generic_classes": dataset._classes.generic,
        "other_columns": {name: survey.describe(name) for name in survey.candidates(column)},
        "channels": list(dict.fromkeys(name for plan in plans for name in plan.channels)),
        "channels_left_out": {n: why for plan in plans for n, why in plan.left_out.items()},
        "rates": sorted({plan.sfreq for plan in plans}),
    }


def file_account(run: Run, trials: pd.DataFrame, lost: Counter[str], others: Any) -> Account:
    """Count one run's trials, and its events that are none."""
    return {
        "file": run.name,
        "events_file": run.events_file and run.events_file.name,
        "task": run.task,
        "sfreq": run.sfreq,
        "trials": dict(Counter(trials["label"])),
        "dropped": dict(lost),
        "events_left_out": dict(Counter(name for name in others if not pd.isna(name))),
    }


def summed(files: list[Account], runs: list[Run], left_out: dict[Path, str]) -> Account:
    """Add the runs' counts up, and name the files from the folder that holds them all."""
    paths = [run.path for run in runs if run.path] + list(left_out)
    root = os.path.commonpath([path.parent for path in paths]) + os.sep if paths else ""
    totals: Account = {
        key: dict(sum((Counter(file[key]) for file in files), Counter()))
        for key in ("trials", "dropped", "events_left_out")
    }
    return {
        "files": [{**file, "file": file["file"].removeprefix(root)} for file in files],
        "files_left_out": {str(path).removeprefix(root): why for path, why in left_out.items()},
        "tasks": dict(Counter(file["task"] for file in files if file["task"])),
        **totals,
        "doubts": list(dict.fromkeys(doubt for run in runs for doubt in run.doubts)),
        "notes": list(dict.fromkeys(note for run in runs for note in run.notes)),
    }


def account_lines(account: Account, every_file: bool = False) -> list[tuple[str, str]]:
    """Write an account for people: headings, each with a line."""
    if not account:
        return []
    files = account["files"]
    names = dict.fromkeys(file["file"] for file in files)
    each = every_file and len(files) > 1
    lines = [("files", str(len(names)) if each else f"{len(names)}: {_listed(names, 3)}")]
    for file in files if each else []:
        where = ", ".join(f"{key} {file[key]}" for key in ("subject", "session") if key in file)
        lost = f"; dropped {_reasons(file['dropped'])}" if file["dropped"] else ""
        lines.append(("", f"{file['file']} ({where}): {counted(file['trials']) or 'none'}{lost}"))
    lines += _grouped("not read", account["files_left_out"], 3)
    lines += [("cannot", f"subject {name}: {why}") for name, why in account["failures"].items()]
    if account["tasks"]:
        lines.append(("tasks", ", ".join(account["tasks"])))
    channels = _listed(account["channels"], 64 if every_file else MOST_NAMES)
    lines.append(("channels", f"{len(account['channels'])}: {channels}"))
    lines += _grouped("left out", account["channels_left_out"], MOST_NAMES)
    faster = sorted(
        {f["sfreq"] for f in files if f["sfreq"] > 1.0001 * max(account["rates"], default=0)}
    )
    resampled = f", resampled from {', '.join(f'{r:g}' for r in faster)}" if faster else ""
    lines.append(("rate", f"{', '.join(f'{rate:g}' for rate in account['rates'])} Hz{resampled}"))
    lines.append(("classes", f"from {account['classes_from']}"))
    lines += [
        ("", f"--column {c} would take {what}") for c, what in account["other_columns"].items()
    ]
    lines.append(("trials", counted(account["trials"], 64) or "none"))
    lines.append(("dropped", _reasons(account["dropped"]) or "none"))
    if account["events_left_out"]:
        lines.append(("no trials", counted(account["events_left_out"])))
    return lines + [("note", note) for note in account["notes"]]


def account_warnings(account: Account) -> list[str]:
    """Return what nobody should miss: tasks that are mixed, versions, and trials that are lost."""
    if not account:
        return []
    found = list(account["doubts"])
    if account.get("generic_classes") and account["other_columns"]:
        others = (f"--column {c} takes {what}" for c, what in account["other_columns"].items())
        found.append(f"The classes are only kinds of event. {'; '.join(others)}.")
    used = Counter(file["task"] for file in account["files"] if file["trials"] and file["task"])
    if len(account["tasks"]) > 1:
        state = (
            "are decoded together"
            if len(used) > 1
            else f"are here, and only {min(used, default='none')} has the classes"
        )
        found.append(f"The tasks {', '.join(account['tasks'])} {state}. Choose with --task.")
    if versions := [
        n for n, why in account["files_left_out"].items() if why.startswith("a version")
    ]:
        found.append(f"Other versions of the recordings are not read: {_listed(versions, 3)}.")
    if empty := [f["events_file"] or f["file"] for f in account["files"] if not f["trials"]]:
        found.append(f"No trial comes from {_listed(dict.fromkeys(empty), 3)}.")
    for name, count in account["events_left_out"].items():
        # What occurs often, and is only left out, is no slip of the pen.
        if count <= 2 and (near := get_close_matches(name, account["trials"], 1, 0.75)):
            found.append(f"The event {name!r} is left out. Is it a misspelt {near[0]!r}?")
    if lost := {why: n for why, n in account["dropped"].items() if "epochs were made" not in why}:
        found.append(f"Trials are dropped: {_reasons(lost)}.")
    return found


def _listed(names: Iterable[str], most: int) -> str:
    names = list(names)
    rest = f", and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest or "none"


def _grouped(heading: str, reasons: dict[str, str], most: int) -> list[tuple[str, str]]:
    by_reason: dict[str, list[str]] = {}
    for name, why in reasons.items():
        by_reason.setdefault(why, []).append(name)
    return [(heading, f"{_listed(names, most)} ({why})") for why, names in by_reason.items()]


def _reasons(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count} {why}" for why, count in dropped.items())
