"""A BIDS folder as a MOABB data set."""

from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np
import pandas as pd

from ..evaluation._catalogue import recognise_task
from ._base import Tree, natural_order, session_tree
from ._events import check_interval, choose_events, event_codes, event_key
from ._local import LocalDataset

EXTENSIONS = [".vhdr", ".edf", ".bdf", ".set", ".fif"]


class BIDSFolder(LocalDataset):
    """The EEG recordings of a BIDS folder.

    Unlike MOABB's ``LocalBIDSDataset`` it works out the events and the paradigm, takes any
    session and run names, and ignores the letter case of events. Derivatives are passed over.

    Parameters
    ----------
    root : path
        The folder that holds the ``sub-*`` folders.
    events : list of str, default=None
        The events to decode, each as ``"event"`` or ``"class=event"``. By default all.
    interval : (start, stop), default=None
        A trial, in seconds from its event. By default 0 to 0.8 for evoked responses, and
        otherwise the events' median duration.
    paradigm : str, default=None
        The kind of task. By default it is told from the names of the task and the events.
    """

    def __init__(
        self, root: Any, *, events: Any = None, interval: Any = None, paradigm: str | None = None
    ) -> None:
        self.root = Path(root).resolve()
        self._files = _find_recordings(self.root)
        paths = [
            path
            for sessions in self._files.values()
            for runs in sessions.values()
            for path in runs.values()
        ]
        found = _survey_events(paths)
        repeated = found["name"][found["repeats"]].unique()
        # What occurs once a recording, such as "start", is no class unless it is asked for.
        self._classes = choose_events(
            repeated if events is None and len(repeated) > 1 else found["name"].unique(), events
        )
        found = found[found["name"].map(event_key).isin(self._classes)]
        title = " ".join(found["task"].unique())
        interval = None if interval is None else check_interval(interval)
        task = recognise_task(event_codes(self._classes), title, interval, paradigm)
        if interval is None:
            duration = found["duration"].median()
            if task.response is None and not duration >= 0.2:
                raise ValueError(
                    f"The events in {self.root.name} have no duration. Say which part of a trial "
                    "to decode, in seconds from the event: --interval T0 T1, or interval=(T0, T1)."
                )
            interval = task.response or (0.0, round(duration, 3))
        super().__init__(
            self.root.name,
            subjects=list(self._files),
            sessions_per_subject=max(map(len, self._files.values())),
            events=event_codes(self._classes),
            interval=check_interval(interval),
            paradigm=task.name,
        )

    def get_additional_metadata(self, subject: str, session: str, run: str) -> pd.DataFrame:
        """Return the rows of one run's events file that are trials, with all their columns."""
        events = _read_events(self._files[subject][session][run])
        events = events[events["name"].map(event_key).isin(self._classes)]
        return events.assign(subject=subject, session=session, run=run).reset_index(drop=True)

    def _read(self, path: Any) -> Any:
        raw, events = _read_raw(path), _read_events(path)
        names = events["name"].map(event_key).map(self._classes)
        if names.isna().all():
            return None
        if events["onset"][names.notna()].max() > raw.times[-1]:
            raise ValueError(
                f"{path.fpath} ends after {raw.times[-1]:.1f} s, before its last event. It is cut "
                "short, or its events file belongs to another recording."
            )
        names = names.fillna(events["name"].where(events["name"].str.match(r"(?i)bad([^a-z]|$)")))
        kept = events[names.notna()]
        annotations = mne.Annotations(
            kept["onset"], kept["duration"].fillna(0), list(names.dropna())
        )
        # A stimulus channel would take precedence over the annotations.
        return raw.pick("eeg").set_annotations(annotations, verbose="error")


def _find_recordings(root: Path) -> Tree:
    """Return the paths by subject, session and run."""
    paths = mne_bids.find_matching_paths(
        root, datatypes="eeg", suffixes="eeg", extensions=EXTENSIONS, ignore_nosub=True
    )
    if not paths:
        raise ValueError(
            f"{root} holds no BIDS recordings. Expected sub-*/[ses-*/]eeg/*_eeg with one of "
            f"{', '.join(EXTENSIONS)}, or files that end in -epo.fif."
        )
    paths.sort(key=lambda path: natural_order(path.basename))
    return session_tree((path.subject, path.session, path.run, path) for path in paths)


def _survey_events(paths: list[Any]) -> pd.DataFrame:
    """Collect all events. A damaged file is left to fail with its subject, unless all are."""
    tables, errors = [], []
    for path in paths:
        try:
            table = _read_events(path)[["name", "duration"]]
            tables.append(table.assign(task=path.task or "", repeats=table["name"].duplicated()))
        except ValueError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    return pd.concat(tables, ignore_index=True)


def _read_raw(path: Any) -> Any:
    try:
        # Events are read separately, so that one reader serves the survey and the loading.
        return mne_bids.read_raw_bids(path, verbose="error").load_data(verbose="error")
    except Exception as error:
        raise ValueError(
            f"Cannot read {path.fpath}: {error or type(error).__name__}. If it is damaged, "
            "restore it or leave its subject out with --subjects."
        ) from error


def _read_events(path: Any) -> pd.DataFrame:
    """Return a run's events, with the columns onset, duration and name among others."""
    file = path.find_matching_sidecar(suffix="events", extension=".tsv", on_error="ignore")
    if file is None:
        raw = _read_raw(path)
        notes = raw.annotations
        onsets = notes.onset - raw.first_time
        return pd.DataFrame(
            {"onset": onsets, "duration": notes.duration, "name": list(notes.description)}
        )
    try:
        events = pd.read_csv(file, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
        events = events.rename(columns=str.strip).apply(lambda column: column.str.strip())
        events = events[(events != "").any(axis=1)]
        columns = [c for c in ("trial_type", "value") if c in events and (events[c] != "n/a").any()]
        times = events[["onset", "duration"]].replace({"n/a": np.nan, "": np.nan}).astype(float)
    except (ValueError, KeyError) as error:
        raise ValueError(
            f"Cannot read {file}: {error}. An events file is UTF-8 text with tabs, and has the "
            "columns onset and duration, with decimal points."
        ) from error
    if len(columns) == 2 and events["trial_type"].nunique() == 1 < events["value"].nunique():
        del columns[0]  # every row is a "stimulus", say, and the codes tell them apart
    events = events.assign(**times, name=events[columns[0]] if columns else "n/a")
    return events.dropna(subset="onset").sort_values("onset", kind="stable")
