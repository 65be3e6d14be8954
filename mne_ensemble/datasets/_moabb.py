"""Loading MOABB's data sets as runs, without side effects."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import LocalBIDSDataset
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, SetRawAnnotations
from sklearn.preprocessing import FunctionTransformer

from .._core.inputs import read_trials
from ._classes import Classes, EventTable
from ._cutting import usable_band
from ._events import chosen_events
from ._local import Recordings, own_recordings
from ._names import Tree
from ._readers.run import MAIN, Run, as_labels
from ._recordings import RecordingSet

NETWORK_ERRORS = ("ConnectionError", "ConnectError", "Timeout", "URLError", "NemarDownloadError")


@contextmanager
def loading(dataset: Any) -> Iterator[None]:
    """Keep MNE quiet and its settings untouched, and explain a download that fails."""
    with mne.use_log_level("error"), _own_data_folder(dataset), _explain_downloads(dataset):
        yield


def is_stock(dataset: Any) -> bool:
    """Tell MOABB's named data sets from a user's own."""
    named = type(dataset).__module__.startswith("moabb.")
    return named and not isinstance(dataset, LocalBIDSDataset)


def as_recordings(dataset: Any, subjects: list[Any]) -> RecordingSet:
    """Return some subjects of any data set as runs. MOABB loads them, and finds their events."""
    if isinstance(dataset, Recordings):
        return own_recordings(dataset, subjects)
    steps = [
        FunctionTransformer(_with_events_channel, kw_args={"event_id": dataset.event_id}),
        SetRawAnnotations(dataset.event_id, (0, 0)),
    ]
    annotate = FixedPipeline([(StepType.RAW, step) for step in steps])
    with loading(dataset):
        loaded = dataset.get_data(subjects, process_pipeline=annotate)
    names = dict(zip(as_labels(dataset.event_id), dataset.event_id, strict=True))
    tree: Tree = {}
    for subject, sessions in loaded.items():
        for session, raws in sessions.items():
            for key, raw in raws.items():
                run = Run.of(raw, f"sub-{subject}_ses-{session}_run-{key}", stim=False)
                run.events[MAIN] = run.events[MAIN].map(lambda name: names.get(name, name))
                tree.setdefault(subject, {}).setdefault(session, {})[key] = run
    return _recording_set(dataset, tree, chosen_events(dataset), dataset.interval)


def paradigm_recordings(dataset: Any, subject: Any, paradigm: Any, band: Any) -> RecordingSet:
    """Return a subject's epochs as a MOABB paradigm cuts them, in one band."""
    paradigm = copy(paradigm)
    paradigm.prepare_process(dataset)
    with loading(dataset):
        epochs, y, metadata = _paradigm_epochs(dataset, subject, paradigm, band)
    whole = Run.of(epochs, f"subject {subject}")
    whole.events[MAIN] = np.asarray(y, dtype=str).astype(object)
    sessions: dict[str, dict[str, Run]] = {}
    for (session, key), rows in metadata.groupby(["session", "run"], sort=False):
        events = whole.events.loc[rows.index, ["onset", "duration", MAIN]]
        if isinstance(dataset, Recordings):  # it lays epochs end to end, and knows their true times
            onsets = dataset.get_additional_metadata(subject, session, key)["onset"].to_numpy()
            events = events.assign(onset=onsets) if len(onsets) == len(events) else events
        run = replace(whole, events=events, origins={MAIN: whole.origins[MAIN]})
        sessions.setdefault(session, {})[key] = run
    classes = list(dict.fromkeys([*paradigm.used_events(dataset), *np.unique(y).tolist()]))
    recordings = _recording_set(dataset, {subject: sessions}, classes, whole.span)
    return replace(recordings, channels=read_trials(epochs[0]).channels)


def _with_events_channel(raw: Any, event_id: dict[str, Any]) -> Any:
    """Of several stimulus channels keep the one with most of the codes. MOABB reads the first."""
    names = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, stim=True, exclude=[])]
    if len(names) < 2:
        return raw
    codes = np.hstack(list(event_id.values()))
    n_codes = {name: np.isin(codes, raw.get_data([name])).sum() for name in names}
    return raw.drop_channels([name for name in names if n_codes[name] < max(n_codes.values())])


def _without_projectors(epochs: Any) -> Any:
    """Return the same samples, as MNE joins no sessions whose projectors differ."""
    info = mne.create_info(epochs.ch_names, epochs.info["sfreq"], epochs.get_channel_types())
    bare = mne.EpochsArray(epochs.get_data(), info, epochs.events, epochs.tmin)
    bare.event_id, bare.info["bads"] = epochs.event_id, epochs.info["bads"]
    return bare.set_montage(epochs.get_montage(), on_missing="ignore")


def _recording_set(dataset: Any, tree: Tree, classes: list[str], interval: Any) -> RecordingSet:
    runs = [run for sessions in tree.values() for own in sessions.values() for run in own.values()]
    return RecordingSet(
        tree,
        EventTable(runs),
        Classes(MAIN, dict(zip(classes, classes, strict=True)), key=str),
        interval,
        dataset.paradigm,
        unit_factor=dataset.unit_factor,
        simulated=getattr(dataset, "simulated", False),
    )


def _paradigm_epochs(dataset: Any, subject: Any, paradigm: Any, band: Any) -> Any:
    # One band at a time: MOABB's evaluations deliver only the first of a filter bank.
    paradigm.filters = [list(band)]
    try:
        return paradigm.get_data(dataset, [subject], return_epochs=True)
    except ValueError as error:
        if "proj" in str(error):
            return paradigm.get_data(
                dataset,
                [subject],
                return_epochs=True,
                postprocess_pipeline=FunctionTransformer(_without_projectors),
            )
        # The rate is only known once the data are loaded, and is rarely the trouble.
        sfreq = as_recordings(dataset, [subject]).select().sfreq
        if band[1] is None or band[1] < sfreq / 2:
            raise
    paradigm.filters = [list(usable_band(band, sfreq))]
    return paradigm.get_data(dataset, [subject], return_epochs=True)


@contextmanager
def _own_data_folder(dataset: Any) -> Iterator[None]:
    """Name MOABB's default folder for it, as it would otherwise write it into MNE's settings."""
    if not is_stock(dataset) or mne.get_config("MNE_DATA") is not None:
        yield
        return
    folder = Path.home() / "mne_data"
    folder.mkdir(exist_ok=True)
    os.environ["MNE_DATA"] = str(folder)
    try:
        yield
    finally:
        os.environ.pop("MNE_DATA", None)


@contextmanager
def _explain_downloads(dataset: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not any(kind.__name__ in NETWORK_ERRORS for kind in type(error).__mro__):
            raise
        raise ConnectionError(
            f"{dataset.code} is not on this machine, and its download failed. Connect to the "
            "network, or point MNE_DATA at a copy and choose its subjects with subjects=."
        ) from error
