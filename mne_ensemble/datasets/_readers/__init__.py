"""From a file to a ``Run``: by the reader that is registered for its suffix, and its sidecars."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from ..._host.discovery import claimants
from ..._host.registry import find_factory, parameters_among
from . import bci2000
from .by_mne import EDF, EPOCHS, read_with_mne
from .edf import close_pauses
from .eeglab import name_by_locking_events
from .polysomnogram import find_hypnogram, is_hypnogram, only_annotations
from .run import Run, Samples
from .sidecars import (
    apply_channels,
    apply_event_file,
    apply_events,
    apply_hypnogram,
    find_event_file,
    find_sidecar,
)

EVENTS = re.compile(r"[-_]eve\.fif(\.gz)?$")
# In a folder, files of these common suffixes are recordings only if they begin so.
SIGNATURES = {".dat": bci2000.SIGNATURES, ".txt": (b"%OpenBCI",), ".tsv": ()}
TYPED = (".fif", ".fif.gz", ".ds", ".con", ".sqd", ".snirf")  # formats that know their channels
HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}  # by the suffix of their parts


def suffixes() -> list[str]:
    """Return the suffixes that have a reader, the preferred first."""
    return list(claimants("reader"))


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's stem, without MNE's ``-epo``, and its suffix in small letters."""
    known = filter(path.name.casefold().endswith, suffixes())
    suffix = max(known, key=len, default=path.suffix.casefold())
    bare = EPOCHS.sub("", path.name)
    return bare if bare != path.name else path.name[: len(path.name) - len(suffix)], suffix


def is_recording(path: Path) -> bool:
    """Tell whether a file in a folder is a recording."""
    suffix = split_name(path)[1]
    if suffix in SIGNATURES and path.is_file():
        with path.open("rb") as file:
            return file.read(20).removeprefix(BOM_UTF8).startswith(SIGNATURES[suffix])
    return suffix in suffixes() and suffix not in SIGNATURES and not EVENTS.search(path.name)


def read_run(path: Path, sfreq: float | None = None) -> Run:
    """Read a recording's channels and events, and its samples only where there is no other way."""
    stem, suffix = split_name(path)
    events, channels = (
        None if EPOCHS.search(path.name) else find_sidecar(path, stem, kind)
        for kind in ("events", "channels")
    )
    if only_annotations(path) or EVENTS.search(path.name):
        raise ValueError(f"{path} holds only annotations, and no signal. Name its recording.")
    hypnogram = None if events or EPOCHS.search(path.name) else find_hypnogram(path)
    run = signal = _explained(path, _open, path, sfreq)
    if not isinstance(run, Run):
        stim = not (events or hypnogram)
        gaps = _explained(path, close_pauses, signal, path) if suffix in EDF else None
        run = _explained(path, Run.of, signal, str(path), stim, suffix in TYPED)
        if gaps is not None:
            run.add_gaps(*gaps.T)
            _explained(path, _reread_hypnograms, run, path)
    if suffix == ".set" and run.tmin is not None:
        _explained(path, name_by_locking_events, run, path)
    signal = run.samples.get()
    if channels:
        in_file = dict(zip(signal.ch_names, signal.get_channel_types(), strict=True))
        apply_channels(run, channels, in_file)
    if events:
        apply_events(run, events)
    elif hypnogram and run.tmin is None:
        _explained(hypnogram, apply_hypnogram, run, path, hypnogram)
    elif run.tmin is None and (listed := find_event_file(path, stem)):
        _explained(listed, apply_event_file, run, listed, signal.first_samp)
    run.path, run.samples = path, Samples(signal, partial(_reopen, path, sfreq))
    return run


def _reread_hypnograms(run: Run, path: Path) -> None:
    """Read each at its own rate. Beside faster channels MNE resamples it, which invents stages."""
    for name in [name for name in run.origins if name in run.types and is_hypnogram(name)]:
        alone = mne.io.read_raw(path, include=[name], stim_channel=name, encoding="latin1")
        run.events = run.events[run.events[name].isna()]
        run.add_hypnogram(name, alone.get_data()[0], alone.info["sfreq"])


def _open(path: Path, sfreq: float | None) -> Any:
    """Call a file's reader. Those of formats that hold more than a Raw can, return a ``Run``."""
    suffix = split_name(path)[1]
    reader = find_factory("reader", suffix) if suffix in suffixes() else read_with_mne
    return call_reader(reader, path, sfreq)


def call_reader(reader: Callable[..., Any], path: Path, sfreq: float | None) -> Any:
    """Give a reader the user's rate if it takes one, and check what it returns."""
    read = reader(path, **parameters_among(reader, {"sfreq": sfreq} if sfreq else {}))
    if not isinstance(read, Run | mne.io.BaseRaw | mne.BaseEpochs):
        raise ValueError(
            f"{path}: its reader must return a Raw or an Epochs, not a {type(read).__name__}."
        )
    return read


def _reopen(path: Path, sfreq: float | None) -> Any:
    read = _explained(path, _open, path, sfreq)
    return read.samples.get() if isinstance(read, Run) else read


def _explained(path: Path, function: Callable[..., Any], *args: Any) -> Any:
    """Call a reader. Whatever goes wrong names the file, and says what to do."""
    try:
        with mne.use_log_level("error"):
            return function(*args)
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if isinstance(error, ValueError | ImportError) and cause.startswith((str(path), path.name)):
            raise
        if isinstance(error, ValueError) and str(path) in cause and "Unsupported" not in cause:
            raise
        if isinstance(error, ImportError) or "pip install" in cause:
            raise ImportError(
                f"{path.name} needs a reader that is not installed: pip install "
                f"'mne-ensemble[formats]'. {cause}."
            ) from error
        if "Unsupported file type" in cause:
            raise ValueError(
                f"{path} is not a kind of file that can be read. Those are: "
                f"{', '.join(suffixes())}, and any other that mne.io.read_raw opens. A plugin "
                "can add yours, with the hook mne_ensemble_readers."
            ) from error
        if path.suffix == ".vhdr" and not isinstance(error, OSError):
            cause = f"{cause[:200]}. BrainVision's text files are UTF-8, with the usual line ends"
        raise ValueError(
            f"Cannot read {_culprit(path, error)}: {cause}. Export it again, or leave its subject "
            "out with subjects=."
        ) from error


def _culprit(path: Path, error: Exception) -> Path:
    """Return BrainVision's file of markers if the fault lies there, or else the recording."""
    markers = path.with_suffix(".vmrk")
    if path.suffix == ".vhdr" and markers.exists():
        try:
            with mne.use_log_level("error"):
                mne.read_annotations(markers, sfreq=1.0)
            if isinstance(error, UnicodeError):
                markers.read_text("utf-8")
        except Exception:
            return markers
    return path
