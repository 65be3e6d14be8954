"""From whatever names some data to a MOABB data set, or to runs."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core.inputs import is_epochs, read_trials, without_rejected
from .._core.labels import check_groups, check_labels
from ._find import Files
from ._names import find_subject
from ._readers import read_run
from ._readers.arrays import from_arrays
from ._readers.run import MAIN, Run, as_labels

HELD = 2**31  # bytes of samples that are kept in memory after opening, rather than read again


def is_dataset(item: Any) -> bool:
    """Tell whether this is a MOABB data set, without importing MOABB for those who hold none."""
    base = sys.modules.get("moabb.datasets.base")
    return base is not None and isinstance(item, base.BaseDataset)


def find_source(data: Any, sfreq: float | None) -> Any:
    """Return a MOABB data set, the files to read, or the runs that are in memory."""
    items = list(data) if isinstance(data, list | tuple) else [data]
    if len(items) == 1 and is_dataset(items[0]):
        return items[0]
    if all(isinstance(item, str | Path) for item in items):
        named = len(items) == 1 and not Path(items[0]).exists() and not Path(items[0]).suffix
        return _by_name(str(items[0])) if named else Files.named(items)
    if all(isinstance(item, Run) for item in items):
        return items
    if isinstance(data, Mapping):
        return [from_arrays(data, "the arrays", sfreq)]
    if all(isinstance(item, mne.io.BaseRaw | mne.BaseEpochs) for item in items):
        return [Run.of(_settled(item), f"run {k} in memory") for k, item in enumerate(items)]
    raise TypeError(
        "Expected a MOABB data set, a name, paths, Raw, Epochs, or an array of trials with its "
        f"labels; got {type(data).__name__}."
    )


def labelled(
    X: Any, y: Any, groups: Any = None, sfreq: float | None = None, tmin: float | None = None
) -> list[Run]:
    """Return Epochs or an array of trials as runs, with these labels and a run for each group."""
    if not (is_epochs(X) or isinstance(X, list | tuple) and len(X) and is_epochs(X[0])):
        trials = read_trials(X)
        if trials.kind != "epochs":
            raise ValueError(
                f"Expected trials of shape (trials, channels, times), not a {trials.kind}."
            )
        y = check_labels(_as_text(y), len(X))
        arrays = {"X": trials.X, "y": y, "run": check_groups(groups, len(y)), "tmin": tmin}
        return [from_arrays(arrays, "the array", sfreq, oriented=True)]
    X, y, groups = without_rejected(X, y, groups)
    runs = find_source(list(X) if isinstance(X, list | tuple) else X, None)
    ends = np.cumsum([0, *(len(run.events) for run in runs)])
    y = None if y is None else check_labels(_as_text(y), ends[-1])
    groups = check_groups(groups, ends[-1])
    for run, start, stop in zip(runs, ends, ends[1:], strict=False):
        if y is not None:
            run.events[MAIN], run.origins[MAIN] = as_labels(y[start:stop]), "the labels given"
        if groups is not None:
            run.add_column("run", groups[start:stop], "the groups given")
    return runs


def _as_text(y: Any) -> Any:
    """Let classes be any numbers, such as frequencies, while a missing one is still refused."""
    return None if y is None else as_labels(np.ravel(y) if np.shape(y)[1:] == (1,) else y)


def _settled(signal: Any) -> Any:
    """Return lazy Epochs as a copy that has dropped whatever it is going to."""
    if is_epochs(signal) and not signal.preload:
        signal = signal.copy()
        signal.drop_bad(verbose="error")  # MNE 1.11 does not always return the Epochs
    return signal


def _by_name(name: str) -> Any:
    from moabb.datasets.utils import dataset_list

    from ._simulated import SimulatedImagery, SimulatedOddball

    def key(text: str) -> str:
        return text.casefold().replace("-", "").replace("_", "")

    known = {key(cls.__name__): cls for cls in [*dataset_list, SimulatedImagery, SimulatedOddball]}
    if key(name) in known:
        return known[key(name)]()
    near = [known[match].__name__ for match in get_close_matches(key(name), known)]
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise ValueError(
        f"Unknown data set {name!r}: it is no file, no folder and no MOABB name.{hint}"
    )


@dataclass(frozen=True)
class Unreadable:
    """Stands for a file that cannot be read, so that only its own subject fails."""

    name: str
    error: Exception


def read_files(files: Files, sfreq: float | None) -> list[tuple[Any, ...]]:
    """Return each run with its subject, session and name. One at least must be readable."""
    found: list[tuple[Any, ...]] = []
    n_held = 0
    for entry in files.entries:
        try:
            run = read_run(entry.path, sfreq)
        except (ValueError, ImportError, OSError) as error:
            found.append(
                (entry.subject, entry.session, entry.run, Unreadable(str(entry.path), error))
            )
            continue
        run.task = entry.task
        if n_held and n_held + run.samples.n_bytes > HELD:
            run.samples.let_go()
        n_held += run.samples.n_bytes
        known = {"subject": entry.subject, "session": entry.session, "run": entry.run}
        for part in run.split():
            own = {**known, **part.entities}
            if "subject" in part.entities and entry.named:
                own["subject"] = entry.subject
            found.append((*own.values(), part))
    if all(isinstance(run, Unreadable) for *_, run in found):
        raise found[0][3].error
    return found


def gather_runs(
    source: Files | list[Run], task: Any, sfreq: float | None, subjects: Any
) -> list[tuple[Any, ...]]:
    """Return each run with its subject, session and name, opening no more files than needed."""
    if not isinstance(source, Files):
        if task is not None:
            raise ValueError("task chooses among files. Pass only the recordings that you want.")
        parts = [part for run in source for part in run.split()]
        own = [{"subject": "1", "session": None, "run": None, **part.entities} for part in parts]
        return [(*names.values(), part) for names, part in zip(own, parts, strict=True)]
    if task is not None:
        source.keep_tasks(task)
    if subjects is not None and all(entry.named for entry in source.entries):
        known = list(dict.fromkeys(entry.subject for entry in source.entries))
        chosen = {find_subject(subject, known) for subject in subjects}
        source = Files([entry for entry in source.entries if entry.subject in chosen])
    return read_files(source, sfreq)
