"""Time and memory at the sizes of real studies.

    python scale.py [large] [jobs] [sources] [subjects] [hundred]

All signals are simulated, but for ``subjects``, which reads imagery-64.
"""

import resource
import sys
import time

import mne
import numpy as np
from common import data_root, eeg_like, heading, peak_bytes, seconds, verdict
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from mne_ensemble import EnsembleClassifier, TransferEnsemble, evaluate
from mne_ensemble.datasets import SimulatedImagery


class DenseImagery(SimulatedImagery):
    """The same simulation, spread over 64 channels that each have noise of their own."""

    def _session(self, subject, session):
        raw, rng = super()._session(subject, session), np.random.default_rng([subject, session])
        signals = np.random.default_rng(0).dirichlet(np.full(10, 0.2), 64) @ raw.get_data()
        info = mne.create_info(64, raw.info["sfreq"], "eeg")
        dense = mne.io.RawArray(signals + rng.normal(0, 2e-6, signals.shape), info, verbose=False)
        return dense.set_annotations(raw.annotations, verbose=False)


def oddball(n_trials, n_channels=64):
    rng, y = np.random.default_rng(0), (np.arange(n_trials) % 6 == 0).astype(int)
    X = rng.normal(size=(n_trials, n_channels, 103))
    X[y == 1, :4] += 0.2 * np.exp(-(((np.arange(103) - 40) / 8) ** 2))
    return rng.normal(size=(n_channels, n_channels)) @ X, y


def specialist(X, y, band, sfreq, covariances):
    filtered = sosfiltfilt(butter(4, band, "bandpass", fs=sfreq, output="sos"), X)
    steps = covariances, TangentSpace(), LogisticRegression(max_iter=1000)
    return make_pipeline(*steps).fit(filtered, y)


def side_by_side(what, ours, theirs):
    times, peaks = [seconds(f, 1) for f in (ours, theirs)], map(peak_bytes, (ours, theirs))
    figure = "{:.1f} s, {:.2f} GB; the specialist {:.1f} s, {:.2f} GB".format(
        *np.column_stack([times, np.array(list(peaks)) / 1e9]).ravel()
    )
    verdict(what, figure, "twice its time", times[0] <= 2 * times[1])


def one_trial(model, X, limit):
    latency = 1e3 * seconds(lambda: model.predict(X[:1]), 30)
    verdict("  one trial", f"{latency:.1f} ms", f"{limit} ms", latency <= limit)


def large():
    heading("One fit, one thread")
    xdawn = XdawnCovariances(4, estimator="lwf", xdawn_estimator="scm")
    cases = [(oddball(n), 128, (1, 24), xdawn) for n in (324, 3240)]
    cases += [(eeg_like(n, 22, 751, 4), 250, (8, 32), Covariances("oas")) for n in (288, 2880)]
    for (X, y), sfreq, band, covariances in cases:
        model = EnsembleClassifier(sfreq=sfreq)
        side_by_side(
            X.shape,
            lambda m=model, X=X, y=y: m.fit(X, y),
            lambda a=(X, y, band, sfreq, covariances): specialist(*a),
        )
        one_trial(model, X, 10)


def jobs():
    heading("Two jobs against one")
    for (X, y), sfreq in [(oddball(3240), 128), (eeg_like(1000, 64, 480, 2), 160)]:
        models = [EnsembleClassifier(sfreq=sfreq, n_jobs=n) for n in (1, 2)]
        one, two = (seconds(lambda m=m, X=X, y=y: m.fit(X, y), 2) for m in models)
        verdict(X.shape, f"{one:.1f} s / {two:.1f} s = {one / two:.2f}", "1.6", one >= 1.6 * two)


def sources():
    heading("TransferEnsemble on sources of 45 x 64 x 480, one thread")
    X, y = eeg_like(54 * 45, 64, 480, 2)
    subjects, times = np.arange(len(y)) // 45, []
    for n in (18 * 45, 54 * 45):
        model = TransferEnsemble(sfreq=160)
        times.append(seconds(lambda m=model, n=n: m.fit(X[:n], y[:n], subjects[:n]), 1))
    figure = "{:.1f} s to {:.1f} s: {:.1f} times".format(*times, times[1] / times[0])
    verdict("From 18 to 54 sources", figure, "3.6", times[1] <= 3.6 * times[0])
    one_trial(model, X, 15)


def subjects():
    heading("Leaving each of imagery-64's 24 subjects out, one thread")
    path = data_root() / "trials" / "imagery-64.npz"
    file = dict(np.load(path))
    own = file["subject"] != file["subject"][0]
    X, model = file["X"][own] * file["unit"].astype(float), TransferEnsemble(sfreq=160)
    fit = seconds(lambda: model.fit(X, file["y"][own], file["subject"][own]), 1)
    whole = seconds(lambda: evaluate(path, "cross-subject", baselines=False), 1)
    figure = f"{whole:.0f} s, the time of {whole / fit:.1f} fits"
    verdict("evaluate", figure, "4", whole <= 4 * fit)


def hundred():
    heading("Leaving each subject out: 45 trials of 64 channels each, one thread")
    for n_subjects in (10, 100):
        start = time.perf_counter()
        dataset = DenseImagery(n_subjects, 1, 45)
        evaluate(dataset, "cross-subject", baselines=False)
        minutes = (time.perf_counter() - start) / 60
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # kB, on Linux
        figure = f"{minutes:.1f} min, {peak:.1f} GB"
        verdict(f"{n_subjects} subjects", figure, "20 min, 6 GB", minutes < 20 and peak < 6)


if __name__ == "__main__":
    parts = [large, jobs, sources, subjects, hundred]
    with threadpool_limits(1):
        for part in parts:
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
