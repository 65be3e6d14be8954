"""What is known of devices and their programs: their names for things, and their columns."""

import re
from dataclasses import dataclass

from .polysomnogram import HYPNOGRAM, other_signals

# What a device says of itself, and what it derives from the EEG: never EEG, and never events.
STATUS = (
    r"\b(acc(el\w*)?|gyro?\w*|mag(netometer)?|mot|packet|package|counter|battery\w*|validation|"
    r"interpolated|(raw)?cq|eq|hsi|headbandon|quality|impedances?|resistance|rssi|pow|pm|"
    r"delta|theta|alpha|beta|gamma|not used|marker ?(index|type)|event (date|duration))[xyz]?\b"
)
# Most formats call every channel EEG, and only its name says otherwise. The first match counts.
NAMED_TYPES = {
    "stim": rf"{HYPNOGRAM}|trig|marker|\bstatus\b|\bsti(m|mulus)?\b|\bevents?\b",
    "eog": r"eog|\b[lr]oc\b",
    "ecg": r"\be[ck]g",
    "emg": r"emg",
    "misc": rf"{STATUS}|\b(aux|resp\w*|gsr|eda|ppg|optics|pleth|temp\w*|photo\w*|index|epoch|"
    r"other|analog|digital)[xyz]?\b",
}
STREAM_TYPES = {  # of LSL's streams and channels
    **{kind: kind for kind in ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg")},
    **dict.fromkeys(("", "exg"), "eeg"),
    **dict.fromkeys(
        ("stim", "trigger", "triggers", "trg", "marker", "markers", "events", "annotations"), "stim"
    ),
}

# The columns of tables.
CLOCK = re.compile(r"(?i)time|^t$|^sec(ond)?s?$|date")
COUNTER = re.compile(r"(?i)counter|sample.?index|pack(et|age)")
MARKER = re.compile(
    r"(?i)marker|trig|event|stim|label|class|condition|annotation|target|^y$|^elements$"
)
ELECTRODE = re.compile(r"(?i)^(eeg|exg|raw_)|^ch\D*\d+$")  # besides those of the 10-05 system
RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)?\W+(?:eeg_)?|time:)(\d+(?:\.\d+)?)")
EVENT_TIMES = {"event_id": "event_date"}  # OpenViBE writes an event into the row of its block

PREFIXES = {"": 0, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9, "nano": -9}


@dataclass(frozen=True)
class Layout:
    """The columns of a file that has no header.

    ``cells`` is a pattern for a row, with a letter a cell: ``n`` for a number, ``u`` for a Unix
    time and ``t`` for a time of day. Columns that are neither ``first`` nor ``last`` are no EEG.
    """

    device: str
    cells: str
    first: tuple[str, ...]
    last: tuple[str, ...] = ()
    preamble: str = ""


def _exg(n_channels: int) -> tuple[str, ...]:
    return ("Sample Index", *(f"EXG Channel {k}" for k in range(n_channels)))


LAYOUTS = (
    *(
        Layout("the OpenBCI GUI", f"n{{{n + 1},{n + 6}}}t?u?", _exg(n), preamble="OpenBCI")
        for n in (16, 8, 4)
    ),
    Layout("BrainFlow's Cyton", "n{22}un", _exg(8), ("Marker",)),
    Layout("BrainFlow's Cyton with Daisy", "n{30}un", _exg(16), ("Marker",)),
    Layout("BrainFlow's Ganglion", "n{13}un", _exg(4), ("Marker",)),
    Layout("BrainFlow's FreeEEG32", "n{33}un", _exg(32), ("Marker",)),
    Layout("BrainFlow's Muse", "n{5,6}un", ("Package", "TP9", "AF7", "AF8", "TP10"), ("Marker",)),
    Layout(
        "BrainFlow's Unicorn",
        "n{17}un",
        ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
        ("Marker",),
    ),
)


def name_columns(row: list[str], preamble: str) -> tuple[str, list[str]] | None:
    """Return the device that writes such a row without a header, and the names of its columns."""
    cells = "".join(map(_kind_of_cell, row))
    for layout in LAYOUTS:
        if layout.preamble in preamble and re.fullmatch(layout.cells, cells):
            between = range(len(layout.first), len(row) - len(layout.last))
            clocks = {"u": "Timestamp", "t": "Time of day"}
            others = [clocks.get(cells[k], f"Other {k}") for k in between]
            return layout.device, [*layout.first, *others, *layout.last]
    return None


def _kind_of_cell(cell: str) -> str:
    if re.fullmatch(r"[12](\d{9}|\d{12})([.,]\d*)?|[12][.,]\d+[eE]\+?(0?9|12)", cell):
        return "u"
    return "t" if ":" in cell else "n"


def words_of(name: str) -> str:
    """Reduce a channel's name to the words that the patterns look for."""
    return " ".join(re.findall("[a-z]+", name.casefold().replace("spo2", "pleth")))


def types_by_name(types: dict[str, str]) -> dict[str, str]:
    """Correct the types of those "EEG" channels that are named as something else."""

    def by_name(name: str) -> str:
        words = words_of(name)
        return next((k for k, pattern in NAMED_TYPES.items() if re.search(pattern, words)), "eeg")

    types = {name: by_name(name) if kind == "eeg" else kind for name, kind in types.items()}
    return {**types, **dict.fromkeys(other_signals(types), "misc")}


def stream_channels(labels: list[str | None], kinds: list[str | None]) -> dict[str, str]:
    """Return the type of each channel of an LSL stream. One with no label has its number."""
    names = [
        label if label and labels.count(label) == 1 else str(k) for k, label in enumerate(labels)
    ]
    names = names if len(set(names)) == len(names) else list(map(str, range(len(names))))
    types = [STREAM_TYPES.get((kind or "").casefold(), "misc") for kind in kinds]
    return types_by_name(dict(zip(names, types, strict=True)))


def unit_gain(unit: str | None) -> float | None:
    """Return what brings a unit to volts, if it is known. mne-lsl writes its power of ten."""
    text = (unit or "").strip(" []()").casefold()
    if re.fullmatch(r"-?\d{1,2}", text):
        return 10.0 ** int(text)
    found = re.fullmatch(r"(.*?) ?v(olts?)?", text)
    return 10.0 ** PREFIXES[found[1]] if found and found[1] in PREFIXES else None
