"""Files of MNE Epochs as a MOABB data set."""

import os
import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._core.trials import event_times, read_trials
from .._core.types import Array
from ..evaluation._catalogue import recognise_task
from ._base import Tree, natural_order, session_tree
from ._events import check_interval, choose_events, event_codes, event_key
from ._local import LocalDataset

SUFFIX = re.compile(r"[-_]epo\.fif(\.gz)?$")
PADDING = 2.0  # seconds of mirrored signal around each epoch, in which a filter can settle


class EpochsFiles(LocalDataset):
    """Epochs that MNE saved as ``-epo.fif`` files.

    MOABB loads continuous recordings, so the epochs are laid end to end. Each is first mirrored
    at both ends, so that filtering carries no trial into its neighbour.

    Parameters
    ----------
    paths : path or list of path
        The files. ``sub-`` and ``ses-`` in their names, or their folders', say whose they are.
        Without ``sub-``, each file is a subject.
    events : list of str, default=None
        The events to decode, each as ``"event"`` or ``"class=event"``. By default all.
    interval : (start, stop), default=None
        A trial, in seconds from its event. By default the whole epoch, or from 0 on if the classes
        or ``paradigm`` name an evoked response.
    paradigm : str, default=None
        The kind of task. By default it is told from the names of the task and the events, and
        from the epochs' start and end.
    """

    def __init__(
        self, paths: Any, *, events: Any = None, interval: Any = None, paradigm: str | None = None
    ) -> None:
        paths = [paths] if isinstance(paths, str | Path) else paths
        paths = sorted({Path(path).resolve() for path in paths}, key=natural_order)
        paths = [path for path in paths if int(_entity("split", path) or 1) == 1]  # MNE reads on
        headers, errors = [], []
        for path in paths:
            try:
                headers.append(_read(path, preload=False))
            except ValueError as error:  # it fails again with its subject, and the others go on
                errors.append(error)
        if not headers:
            raise errors[0] if errors else ValueError("No -epo.fif file was given.")
        self._classes = choose_events({name for e in headers for name in e.event_id}, events)
        span = max(e.tmin for e in headers), min(e.tmax for e in headers)
        title = " ".join(_entity("task", path) or "" for path in paths)
        task = recognise_task(event_codes(self._classes), title, span, paradigm)
        if interval is None:
            told = task.response and (
                paradigm or task.has_classes(list(event_codes(self._classes)))
            )
            interval = (0, span[1]) if told and span[0] < 0 < span[1] else span
        interval = check_interval(interval)
        slack = 1.01 / min(e.info["sfreq"] for e in headers)
        if interval[0] < span[0] - slack or interval[1] > span[1] + slack:
            raise ValueError(
                f"The interval {interval} reaches beyond the epochs, {span[0]:g} to {span[1]:g} s."
            )

        self._files = _by_subject(paths)
        super().__init__(
            paths[0].parent.name,
            subjects=list(self._files),
            sessions_per_subject=max(map(len, self._files.values())),
            events=event_codes(self._classes),
            interval=interval,
            paradigm=task.name,
        )

    def _original_onsets(self, subject: str, session: str, run: str) -> Array:
        """Return when a run's trials were recorded, in seconds, shape (n_trials,)."""
        epochs = _read(self._files[subject][session][run], preload=False)
        return event_times(epochs)[[bool(name) for name in self._class_names(epochs)]]

    def _class_names(self, epochs: Any) -> list[str | None]:
        by_code = {code: self._classes.get(event_key(n)) for n, code in epochs.event_id.items()}
        return [by_code.get(code) for code in epochs.events[:, 2]]

    def _read(self, path: Path) -> Any:
        epochs = _read(path, preload=True)
        if "eeg" not in epochs:
            raise ValueError(
                f"{path} has no EEG channel. For MEG, use EnsembleClassifier directly."
            )
        epochs.pick("eeg", exclude="bads")
        names = self._class_names(epochs)
        kept = [index for index, name in enumerate(names) if name]
        if not kept:
            return None
        data = epochs.get_data(copy=False)
        try:
            read_trials(epochs)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

        sfreq = epochs.info["sfreq"]
        pad = round(max(PADDING, epochs.tmin + 0.1, 0.1 - epochs.tmax) * sfreq)
        data = np.pad(data[kept], [(0, 0), (0, 0), (pad, pad)], mode="symmetric")
        info = mne.create_info(epochs.ch_names, sfreq, "eeg")
        raw = mne.io.RawArray(np.hstack(list(data)), info, verbose="error")
        onsets = (np.arange(len(kept)) * data.shape[2] + pad - round(epochs.tmin * sfreq)) / sfreq
        annotations = mne.Annotations(onsets, 0, [names[index] for index in kept])
        return raw.set_annotations(annotations, verbose="error")


def _by_subject(paths: list[Path]) -> Tree:
    """Return the paths by subject, session and run."""
    names = [SUFFIX.sub("", path.name) for path in paths]
    root = os.path.commonpath([path.parent for path in paths])
    recordings: dict[tuple[str, str | None, str], Path] = {}
    for path, name in zip(paths, names, strict=True):
        if names.count(name) > 1:
            name = SUFFIX.sub("", "-".join(path.relative_to(root).parts))
        key = _entity("sub", path) or name, _entity("ses", path), _without_version(path)
        # The same trials under two names would end up on both sides of a fold.
        if (twin := recordings.setdefault(key, path)) != path:
            raise ValueError(f"{twin} and {path} are versions of one recording. Name only one.")
    return session_tree((*key[:2], None, path) for key, path in recordings.items())


def _without_version(path: Path) -> str:
    return re.sub(r"_(desc|proc)-[^_]+", "", SUFFIX.sub("", path.name)) + str(_entity("run", path))


def _entity(key: str, path: Path) -> str | None:
    """Read ``key-value`` from a file's name, or else from its nearest folders'."""
    for name in [SUFFIX.sub("", path.name), *path.parts[-2:-5:-1]]:
        if match := re.search(rf"(?:^|[-_]){key}-([^-_]+)", name):
            return match[1]
    return None


def _read(path: Path, preload: bool) -> Any:
    try:
        return mne.read_epochs(path, preload=preload, verbose="error")
    except Exception as error:
        raise ValueError(
            f"Cannot read {path}: {error or type(error).__name__}. It is damaged, or not a file "
            "of MNE Epochs."
        ) from error
