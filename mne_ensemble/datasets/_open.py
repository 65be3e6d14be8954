"""Turn whatever names some data into a MOABB data set."""

from collections.abc import Mapping
from copy import copy
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset
from moabb.datasets.utils import dataset_list

from .._core.inputs import is_epochs, read_trials, without_rejected
from .._core.labels import check_groups, check_labels
from ..evaluation._catalogue import recognise_task
from ._base import find_subject
from ._bids import BIDSFolder
from ._epochs_files import EpochsFiles
from ._events import check_interval, choose_events
from ._find import Files, bids_recordings
from ._local import Recordings
from ._readers import EPOCHS, split_name
from ._readers.arrays import from_arrays
from ._readers.run import MAIN, Run, as_labels
from ._simulated import SimulatedImagery, SimulatedOddball


def open_dataset(
    data: Any,
    *,
    events: Any = None,
    interval: Any = None,
    paradigm: str | None = None,
    subjects: Any = None,
    task: Any = None,
    channels: Any = None,
    column: str | None = None,
    sfreq: float | None = None,
) -> Any:
    """Open data as the command line does. Nothing is downloaded, and few formats are loaded yet.

    Parameters
    ----------
    data : str, path, list of path, MOABB data set, Raw, Epochs, list of those, or dict
        The name of one of MOABB's data sets, ``"SimulatedImagery"`` or ``"SimulatedOddball"``;
        files or folders of recordings, BIDS or not; one subject's runs in memory; or a dict with
        ``X`` of shape (n_trials, n_channels, n_times), ``y`` and ``sfreq``, and perhaps ``tmin``,
        ``ch_names``, ``subject``, ``session`` and ``run``.
    events : list of str, default=None
        The events to decode. For your own data each may be ``"class=event"``.
    interval : (start, stop), default=None
        A trial, in seconds from its event.
    paradigm : str, default=None
        The kind of task, as for ``--paradigm``.
    subjects : list, default=None
        The subjects to keep.
    task : str or list of str, default=None
        Which files to read, by the ``task-`` in their names.
    channels : list of str, default=None
        Names, or types such as ``"meg"``. By default the EEG, or else all data channels.
    column : str, default=None
        Where the classes are: a column of the events files, of the metadata or of a CSV file, a
        stimulus channel, or a stream of markers.
    sfreq : float, default=None
        The sampling rate in Hz, for data that state none.

    Returns
    -------
    dataset : moabb.datasets.base.BaseDataset
        With whatever was not given inferred. A data set that was passed in is not changed.
    """
    subjects = [subjects] if isinstance(subjects, str | int) else subjects
    options = {"events": events, "interval": interval, "paradigm": paradigm}
    choices = {"task": task, "channels": channels, "column": column, "sfreq": sfreq}
    source = find_source(data, sfreq)
    if isinstance(source, BaseDataset):
        if given := [name for name, value in choices.items() if value is not None]:
            raise ValueError(f"{given[0]} is for opening your own recordings, not {source.code}.")
        dataset = _adjusted(source, **options)
    elif isinstance(source, list):
        dataset = Recordings(source, "in memory", **options, **choices)
    else:
        dataset = _from_files(data, source, subjects=subjects, **options, **choices)
    if subjects is not None:
        chosen = [find_subject(subject, dataset.subject_list) for subject in subjects]
        dataset.subject_list = [subject for subject in dataset.subject_list if subject in chosen]
    return dataset


def find_source(data: Any, sfreq: float | None) -> Any:
    """Return a MOABB data set, the files to read, or the runs that are in memory."""
    items = list(data) if isinstance(data, list | tuple) else [data]
    if len(items) == 1 and isinstance(items[0], BaseDataset):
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
    lazy = is_epochs(signal) and not signal.preload
    return signal.copy().drop_bad(verbose="error") if lazy else signal


def _from_files(data: Any, files: Files, **options: Any) -> Recordings:
    items = data if isinstance(data, list | tuple) else [data]
    paths = [entry.path for entry in files.entries]
    if all(EPOCHS.search(path.name) for path in paths):
        return EpochsFiles(files, **options)
    if len(items) == 1 and Path(items[0]).is_dir() and bids_recordings(Path(items[0])):
        return BIDSFolder(items[0], **options)
    label = split_name(paths[0])[0] if len(paths) == 1 else paths[0].parent.name
    return Recordings(files, label, **options)


def _by_name(name: str) -> Any:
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


def _adjusted(dataset: Any, events: Any, interval: Any, paradigm: str | None) -> Any:
    dataset = copy(dataset)
    if events is not None:
        kept = choose_events(dataset.event_id, events)
        if not set(kept.values()) <= set(dataset.event_id):
            raise ValueError(f"Only local files' events can be renamed; got {events}.")
        # MOABB's loaders need all their events, so the choice is left for the paradigm.
        dataset.chosen_events = list(kept.values())
    if interval is not None:
        dataset.interval = check_interval(interval)
    if paradigm is not None:
        dataset.paradigm = recognise_task([], wanted=paradigm).name
    return dataset


def chosen_events(dataset: Any) -> list[str]:
    """Return the names of the classes to decode."""
    return list(getattr(dataset, "chosen_events", dataset.event_id))
