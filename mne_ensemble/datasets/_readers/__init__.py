"""One reader for each kind of file. Each returns a ``Run``."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from . import bci2000
from .arrays import read_npz
from .edf import close_pauses
from .eeglab import name_by_locking_events
from .matlab import read_mat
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
from .tables import read_csv
from .xdf import read_xdf

EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$")
EVENTS = re.compile(r"[-_]eve\.fif(\.gz)?$")
OWN_READERS: dict[str, Callable[[Path, float | None], Run]] = {
    ".npz": read_npz,
    ".mat": read_mat,
    ".xdf": read_xdf,
    ".xdfz": read_xdf,
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_csv),
    ".dat": bci2000.read_bci2000,
}
# Files of these common suffixes are recordings only if they begin so.
SIGNATURES = {".dat": bci2000.SIGNATURES, ".txt": (b"%OpenBCI",)}
# What in a folder is a recording, the preferred version first. Any other file can be named.
RECORDINGS = (
    *(".vhdr", ".edf", ".bdf", ".set", ".fif", ".fif.gz", ".gdf", ".cnt", ".ahdr", ".mff"),
    *(".snirf", ".ds", ".con", ".sqd", ".cdt", ".nedf", ".ns3", ".lay", ".mefd", ".nxe"),
    *(".xdf", ".xdfz", ".npz", ".mat", ".csv", *SIGNATURES),
)
EDF = (".edf", ".bdf")
TYPED = (".fif", ".fif.gz", ".ds", ".con", ".sqd", ".snirf")  # formats that know their channels
HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}  # by the suffix of their parts


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's stem, without MNE's ``-epo``, and its suffix in small letters."""
    suffix = ".fif.gz" if path.name.casefold().endswith(".fif.gz") else path.suffix.casefold()
    bare = EPOCHS.sub("", path.name)
    return bare if bare != path.name else path.name[: len(path.name) - len(suffix)], suffix


def is_recording(path: Path) -> bool:
    """Tell whether a file in a folder is a recording."""
    suffix = split_name(path)[1]
    if suffix in SIGNATURES and path.is_file():
        with path.open("rb") as file:
            return file.read(20).removeprefix(BOM_UTF8).startswith(SIGNATURES[suffix])
    return suffix in RECORDINGS and suffix not in SIGNATURES and not EVENTS.search(path.name)


def _own_reader(path: Path) -> Callable[[Path, float | None], Run] | None:
    suffix = split_name(path)[1]
    # Other programs' .dat files are left to MNE.
    return None if suffix == ".dat" and not is_recording(path) else OWN_READERS.get(suffix)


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
    if reader := _own_reader(path):
        run = _explained(path, reader, path, sfreq)
    else:
        signal = _explained(path, _open_with_mne, path)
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


def _reopen(path: Path, sfreq: float | None) -> Any:
    if reader := _own_reader(path):
        return _explained(path, reader, path, sfreq).samples.get()
    return _explained(path, _open_with_mne, path)


def _open_with_mne(path: Path) -> Any:
    suffix = split_name(path)[1]
    if EPOCHS.search(path.name):
        return mne.read_epochs(path, preload=False)
    options = {"allow_maxshield": "yes"} if suffix.startswith(".fif") else {}
    try:
        return mne.io.read_raw(path, **options)
    except Exception as error:
        epoched = {".set": mne.read_epochs_eeglab, ".fif": mne.read_epochs}.get(suffix)
        if epoched and re.search("number of trials|No raw data", str(error)):
            return epoched(path)
        if suffix in EDF and "encoding='latin1'" in str(error):
            return mne.io.read_raw(path, encoding="latin1")
        raise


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
                f"{', '.join(RECORDINGS)}, and any other that mne.io.read_raw opens."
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
