"""The formats that MNE reads."""

import re
from pathlib import Path
from typing import Any

import mne

EPOCHS = re.compile(r"[-_]epo\.fif(\.gz)?$")
EDF = (".edf", ".bdf")


def read_with_mne(path: Path) -> Any:
    """Open a file as Raw or Epochs, without its samples where the format allows."""
    suffix = path.with_name(path.name.casefold().removesuffix(".gz")).suffix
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
