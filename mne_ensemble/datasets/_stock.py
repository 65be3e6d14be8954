"""MOABB's named data sets: loading them without side effects, and treating them as one's own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import LocalBIDSDataset

from ..evaluation._catalogue import tasks
from ._local import Recordings
from ._open import chosen_events
from ._readers.run import MAIN, Run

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


def moabb_runs(dataset: Any) -> list[Run]:
    """Load one of MOABB's data sets, or a simulation, as runs whose events have their names."""
    names = {str(c): name for name, codes in dataset.event_id.items() for c in np.ravel(codes)}
    runs = []
    with loading(dataset):
        for subject in dataset.subject_list:
            for session, raws in dataset._get_single_subject_data(subject).items():
                for key, raw in raws.items():
                    run = Run.of(raw, f"sub-{subject}_ses-{session}_run-{key}")
                    for channel in [name for name in run.origins if name != MAIN][:1]:
                        run.events[MAIN] = run.events[channel].map(names)
                        run.origins = {MAIN: run.origins[channel]}
                    run.entities = {"subject": str(subject), "session": session, "run": key}
                    runs.append(run)
    return runs


def as_own(dataset: Any) -> Recordings:
    """Return any data set in the form of a person's own recordings."""
    if isinstance(dataset, Recordings):
        return dataset
    options = {"events": chosen_events(dataset), "interval": dataset.interval}
    paradigm = dataset.paradigm if dataset.paradigm in tasks() else None
    own = Recordings(moabb_runs(dataset), dataset.code, paradigm=paradigm, **options)
    own.simulated = getattr(dataset, "simulated", False)
    return own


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
            "network, or point MNE_DATA at a copy and choose its subjects with --subjects."
        ) from error
