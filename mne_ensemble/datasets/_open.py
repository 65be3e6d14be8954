"""Turn whatever names some data into a MOABB data set."""

from copy import copy
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from moabb.datasets.base import BaseDataset
from moabb.datasets.utils import dataset_list

from ..evaluation._catalogue import recognise_task
from ._bids import BIDSFolder
from ._epochs_files import SUFFIX, EpochsFiles
from ._events import check_interval, choose_events
from ._simulated import SimulatedImagery, SimulatedOddball


def open_dataset(
    data: Any,
    *,
    events: Any = None,
    interval: Any = None,
    paradigm: str | None = None,
    subjects: Any = None,
) -> Any:
    """Open data as the command line does. Nothing is loaded or downloaded yet.

    Parameters
    ----------
    data : str, path, list of path or MOABB data set
        The name of one of MOABB's data sets, ``"SimulatedImagery"``, ``"SimulatedOddball"``, a
        BIDS folder, or ``-epo.fif`` files or their folder.
    events : list of str, default=None
        The events to decode. For local files each may be ``"class=event"``.
    interval : (start, stop), default=None
        A trial, in seconds from its event.
    paradigm : str, default=None
        The kind of task, as for ``--paradigm``.
    subjects : list, default=None
        The subjects to keep.

    Returns
    -------
    dataset : moabb.datasets.base.BaseDataset
        With whatever was not given inferred. A data set that was passed in is not changed.
    """
    options = {"events": events, "interval": interval, "paradigm": paradigm}
    if isinstance(data, list | tuple) and len(data) == 1:
        data = data[0]
    if isinstance(data, BaseDataset):
        dataset = _adjusted(data, **options)
    elif isinstance(data, list | tuple):
        for path in data:
            if not isinstance(path, str | Path) or not Path(path).is_file():
                raise ValueError(f"{path} is not a file. Give one data set, or -epo.fif files.")
        dataset = EpochsFiles(data, **options)
    elif not isinstance(data, str | Path):
        raise TypeError(f"Expected a MOABB data set, a name or a path; got {type(data).__name__}.")
    elif Path(data).is_file():
        dataset = EpochsFiles(data, **options)
    elif Path(data).is_dir():
        files = [path for path in Path(data).iterdir() if SUFFIX.search(path.name)]
        if not files and not any(Path(data).glob("sub-*/**/*_eeg.*")):
            files = [path for path in Path(data).rglob("*.fif*") if SUFFIX.search(path.name)]
        dataset = EpochsFiles(files, **options) if files else BIDSFolder(data, **options)
    else:
        dataset = _adjusted(_by_name(str(data)), **options)
    if subjects is not None:
        subjects = [subjects] if isinstance(subjects, str | int) else subjects
        chosen = [_find_subject(subject, dataset.subject_list) for subject in subjects]
        dataset.subject_list = [subject for subject in dataset.subject_list if subject in chosen]
    return dataset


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


def _find_subject(wanted: Any, subjects: list[Any]) -> Any:
    name = str(wanted).removeprefix("sub-")
    for normalize in (str, lambda subject: str(subject).lstrip("0").casefold()):
        matches = [subject for subject in subjects if normalize(subject) == normalize(name)]
        if len(matches) == 1:
            return matches[0]
    raise ValueError(
        f"There is no subject {wanted!r}. Choose from {', '.join(map(str, subjects))}."
    )
