"""A person's own recordings as a MOABB data set."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ._base import OfflineDataset
from ._channels import own_names
from ._cutting import continuous, trial_events
from ._events import chosen_events
from ._find import Files
from ._readers.run import Run
from ._recordings import RecordingSet


class Recordings(OfflineDataset):
    """Runs in files or in memory, with their classes, interval and kind of task worked out."""

    def __init__(self, source: Files | list[Run], label: str, **options: Any) -> None:
        self._recordings = recordings = RecordingSet.read(source, **options)
        runs = [run for _, run in recordings.each_run() if isinstance(run, Run)]
        runs = [run for run in runs if recordings.classes.of(run.events).notna().any()]
        only_eeg = not recordings.channels and all("eeg" in run.types.values() for run in runs)
        super().__init__(
            label,
            subjects=list(recordings.runs),
            sessions_per_subject=max(map(len, recordings.runs.values())),
            events={name: code for code, name in enumerate(recordings.classes.names, 1)},
            interval=recordings.interval,
            paradigm=recordings.paradigm,
            return_all_modalities=not only_eeg,
        )

    def data_path(self, subject: str, *args: Any, **kwargs: Any) -> list[Any]:
        """List a subject's files."""
        runs = self._recordings.of([subject]).each_run()
        return list(dict.fromkeys(filter(None, (getattr(run, "path", None) for _, run in runs))))

    def get_additional_metadata(self, subject: str, session: str, run: str) -> pd.DataFrame:
        """Return one run's events that are trials, with all their columns."""
        recordings = own_recordings(self, [subject])
        own = recordings.runs[subject][session][run]
        trials = trial_events(own, recordings.classes.of(own.events), self.interval)[0]
        trials = trials.assign(name=trials[recordings.classes.column]).drop(columns="label")
        trials = trials.fillna(dict.fromkeys(set(trials) - {"onset", "duration"}, "n/a"))
        return trials.assign(subject=subject, session=session, run=run).reset_index(drop=True)

    def _get_single_subject_data(self, subject: str) -> dict[str, dict[str, Any]]:
        """Give MOABB each run as a Raw of the chosen channels, with only its trials' events."""
        selection = own_recordings(self, [subject]).select(anywhere=True)
        channels, sfreq = selection.channels, selection.sfreq
        sessions: dict[str, dict[str, Any]] = {}
        for selected in selection.used:
            run, events, signal = selected.run, selected.events, selected.run.samples.get()
            rows, anchors = continuous(run, signal, events, own_names(run, channels), sfreq)
            info = mne.create_info(channels, sfreq, selection.types)
            raw = mne.io.RawArray(np.array(list(rows)), info, verbose="error")
            if set(selection.types) == {"eeg"}:
                raw.set_montage(self._montage(run, signal), on_missing="ignore", verbose="error")
            spans = run.bad_spans
            notes = mne.Annotations(anchors / sfreq, 0, list(events["label"]))
            notes.append(spans[:, 0], spans[:, 1] - spans[:, 0], ["BAD"] * len(spans))
            raw.set_annotations(notes, verbose="error")
            sessions.setdefault(selected.names["session"], {})[selected.names["run"]] = raw
        return sessions

    def _montage(self, run: Run, signal: Any) -> Any:
        return signal.get_montage()


def own_recordings(dataset: Recordings, subjects: list[str]) -> RecordingSet:
    """Return some subjects' runs, with the events, interval and task that the data set has now."""
    recordings, chosen = dataset._recordings.of(subjects), chosen_events(dataset)
    by_key = {key: name for key, name in recordings.classes.by_key.items() if name in chosen}
    classes = replace(recordings.classes, by_key=by_key)
    return replace(
        recordings, classes=classes, interval=dataset.interval, paradigm=dataset.paradigm
    )
