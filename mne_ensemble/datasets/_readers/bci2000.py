"""BCI2000's ``.dat``. MNE reads the samples; the gains, names and most states it leaves out."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import mne
import numpy as np

from ..._core.types import Array
from .by_mne import read_with_mne
from .devices import types_by_name, unit_gain
from .run import MAIN, Run, marker_events
from .samples import continuous_run

SIGNATURES = (b"BCI2000V=", b"HeaderLen=")
CLASS_STATES = ("StimulusCode", "TargetCode")


def read_dat(path: Path) -> Any:
    """Read BCI2000's file, and leave other programs' of this suffix to MNE."""
    with path.open("rb") as file:
        is_own = file.read(20).startswith(SIGNATURES)
    return _read_bci2000(path) if is_own else read_with_mne(path)


def _read_bci2000(path: Path) -> Run:
    """Read a recording. Its classes are the targets of a speller, or the first state with two."""
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise ImportError(f"{path.name} needs a newer MNE: pip install -U mne.")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    data, rate = raw.get_data("eeg"), raw.info["sfreq"]
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline().decode("latin1")))
        header = file.read(int(sizes["HeaderLen"]) - file.tell()).decode("latin1")

    def listed(name: str) -> list[str]:
        found = re.search(rf"\s{name}= *(?:(\d+)|\{{.*?\}}) +(.*)", header)
        values = found[2].split()[: int(found[1] or len(data))] if found else []
        return list(map(unquote, values[: len(data)])) if len(values) >= len(data) else []

    names, gains = listed("ChannelNames"), list(map(_gain, listed("SourceChGain")))
    names = names if len(set(names)) == len(data) else raw.ch_names[: len(data)]
    data -= np.array(listed("SourceChOffset") or ["0"], dtype=float)[:, None]
    data *= np.array(gains or [1.0])[:, None]
    types = types_by_name(dict.fromkeys(names, "eeg"))
    run = continuous_run(str(path), data, types, rate, ["V"] * len(gains))

    width = data.shape[0] * np.dtype(sizes.get("DataFormat", "int16")).itemsize
    shape = (data.shape[1], width + int(sizes["StatevectorLen"]))
    vectors = np.memmap(path, np.uint8, "r", int(sizes["HeaderLen"]), shape)[:, width:]
    states = {name: _state(header, vectors, name) for name in (*CLASS_STATES, "StimulusType")}
    for name in CLASS_STATES:
        events, origins = marker_events(states[name], rate), {name: f"the state {name}"}
        events[name], shown = events.pop(MAIN), (events["onset"] * rate).round().astype(int)
        on, attended = states[name][shown] > 0, states["StimulusType"][shown] > 0
        if run.events[MAIN].isna().all() and events[name][on].nunique() > 1:
            speller = attended.any() and not attended[on].all()
            kinds = np.where(on, np.where(attended, "Target", "NonTarget"), "idle/0")
            events[MAIN] = kinds if speller else events[name]
            origins[MAIN] = "the state StimulusType" if speller else origins[name]
        if on.any():
            run.add_events(events, origins)
    return run


def _gain(text: str) -> float:
    """Return the volts to a unit of the converter. A bare number means microvolts."""
    number, unit = re.split(r"(?=(?:mu|[mun])?V$|$)", text, maxsplit=1)
    return float(number) * (unit_gain(unit.replace("mu", "u")) or 1e-6)


def _state(header: str, vectors: Array, name: str) -> Array:
    """Return a state's value at each sample, or zeros if the file has none of this name."""
    found = re.search(rf"(?m)^{name} (\d+) \S+ (\d+) (\d+)", header)
    if found is None:
        return np.zeros(len(vectors), dtype=int)
    n_bits, byte, bit = map(int, found.groups())
    own = vectors[:, byte : byte + (bit + n_bits + 7) // 8]
    bits = np.unpackbits(own, axis=1, bitorder="little")[:, bit : bit + n_bits]
    return np.asarray(bits @ 2 ** np.arange(bits.shape[1]))
