"""Our MiniRocket against aeon's, which must be installed: the features, the score and the time."""

import time

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket as Reference
from common import data_root, heading

from mne_ensemble.classifiers import LeaveOneOutRidge
from mne_ensemble.features import MiniRocket


def largest_difference(X):
    """Give ours the reference's dilations and biases. It lists each kernel's biases in a row."""
    X = X + np.random.default_rng(0).normal(0, 0.1 * X.std(), X.shape)  # which breaks the ties
    X = (X - X.mean(axis=2, keepdims=True)).astype(np.float32)
    reference, ours = Reference(756, random_state=0).fit(X), MiniRocket(756).fit(X)
    *_, dilations, counts, biases = reference.parameters
    edges = 84 * np.cumsum(counts)[:-1]
    ours.dilations_ = dilations
    ours.biases_ = [part.reshape(84, -1).T for part in np.split(biases, edges)]
    parts = np.split(reference.transform(X), edges, axis=1)
    expected = np.hstack([p.reshape(len(X), 84, -1).mT.reshape(len(X), -1) for p in parts])
    return np.abs(ours.transform(X) - expected).max()


if __name__ == "__main__":
    for name in ("power-seizure", "slow-cortical"):
        file = np.load(data_root() / "trials" / f"{name}.npz")
        X, y = file["X"].astype(np.float32), np.unique(file["y"], return_inverse=True)[1]
        X -= X.mean(axis=2, keepdims=True)
        heading(f"{name}: leave-one-out accuracy, %")
        print(f"The features differ by at most {largest_difference(X[:20, :1, :500]):.4f}")
        for label, feature in {
            "ours": MiniRocket(),
            "aeon": Reference(3024, random_state=0),
        }.items():
            feature.fit_transform(X[:2])  # aeon compiles on its first call
            start, table = time.process_time(), feature.fit_transform(X)
            took = time.process_time() - start
            held_out = LeaveOneOutRidge(standardize=True).fit_leave_one_out(table, y)
            print(f"{label}: {100 * np.mean(held_out.argmax(axis=1) == y):.1f} in {took:.1f} s")
