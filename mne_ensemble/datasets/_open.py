"""Turn whatever names some data into a MOABB data set."""

from copy import copy
from pathlib import Path
from typing import Any

from ._bids import BIDSFolder
from ._epochs_files import EpochsFiles
from ._events import check_interval, choose_events
from ._find import Files, bids_recordings
from ._local import Recordings
from ._names import find_subject
from ._readers import EPOCHS, split_name
from ._sources import find_source, is_dataset
from ._tasks import recognise_task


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
    window: float | None = None,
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
        The kind of task, which sets the baselines and the default interval.
    subjects : list, default=None
        The subjects to keep.
    task : str or list of str, default=None
        Which files to read, by the ``task-`` in their names.
    channels : list of str, default=None
        Names, or types such as ``"meg"``. By default the EEG, or else all data channels.
    column : str, default=None
        Where the classes are: a column of the events files, of the metadata or of a CSV file, a
        stimulus channel, or a stream of markers. For whole recordings it is a column of
        ``participants.tsv``, ``sessions.tsv`` or ``scans.tsv``, or ``"folder"``.
    sfreq : float, default=None
        The sampling rate in Hz, for data that state none.
    window : float, default=None
        Cut whole recordings and long events into windows of so many seconds.

    Returns
    -------
    dataset : moabb.datasets.base.BaseDataset
        With whatever was not given inferred. A data set that was passed in is not changed.
    """
    subjects = [subjects] if isinstance(subjects, str | int) else subjects
    options = {"events": events, "interval": interval, "paradigm": paradigm}
    choices = {
        "task": task,
        "channels": channels,
        "column": column,
        "sfreq": sfreq,
        "window": window,
    }
    source = find_source(data, sfreq)
    if is_dataset(source):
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


def _from_files(data: Any, files: Files, **options: Any) -> Recordings:
    items = data if isinstance(data, list | tuple) else [data]
    paths = [entry.path for entry in files.entries]
    if all(EPOCHS.search(path.name) for path in paths):
        return EpochsFiles(files, **options)
    if len(items) == 1 and Path(items[0]).is_dir() and bids_recordings(Path(items[0])):
        return BIDSFolder(items[0], **options)
    label = split_name(paths[0])[0] if len(paths) == 1 else paths[0].parent.name
    return Recordings(files, label, **options)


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
