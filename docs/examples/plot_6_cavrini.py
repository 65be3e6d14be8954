"""
Not answering when unsure (Cavrini)
===================================

Cavrini et al. (2014) fuse classifiers by the Choquet integral, a mean in which each group of
members has a weight of its own, and let a P300 speller withhold a doubtful choice. On these
simulated flashes, the fewer it answers the less it errs.
"""

import numpy as np

from mne_ensemble import EnsembleClassifier
from mne_ensemble.datasets import SimulatedOddball
from mne_ensemble.decoding import MatrixSpeller
from mne_ensemble.evaluation import abstention_study
from mne_ensemble.report import plot_risk_coverage

dataset = SimulatedOddball(n_subjects=1, n_sessions=1, n_trials=420)
# Real data, which MOABB downloads: dataset = "BNCI2015_003"

study = abstention_study(dataset, "default", ["choquet", "default"], abstention_cost=0.3)
plot_risk_coverage(study.tables["risk_coverage"]).set_title("Single flashes (simulated)")

# %%
# A speller sums the flashes of each row and column. Codes 1 to 6 flash the columns, and 7 to 12
# the rows. A question mark is a character that it withholds.
SYMBOLS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
rng = np.random.default_rng(0)


def simulate(text, n_repetitions=8):
    codes = np.tile(np.arange(1, 13), (len(text), n_repetitions, 1))
    stimuli = rng.permuted(codes, axis=2).reshape(len(text), -1)
    row, column = np.divmod([[SYMBOLS.index(symbol)] for symbol in text], 6)
    is_target = ((stimuli == column + 1) | (stimuli == row + 7)).ravel()
    X = rng.normal(size=(is_target.size, 4, 50))
    X[is_target, :2] += 0.4 * np.exp(-(((np.arange(50) / 64 - 0.35) / 0.08) ** 2))
    return X, is_target, stimuli


X, y, stimuli = simulate("TRAINING")
X_test, _, test_stimuli = simulate("HELLO_WORLD")
ensemble = EnsembleClassifier(sfreq=64).fit(X, y)
scores = ensemble.member_scores(X_test)
for n_repetitions in (2, 4, 8):
    speller = MatrixSpeller(n_repetitions=n_repetitions, abstention_cost=0.3)
    speller.fit(ensemble.oof_scores_, stimuli, "TRAINING")
    spelled = speller.predict_or_abstain(scores, test_stimuli)
    print(f"{n_repetitions} repetitions: {''.join(spelled.filled('?'))}")
