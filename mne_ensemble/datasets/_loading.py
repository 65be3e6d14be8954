"""The one loader: from any data to ``Trials``, in three steps.

``open_recordings`` finds the runs and their classes, ``RecordingSet.select`` chooses trials and
channels, and ``cut_trials`` reads the samples. MOABB is imported only for its own data sets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.electrodes import fill_in
from .._core.trials import Trials
from .._core.types import Array
from .._core.warnings import warn
from ._channels import GAINS, own_names
from ._cutting import continuous, cut, n_samples
from ._events import chosen_events
from ._recordings import RecordingSet, Selection, common_selection
from ._sources import find_source, is_dataset
from ._summary import InputSummary, recording_facts, summarize_input
from ._tasks import Task, tasks

Bands = Sequence[Any]  # (low, high) in Hz. Several go on a fourth axis of the trials
UNFILTERED: Bands = [(None, None)]


def open_recordings(data: Any, *, subjects: Any = None, **options: Any) -> RecordingSet:
    """Open anything that ``open_dataset`` takes, with its options."""
    if isinstance(data, RecordingSet):
        return data
    subjects = [subjects] if isinstance(subjects, str | int) else subjects
    source = find_source(data, options.get("sfreq"))
    if not is_dataset(source):
        return RecordingSet.read(source, subjects=subjects, **options)
    from ._moabb import as_recordings
    from ._open import open_dataset

    dataset = open_dataset(source, subjects=subjects, **options)
    return as_recordings(dataset, dataset.subject_list)


def cut_trials(
    selection: Selection, banks: Sequence[Bands], for_training: bool = True
) -> list[Trials]:
    """Read each run once. Return the trials, in microvolts, for each list of bands.

    The bands filter the whole recording, as in MOABB. A run at another rate is resampled.
    ``for_training``, the EOG comes too, and channels that are bad in a run are filled in.
    """
    used, sfreq, interval = selection.used, selection.sfreq, selection.interval
    extra = _eog_channels(selection) if for_training else []
    channels, bands = selection.channels + extra, [band for bank in banks for band in bank]
    events = pd.concat([s.events[["onset"]].assign(**s.names) for s in used], ignore_index=True)
    arrays = [np.empty((len(events), len(channels), n_samples(interval, sfreq))) for _ in bands]
    start, samples, signal, n_decoded = 0, None, None, len(selection.channels)
    for selected in used:
        run, stop = selected.run, start + len(selected.events)
        if run.samples is not samples:  # a file may hold several runs
            samples, signal = run.samples, run.samples.get()
        names, outputs = own_names(run, channels), [X[start:stop] for X in arrays]
        bad = np.array([for_training and name in run.bads for name in names])
        good = np.flatnonzero(~bad)
        rows, anchors = continuous(run, signal, selected.events, [names[k] for k in good], sfreq)
        cut(zip(good, rows, strict=True), anchors, sfreq, interval, bands, outputs)
        for X in outputs if bad.any() else []:
            fill_in(X[:, :n_decoded], bad[:n_decoded], selection.channels, selection.types)
        start = stop

    types = selection.types + ["eog"] * len(extra)
    gains = np.array([selection.unit_factor or GAINS.get(kind, 1e6) for kind in types])
    lowpass = min(sfreq / 2, *(selected.run.band[1] for selected in used))

    def as_trials(X: Array, high: float | None, picks: slice) -> Trials:
        return Trials(
            X[:, picks],
            sfreq,
            round(interval[0] * sfreq) / sfreq,
            channels[picks],
            types[picks],
            min(lowpass, high or np.inf),
            y=selection.labels,
            metadata=events.drop(columns="onset"),
            onsets=events["onset"].to_numpy() * sfreq,
            gains=gains[picks],
        )

    loaded = []
    for bank in banks:
        X = _stacked([arrays.pop(0) for _ in bank])
        X.swapaxes(1, -1)[...] *= gains
        aside = as_trials(X, bank[-1][1], slice(n_decoded, None)) if extra else None
        loaded.append(replace(as_trials(X, bank[-1][1], slice(n_decoded)), eog=aside))
    return loaded


@dataclass(frozen=True)
class SubjectLoader:
    """Load a MOABB data set one subject at a time. A paradigm object cuts the epochs itself."""

    dataset: Any
    paradigm: Any = None

    @property
    def classes(self) -> list[str]:
        """The names of the classes."""
        return chosen_events(self.dataset)

    @property
    def task(self) -> Task | None:
        """The kind of task, if it is a known one."""
        return tasks().get(self.dataset.paradigm)

    @property
    def is_stock(self) -> bool:
        """Whether this is one of MOABB's named data sets."""
        from ._moabb import is_stock

        return is_stock(self.dataset)

    @property
    def is_own(self) -> bool:
        """Whether these are a user's own recordings, which are described without loading them."""
        from ._local import Recordings

        return isinstance(self.dataset, Recordings)

    @property
    def window(self) -> float | None:
        """The length of the windows in seconds, if the trials are such."""
        return self._recordings(self.dataset.subject_list[0]).window if self.is_own else None

    def summary(self) -> InputSummary:
        """Say what is read from a user's own files. Any other data set would have to be loaded."""
        from ._local import own_recordings

        if not self.is_own:
            return InputSummary()
        return summarize_input(own_recordings(self.dataset, self.dataset.subject_list))

    def describe(self, subject: Any) -> tuple[Selection, Array]:
        """Return a subject's channels, rate and interval, without the runs, and its labels."""
        selection = self._recordings(subject).select()
        return replace(selection, runs=[]), selection.labels

    def facts(self, subject: Any) -> pd.DataFrame:
        """Return what is known of each of a subject's recordings, apart from its signal."""
        recordings = self._recordings(subject)
        return recording_facts(recordings.select(), recordings.classes.column)

    def common(self, selections: list[Selection]) -> Selection:
        """Return what several subjects can all be loaded ``like``."""
        return common_selection(selections)

    def load(
        self,
        subject: Any,
        banks: Sequence[Bands | None],
        like: Selection | None = None,
        one_class: bool = False,
    ) -> list[Trials]:
        """Load a subject for each list of bands, where ``None`` stands for the paradigm's own."""
        lists = [self.paradigm.filters if bank is None else bank for bank in banks]
        if self.paradigm is None:
            recordings = self._recordings(subject)
            selection = recordings.select(like)
            check_classes(selection.labels, recordings, one_class)
            return cut_trials(selection, lists)
        loaded = []
        for bank in lists:
            parts = []
            for band in bank:
                recordings = self._recordings(subject, band)
                parts += cut_trials(recordings.select(like), [UNFILTERED])
            loaded.append(replace(parts[-1], X=_stacked([part.X for part in parts])))
        check_classes(loaded[0].y, recordings, one_class)
        return loaded

    def _recordings(self, subject: Any, band: Any = None) -> RecordingSet:
        from ._moabb import as_recordings, paradigm_recordings

        if self.paradigm is None:
            return as_recordings(self.dataset, [subject])
        band = self.paradigm.filters[0] if band is None else band
        return paradigm_recordings(self.dataset, subject, self.paradigm, band)


def check_classes(y: Array, recordings: RecordingSet, one_class: bool = False) -> None:
    """Refuse trials that cannot be split, and warn of a class that has none."""
    counts = {name: int(np.count_nonzero(y == name)) for name in recordings.classes.names}
    if one_class and len(np.unique(y)) == 1:
        return
    if 1 in counts.values() or np.count_nonzero(list(counts.values())) < 2:
        raise ValueError(
            f"Its trials by class are {counts}. It takes two classes, with two or more trials "
            "each. Choose them with events=, or if each subject has a class of its own, as "
            "patients and controls do, use evaluation='cross-subject'."
        )
    if absent := [name for name, count in counts.items() if not count]:
        warn(f"Subject {', '.join(map(str, recordings.runs))} has no trial of {absent}.")


def _stacked(bands: list[Array]) -> Array:
    return bands[0] if len(bands) == 1 else np.stack(bands, axis=-1)


def _eog_channels(selection: Selection) -> list[str]:
    """Return the EOG channels that are good in every run, and are not decoded."""
    runs = [selected.run for selected in selection.used]
    return [
        name
        for name in runs[0].types
        if name not in selection.channels
        and all(run.types.get(name) == "eog" and name not in run.bads for run in runs)
    ]
