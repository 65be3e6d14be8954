"""Store samples of a format from simulated data: ``python make_samples.py format-N``.

Run it once, when a format is introduced. The samples of earlier formats are never made again.
"""

import pickle
import shutil
import sys
from pathlib import Path

import numpy as np

from mne_ensemble import ActiveLearner, EnsembleClassifier, Member, TransferEnsemble, evaluate
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import abstention_study

folder = Path(__file__).parent / sys.argv[1]
folder.mkdir()
X, y = np.random.default_rng(0).normal(size=(36, 2, 64)), np.array(["left", "right"] * 18)
X[::2, 0] *= 1.3
members = [
    Member((8, 30), None, "csp", "lrlda"),
    Member((8, 30), None, "entropy", "svm"),
    Member((1, 8), None, "means", "swlda"),
]
small = EnsembleClassifier(members, sfreq=64, abstention_cost=0.3).fit(X, y)
models = {
    "ensemble": EnsembleClassifier(sfreq=64).fit(X, y),
    "transfer": TransferEnsemble("war", "arimle", 64).fit(X, y, subjects=np.arange(36) // 12),
    "active": ActiveLearner(EnsembleClassifier(members[:1], sfreq=64)).fit(X[:10], y[:10]),
    **{name: small.with_combiner(name) for name in ("dswmv", "choquet", "lsml")},
}
for name, model in models.items():
    sample = model, X[:4], model.predict_proba(X[:4])
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(sample, protocol=4))

data = SimulatedImagery(2, 1, 20)
pipelines = {"Ensemble": EnsembleClassifier(members)}
evaluate(data, pipelines=pipelines, out=folder / "evaluate")
abstention_study(data, members[:2], ["choquet"], subjects=[1], out=folder / "abstention")
shutil.rmtree(folder / "abstention" / "subjects")
