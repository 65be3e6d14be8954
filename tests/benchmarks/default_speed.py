"""The default ensemble's time and memory beside stock pipelines, on simulated epochs."""

from common import eeg_like, heading, peak_bytes, seconds, verdict
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.ensemble import StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_limits

from mne_ensemble import EnsembleClassifier, evaluate
from mne_ensemble.datasets import SimulatedImagery

BANDS = [
    (1, 4),
    (4, 8),
    (8, 12),
    (12, 16),
    (16, 20),
    (20, 26),
    (26, 34),
    (34, 45),
    (8, 30),
    (1, 45),
]


def stock(*first):
    return make_pipeline(*first, Covariances(), TangentSpace(), LogisticRegression(max_iter=1000))


def band_pass(X, band):
    return sosfiltfilt(butter(4, band, "bandpass", fs=250, output="sos"), X)


def against_peers():
    heading("288 x 22 x 751, four classes, one thread")
    X, y = eeg_like(288, 22, 751, 4)
    ensemble, single = EnsembleClassifier(sfreq=250), stock()
    stack = StackingClassifier(
        [(str(b), stock(FunctionTransformer(band_pass, kw_args={"band": b}))) for b in BANDS]
    )
    ours, theirs = (seconds(lambda m=model: m.fit(X, y), 5) for model in (ensemble, single))
    stacked = seconds(lambda: stack.fit(X, y), 1)
    ratio = ours / theirs
    verdict(
        "Fit against one pipeline", f"{ours:.2f} s / {theirs:.2f} s = {ratio:.1f}", "4", ratio <= 4
    )
    verdict("  the same, against the goal", f"{ratio:.1f}", "1.5", ratio <= 1.5)
    verdict(
        "Fit against the stack",
        f"{stacked:.1f} s, {stacked / ours:.0f} times slower",
        "30",
        stacked >= 30 * ours,
    )
    one, every, slow = (
        1e3 * seconds(lambda f=f: f(X[:1]), 30)
        for f in (ensemble.predict, ensemble.member_scores, stack.predict)
    )
    figure = f"{one:.1f} ms ({every:.1f} with every member) against the stack's {slow:.1f} ms"
    verdict("Predicting one trial", figure, "a quarter", every <= slow / 4)

    memory = peak_bytes(lambda: ensemble.fit(X, y))
    X, y = eeg_like(2880, 22, 751, 4)
    growth = (
        seconds(lambda: ensemble.fit(X, y), 2) / ours,
        peak_bytes(lambda: ensemble.fit(X, y)) / memory,
    )
    verdict(
        "Ten times the trials",
        "time x {:.1f}, memory x {:.1f}".format(*growth),
        "12",
        max(growth) <= 12,
    )


def large_inputs():
    heading("Large inputs, one thread")
    for shape in [(20_000, 32, 200, 2), (300, 128, 1000, 4)]:
        X, y = eeg_like(*shape)
        peaks, ensemble = [], EnsembleClassifier(sfreq=250)
        time = seconds(lambda: peaks.append(peak_bytes(lambda: ensemble.fit(X, y))), 1)
        used, allowed = (X.nbytes + peaks[0]) / 1e9, 4 * X.nbytes / 1e9 + 1
        verdict(
            f"{X.shape}",
            f"{used:.1f} GB with the input, {time:.0f} s",
            f"{allowed:.1f} GB",
            used <= allowed,
        )


def two_jobs():
    heading("An evaluation of 12 simulated subjects")
    dataset = SimulatedImagery(12, 2, 160)
    serial, parallel = (seconds(lambda n=n: evaluate(dataset, n_jobs=n), 1) for n in (1, 2))
    figure = f"{serial:.0f} s / {parallel:.0f} s = {serial / parallel:.2f}, start-up included"
    verdict("Two jobs against one", figure, "1.5", serial >= 1.5 * parallel)


def main():
    with threadpool_limits(1):
        against_peers()
        large_inputs()
    two_jobs()


if __name__ == "__main__":
    main()
