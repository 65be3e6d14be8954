"""The pauses of a discontinuous EDF+ or BDF+ file, which MNE reads as if there were none."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._core.types import Array
from .._timing import without_gaps

# An onset, perhaps a duration, and texts. Each record begins with one that holds its own start.
ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


def close_pauses(raw: Any, path: Path) -> Array:
    """Move a Raw's annotations to their samples. Return each gap's sample and length, (gaps, 2)."""
    records, duration = _annotation_records(path)
    sfreq = raw.info["sfreq"]
    if not records or round(len(records) * duration * sfreq) != raw.n_times:
        return np.empty((0, 2))
    entries = [ANNOTATION.findall(record) for record in records]
    if not all(entries):
        raise ValueError(
            f"{path} is discontinuous, and record {entries.index([]) + 1} does not say when it "
            "starts. Export it again."
        )
    starts = np.array([float(own[0][0]) for own in entries])
    lost = np.diff(starts) - duration
    if (lost < -duration / 2).any():
        raise ValueError(f"{path} has records that overlap in time. Export it again.")
    paused = np.flatnonzero(lost > 0.5 / sfreq)
    gaps = np.column_stack([np.round((paused + 1) * duration * sfreq) - 1, lost[paused]])
    notes = [
        (float(onset) - starts[0], float(length or 0), _text(text))
        for own in entries
        for onset, length, texts in own
        for text in filter(None, texts.split(b"\x14"))
    ]
    if len(gaps) and notes:
        onsets, lengths, texts = zip(*notes, strict=True)
        first, last = (without_gaps(t, gaps, sfreq) for t in (onsets, np.add(onsets, lengths)))
        raw.set_annotations(mne.Annotations(first, last - first, texts))
    return gaps


def _annotation_records(path: Path) -> tuple[list[bytes], float]:
    """Return each record's annotations and a record's seconds, unless the file is continuous."""
    with path.open("rb") as file:
        head = file.read(256)
        if head[192:197] not in (b"EDF+D", b"BDF+D"):
            return [], 0.0
        n_signals = int(head[252:])
        fields = file.read(256 * n_signals)
    width = 3 if head[0] == 255 else 2
    counts = [int(fields[216 * n_signals + 8 * k :][:8]) for k in range(n_signals)]
    edges = np.cumsum([0, *counts]) * width
    own = [k for k in range(n_signals) if fields[16 * k + 4 : 16 * k + 15] == b"Annotations"]
    if not own:
        return [], 0.0
    content = np.memmap(path, np.uint8, "r", offset=256 * (n_signals + 1))
    records = content[: len(content) // edges[-1] * edges[-1]].reshape(-1, edges[-1])
    notes = np.hstack([records[:, edges[k] : edges[k + 1]] for k in own])
    return [row.tobytes() for row in notes], float(head[244:252])


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin1")
