"""Spell with a P300 matrix, and withhold the characters that are in doubt."""

import numpy as np

from mne_ensemble import EnsembleClassifier
from mne_ensemble.decoding import MatrixSpeller

SYMBOLS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
rng = np.random.default_rng(0)


def record(text, n_repetitions=8):
    """Simulate a run. Codes 1 to 6 flash the columns, and 7 to 12 the rows."""
    codes = np.tile(np.arange(1, 13), (len(text), n_repetitions, 1))
    stimuli = rng.permuted(codes, axis=2).reshape(len(text), -1)
    row, column = np.divmod([[SYMBOLS.index(symbol)] for symbol in text], 6)
    is_target = ((stimuli == column + 1) | (stimuli == row + 7)).ravel()
    X = rng.normal(size=(is_target.size, 4, 50))
    X[is_target, :2] += 0.4 * np.exp(-(((np.arange(50) / 64 - 0.35) / 0.08) ** 2))
    return X, is_target, stimuli


X, y, stimuli = record("TRAINING")
X_test, _, test_stimuli = record("HELLO_WORLD")
ensemble = EnsembleClassifier(sfreq=64).fit(X, y)
scores = ensemble.member_scores(X_test)

print("Simulated spelling of HELLO_WORLD")
for n_repetitions in (2, 4, 8):
    speller = MatrixSpeller(n_repetitions=n_repetitions, abstention_cost=0.3)
    speller.fit(ensemble.oof_scores_, stimuli, "TRAINING")
    spelled = speller.predict_or_abstain(scores, test_stimuli)
    print(f"{n_repetitions} repetitions: {''.join(spelled.filled('?'))}")
