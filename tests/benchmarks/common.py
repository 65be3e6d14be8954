"""What the benchmarks share: timing, memory, the real recordings and printing."""

import json
import os
import platform
import time
import tracemalloc
from pathlib import Path

import numpy as np

from mne_ensemble.datasets import open_dataset


def data_root():
    folder = os.environ.get("MNE_ENSEMBLE_DATA")
    if not folder:
        raise SystemExit("Set MNE_ENSEMBLE_DATA to the folder of the real recordings.")
    return Path(folder)


def real_datasets():
    described = json.loads((data_root() / "datasets.json").read_text())
    return {
        name: open_dataset(data_root() / name, **options) for name, options in described.items()
    }


def seconds(function, repeats=3):
    """Return the least wall time, which is the one that noise has touched least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(function):
    """Return the most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def eeg_like(n_trials, n_channels, n_times, n_classes):
    """Return simulated, mixed and autocorrelated epochs with a weak effect in every band."""
    rng, y = np.random.default_rng(0), np.arange(n_trials) % n_classes
    mixing, X = rng.normal(size=(n_channels, n_channels)), np.empty((n_trials, n_channels, n_times))
    for trial, label in enumerate(y):
        sources = rng.normal(size=(n_channels, n_times))
        sources[label % n_channels] *= 1.15
        X[trial] = mixing @ (sources + 0.1 * sources.cumsum(axis=1))
    return X, y


def heading(text):
    print(f"\n## {text} ({platform.machine()}, {os.cpu_count()} cores)\n", flush=True)


def verdict(what, figure, target, met):
    print(f"{what}: {figure} (target: {target}; {'met' if met else 'MISSED'})", flush=True)
