"""A night's recording: which of its channels are EEG, and which file holds its hypnogram."""

import os
import re
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ..._core.electrodes import place_of

HYPNOGRAM = r"hypno|\bstag(e|es|ing)\b|sleep ?stage"
# Signals that only a sleep laboratory records.
OF_SLEEP = re.compile(
    rf"{HYPNOGRAM}|s[ap]o2|\bosat\b|flow|nasal|\bthor|chest|\babd|snor|\bchin|\bleg|"
    r"\bpos(ition)?\b|\bpulse\b|oximet|cannula|effort"
)
SERIES = 8  # numbered channels of one name, from which they are a cap's electrodes


def is_hypnogram(channel: str) -> bool:
    """Tell by its name whether a channel holds sleep stages."""
    return bool(re.search(HYPNOGRAM, channel.casefold().replace("_", " ")))


def other_signals(types: dict[str, str]) -> list[str]:
    """Return the channels of a polysomnogram that pass for EEG, but are named as no electrode."""

    def stem(name: str) -> str:
        return name.rstrip("0123456789")

    if not any(OF_SLEEP.search(name.casefold().replace("_", " ")) for name in types):
        return []
    eeg = [name for name, kind in types.items() if kind == "eeg"]
    series = Counter(map(stem, eeg))
    others = [
        name
        for name in eeg
        if "eeg" not in name.casefold() and place_of(name) is None and series[stem(name)] < SERIES
    ]
    if len(others) < len(eeg):
        return others
    return [name for name in eeg if OF_SLEEP.search(name.casefold().replace("_", " "))]


def only_annotations(path: Path) -> bool:
    """Tell whether a file is an EDF+ without any signal."""
    if path.suffix.casefold() != ".edf":
        return False
    with suppress(OSError, ValueError), path.open("rb") as file:
        n_signals = int(file.read(256)[252:])
        return n_signals > 0 and all(
            file.read(16).strip() == b"EDF Annotations" for _ in range(n_signals)
        )
    return False


def find_hypnogram(path: Path) -> Path | None:
    """Return the EDF of annotations beside a recording that has its name, but for a last word."""
    stem = path.stem.casefold()
    start = _without_last_word(stem)
    found = [
        path.with_name(name)
        for name in sorted(os.listdir(path.parent))
        if name.casefold().startswith(start)
        and _without_last_word(Path(name).stem.casefold()) in (stem, start)
        and only_annotations(path.with_name(name))
    ]
    exact = [other for other in found if other.stem.casefold().startswith(stem)]
    if len(found := exact or found) > 1:
        names = " and ".join(other.name for other in found[:2])
        raise ValueError(f"{path} has two hypnograms, {names}. Keep one of them beside it.")
    return found[0] if found else None


def _without_last_word(stem: str) -> str:
    """In Sleep-EDF the letter before that word goes too, since it names the scorer."""
    return stem[:7] if re.match(r"s[ct]\d{4}\w\w-", stem) else re.sub(r"[-_. ][a-z]+$", "", stem)


def edf_start(path: Path) -> datetime | None:
    """Return when an EDF or BDF file starts."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        return datetime.strptime(file.read(184)[168:].decode(), "%d.%m.%y%H.%M.%S")
    return None
