"""One simulated recording with a planted truth, and the ways in which people save it."""

import struct

import mne
import numpy as np
import pandas as pd

from mne_ensemble.datasets import open_dataset
from mne_ensemble.datasets._loading import SubjectLoader

SFREQ, NAMES = 100.0, ["C3", "C4", "Cz", "Pz"]
ONSETS = 2.0 + 2 * np.arange(30)


def recording(seed=0, sfreq=SFREQ):
    """Return a Raw in which the class puts a 10 Hz rhythm on C3 or C4 for 1 s, and the labels."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.array(["left", "right"] * 15))
    data, times = rng.normal(size=(4, int(64 * sfreq))), np.arange(int(sfreq)) / sfreq
    for onset, label in zip(ONSETS, y, strict=True):
        span = slice(round(onset * sfreq), round((onset + 1) * sfreq))
        data[int(label == "right"), span] += 2 * np.sin(2 * np.pi * (10 * times + rng.random()))
    raw = mne.io.RawArray(data * 1e-5, mne.create_info(NAMES, sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(ONSETS, 1.0, y)), y


def trials_of(raw):
    """Cut the trials by hand, in microvolts."""
    data = raw.get_data(NAMES) * 1e6
    return np.array([data[:, start : start + 101] for start in (ONSETS * SFREQ).astype(int)])


def codes_of(y, hold=1):
    """Return a stimulus channel, with 1 for left and 2 for right."""
    codes = np.zeros(int(64 * SFREQ))
    for onset, label in zip(ONSETS, y, strict=True):
        codes[int(onset * SFREQ) : int(onset * SFREQ) + hold] = 1 + (label == "right")
    return codes


def with_stim(raw, y):
    stim = mne.io.RawArray([codes_of(y)], mne.create_info(["STI"], SFREQ, "stim"), verbose="error")
    return raw.copy().set_annotations(None).add_channels([stim])


def as_table(raw, y, hold=1):
    table = pd.DataFrame(raw.get_data().T * 1e6, columns=NAMES).round(4)
    return table.assign(timestamps=1.7e9 + raw.times, Marker=codes_of(y, hold).astype(int))


def write_bids(root, raw, y, name="sub-01_task-move", suffix="eeg.vhdr"):
    """Write one run, and return the paths of its events and channels."""
    folder = root / name.partition("_")[0] / suffix.partition(".")[0]
    folder.mkdir(parents=True, exist_ok=True)
    bare, path = raw.copy().set_annotations(None), folder / f"{name}_{suffix}"
    (bare.save if suffix.endswith("fif") else bare.export)(path, verbose="error")
    events, channels = folder / f"{name}_events.tsv", folder / f"{name}_channels.tsv"
    table = pd.DataFrame({"onset": ONSETS, "duration": 1.0, "trial_type": y})
    table.to_csv(events, sep="\t", index=False)
    if suffix.startswith("eeg"):
        table = pd.DataFrame({"name": raw.ch_names, "type": "EEG", "status": "good"})
        table.to_csv(channels, sep="\t", index=False)
    return events, channels


def write_xdf(path, raw, y, rate_error=1e-5):
    """Write EEG on a clock that drifts, and markers."""
    clock = np.poly1d([1 + rate_error, 50])
    signal = stream("amp", "EEG", SFREQ, clock(raw.times), raw.get_data().T * 1e6, raw.ch_names)
    write_streams(path, signal, stream("cues", "Markers", 0, clock(ONSETS), y[:, None]))


def stream(name, kind, rate, stamps, rows, labels=(), unit=""):
    """Return an XDF stream's header and samples."""
    text = rows.dtype.kind == "U"
    channels = "".join(f"<channel><label>{n}</label><unit>{unit}</unit></channel>" for n in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{rows.shape[1]}"
        f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>"
        f"{'string' if text else 'float32'}</channel_format><desc><channels>{channels}</channels>"
        "</desc></info>"
    )
    values = (
        bytes([1, len(row[0])]) + row[0].encode() if text else row.astype("<f4").tobytes()
        for row in rows
    )
    stamped = (struct.pack("<Bd", 8, t) + v for t, v in zip(stamps, values, strict=True))
    return header.encode(), struct.pack("<BI", 4, len(rows)) + b"".join(stamped)


def write_streams(path, *streams):
    """Write XDF's chunks by hand."""
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (header, samples) in enumerate(streams, 1):
        chunks += [
            (2, struct.pack("<I", number) + header),
            (3, struct.pack("<I", number) + samples),
        ]
    parts = (struct.pack("<BQH", 8, len(content) + 2, tag) + content for tag, content in chunks)
    path.write_bytes(b"XDF:" + b"".join(parts))


def load(data, band=(None, None), **options):
    dataset = open_dataset(data, **options)
    return SubjectLoader(dataset).load(dataset.subject_list[0], [[band]])[0]
