"""Time Karch's bank beside the same members from scikit-learn, and measure CONCAT's memory."""

import warnings

import numpy as np
from common import eeg_like, heading, peak_bytes, real_datasets, seconds, verdict
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mne_ensemble import EnsembleClassifier, Member, create
from mne_ensemble._core.signals import Signals
from mne_ensemble._core.trials import Trials
from mne_ensemble.classifiers._svm import KARCH_CS
from mne_ensemble.datasets._loading import SubjectLoader
from mne_ensemble.evaluation.studies._combiners.study import concat_logits


def side_by_side(X, y):
    """One search of the peer is timed. A fit needs eleven: ten folds, and the refit."""
    warnings.filterwarnings("ignore", "Solver terminated early")
    totals = np.zeros(2)
    for member in create("bank", "karch"):
        if member.name in ("alpha PE3", "con LM", "beta RM", "delta GM"):
            feature = create("feature", member.feature)
            table = feature.prepare(Signals(X, 250.0).segment(member.band)).reshape(len(X), -1)
            # Uncapped, libsvm does not end at the largest C.
            svm = SVC(kernel="linear", max_iter=1_000_000)
            search = GridSearchCV(
                svm, {"C": KARCH_CS}, cv=StratifiedKFold(10), scoring="balanced_accuracy"
            )
            peer, ours = (
                make_pipeline(StandardScaler(), search),
                EnsembleClassifier([member], "dswmv", 250),
            )
            times = seconds(lambda: ours.fit(X, y)), 11 * seconds(lambda: peer.fit(table, y), 1)
            print(f"{member.name}: {times[0]:.2f} s against {times[1]:.0f} s")
            totals += times
    verdict("Speed-up", f"{totals[1] / totals[0]:.0f} times", "100", totals[1] >= 100 * totals[0])


def main():
    dataset = real_datasets()["imagery-2b"]
    (recording,) = SubjectLoader(dataset).load("1", [[(1, 45)]])
    recording = recording.take(next(recording.sessions())[1])
    heading("Four members on one session of imagery-2b, one thread")
    side_by_side(recording.X, recording.y)

    heading("All 49 members")
    for (X, y), aim in [((recording.X, recording.y), 15), (eeg_like(288, 22, 751, 4), 60)]:
        one, two = (
            seconds(lambda n=n: EnsembleClassifier("karch", "dswmv", 250, n_jobs=n).fit(X, y), 1)
            for n in (1, 2)
        )
        verdict(
            f"{X.shape}", f"{one:.1f} s with one job, {two:.1f} s with two", f"{aim} s", two <= aim
        )

    heading("CONCAT on 600 trials of 72,000 features")
    X, y = eeg_like(600, 72, 1000, 2)
    bank = EnsembleClassifier([Member(feature="raw", classifier="ridge")]).fit(X, y)
    train = Trials(X, 250.0, y=y)
    used = (X.nbytes + peak_bytes(lambda: concat_logits(bank, train, X[:60]))) / 1e9
    verdict("Peak memory, with the input", f"{used:.2f} GB", "2 GB", used < 2)


if __name__ == "__main__":
    main()
