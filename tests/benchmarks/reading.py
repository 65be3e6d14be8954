"""Time and peak memory of reading long recordings, beside MNE's own way of cutting them."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from common import heading

sys.path.append(str(Path(__file__).parents[1]))
from recordings import stream, write_streams

# Minutes, channels, rate in Hz and trials of 3 s.
SIZES = {
    "an hour": (60, 64, 1000, 300),
    "usual trials": (15, 22, 250, 200),
    "ten times the trials": (150, 22, 250, 2000),
}
PRELUDE = """
import resource, sys, time
import mne
from mne_ensemble.datasets import open_dataset
from mne_ensemble.datasets._loading import SubjectLoader
mne.set_log_level("error")
path, start = sys.argv[1], time.perf_counter()
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
before = peak()
"""
WAYS = {
    "ours": """
dataset = open_dataset(path, interval=(0, 3))
SubjectLoader(dataset).load(dataset.subject_list[0], [[(None, None)], [(8, 32)]])
""",
    "MNE": """
raw = mne.io.read_raw(path, preload=True)
cut = lambda: mne.Epochs(raw, tmin=0, tmax=3, baseline=None).get_data()
wide = cut()
raw.filter(8, 32, method="iir")
narrow = cut()
""",
}
REPORT = 'print(f"{time.perf_counter() - start:.1f} s and {peak() - before:.2f} GB", end="")'


def write(path, minutes, n_channels, sfreq, n_trials):
    data = np.random.default_rng(0).standard_normal((n_channels, minutes * 60 * sfreq))
    raw = mne.io.RawArray(data * 1e-5, mne.create_info(n_channels, sfreq, "eeg"), verbose="error")
    onsets = np.linspace(1, 60 * minutes - 5, n_trials).round()
    raw.set_annotations(mne.Annotations(onsets, 3, ["left", "right"] * (n_trials // 2)))
    raw.export(path, overwrite=True, verbose="error")
    return data.nbytes / 2**30


def write_stamped(path, minutes):
    data = 10 * np.random.default_rng(0).standard_normal((minutes * 60 * 250, 8))
    count, names = np.arange(len(data)), [f"ch{k}" for k in range(8)]
    stamps = (count // 12 * 12 + 11) / 250 + count % 12 * 1e-5
    codes = np.where(count % 1000 == 100, 1 + count // 1000 % 2, 0)
    if path.suffix == ".csv":
        table = pd.DataFrame(data.round(3), columns=names).assign(time=stamps, marker=codes)
        table.to_csv(path, index=False)
    else:
        cues = stream("cues", "Markers", 0, stamps[codes > 0], codes[codes > 0, None])
        write_streams(path, stream("amp", "EEG", 250, stamps, data, names), cues)


if __name__ == "__main__":
    heading("Simulated EDF files, cut unfiltered and at 8-32 Hz")
    # A child inherits its parent's peak, so the files are written by another process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        for name, size in SIZES.items():
            path = Path(folder) / "long.edf"
            print(f"{name}, {writer.submit(write, path, *size).result():.2f} GB:", end="")
            for way, code in WAYS.items():
                command = [sys.executable, "-c", PRELUDE + code + REPORT, path]
                print(f"  {way} {subprocess.check_output(command, text=True)}", end="")
            print()
        heading("Simulated tables and XDF files of 8 channels at 250 Hz, stamped in packets")
        for name, minutes in product(("a.csv", "a.xdf"), (6, 60)):
            writer.submit(write_stamped, path := Path(folder) / name, minutes).result()
            command = [sys.executable, "-c", PRELUDE + WAYS["ours"] + REPORT, path]
            print(f"{name}, {minutes} minutes: {subprocess.check_output(command, text=True)}")
