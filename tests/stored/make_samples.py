"""Store samples of a format from simulated data: ``python make_samples.py format-N [PART ...]``.

Run it with the code that writes that format. A sample that exists is never made again.
A part's pickle maps each name to an object, a method, its arguments and what it returned.
"""

import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

sys.path.insert(0, str(Path(__file__).parents[1]))

from helpers import SimulatedSpeller, as_epochs, member_scores, trials, voters

from mne_ensemble import (
    ActiveLearner,
    EnsembleClassifier,
    Member,
    TransferEnsemble,
    available,
    create,
    evaluate,
)
from mne_ensemble.combiners import AbstainingCombiner, Predictions
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball
from mne_ensemble.decoding import MatrixSpeller
from mne_ensemble.evaluation import (
    abstention_study,
    active_study,
    combiner_study,
    transfer_study,
)
from mne_ensemble.features import LogBandPower

SFREQ = 160.0
X, CODES = trials(24, n_channels=2, n_times=48, sfreq=SFREQ, effect=0.7)
Y = np.array(["left", "right"])[CODES]
TABLE = np.log(X.var(axis=2))
MEMBERS = [
    Member((8, 30), None, "csp", "lrlda"),
    Member((1, 12), (0.05, 0.25), "means", "ridge"),
]


def call(model, method, *arguments):
    return model, method, arguments, np.asarray(getattr(model, method)(*arguments))


def features():
    for name in available("feature"):
        feature = create("feature", name)
        if "sfreq" in feature.get_params():
            feature.set_params(sfreq=SFREQ)
        yield name, call(feature.fit(X, Y), "transform", X[:2])


def classifiers():
    for name in available("classifier"):
        model = create("classifier", name)
        data = X if hasattr(model, "steps") else TABLE
        yield name, call(model.fit(data, Y), "predict_proba", data[:4])


def blocs():
    """Nine voters in three blocs, each of which sees the class through a hidden bit."""
    hidden, y = voters([0.85, 0.8, 0.75], n=600)
    flips = np.random.default_rng(1).random((600, 9)) < 0.1
    return hidden.repeat(3, axis=1) ^ flips, y


def accuracies():
    for name in available("accuracy"):
        model = create("accuracy", name).fit(blocs()[0])
        yield name, call(model, "__getattribute__", "accuracy_")


def combiners():
    scores, y = member_scores([2, 1.5, 1.5, 1], n=100)
    for name in available("combiner"):
        model = create("combiner", name).fit(scores, y)
        assert np.ptp(getattr(model, "accuracy_", [0, 1])) > 0, "it fell back to the majority"
        yield name, call(model, "predict_proba", scores[:4])
    votes = blocs()[0]
    latent = create("combiner", "lsml").fit(votes)
    assert latent._model._blocs
    yield "lsml on blocs", call(latent, "predict_proba", votes[:20])
    careful = AbstainingCombiner("dswmv", 0.2).fit(scores, y)
    yield "abstaining", call(careful, "predict_proba", scores[:4])
    yield "predictions", call(Predictions.read(scores[:4]), "confusion_counts", y[:4])


def strategies():
    for name in available("query"):
        learner = ActiveLearner("lrlda", create("query", name)).fit(TABLE[:10], Y[:10])
        yield name, call(learner, "query", TABLE, 4)


def banks():
    for name in available("bank"):
        yield (
            name,
            call(EnsembleClassifier(name, sfreq=SFREQ, cv=2).fit(X, Y), "predict_proba", X[:2]),
        )


def estimators():
    subjects, matrices = np.arange(24) // 8, X @ X.mT
    epochs = as_epochs(X, CODES, SFREQ, tmin=-0.1).set_montage("easycap-M1")
    whole = make_pipeline(LogBandPower(), LogisticRegression())
    pairs = [("refitted", whole), ("frozen", FrozenEstimator(whole.fit(X, Y)))]
    new, new_codes = trials(40, n_channels=2, n_times=48, sfreq=SFREQ, effect=0.7, seed=1)
    target = {"X_target_labeled": new, "y_target_labeled": np.array(["left", "right"])[new_codes]}
    models = {
        "on Epochs with a baseline": (EnsembleClassifier().fit(epochs, Y), X),
        "on covariances": (EnsembleClassifier().fit(matrices, Y), matrices),
        "on a table": (EnsembleClassifier().fit(TABLE, Y), TABLE),
        "of whole estimators": (EnsembleClassifier(pairs).fit(X, Y), X),
        "transfer with labels": (
            TransferEnsemble(MEMBERS, sfreq=SFREQ).fit(X, Y, subjects, **target),
            X,
        ),
        "active transfer": (
            ActiveLearner(TransferEnsemble()).fit(
                TABLE, Y, subjects=subjects, X_target_unlabeled=TABLE
            ),
            TABLE,
        ),
        "active chen": (ActiveLearner().fit(matrices, Y), matrices),
    }
    for name, (model, data) in models.items():
        yield name, call(model, "predict_proba", data[:2])
    transfer = TransferEnsemble(sfreq=SFREQ, min_batch=6).fit(X, Y, subjects // 2)
    yield "transfer, aligning the batch", call(transfer, "predict_proba", new[:6])

    learner = ActiveLearner(EnsembleClassifier(sfreq=SFREQ)).fit(X[:12], Y[:12])
    taught = pickle.loads(pickle.dumps(learner)).teach(X[12:16], Y[12:16])
    yield "to be taught", (learner, "teach", (X[12:16], Y[12:16]), taught.predict_proba(X[12:16]))

    stimuli = np.tile(np.arange(1, 13), (3, 1))
    odds = np.random.default_rng(0).normal(size=36) + 3 * np.isin(stimuli, [1, 7]).ravel()
    yield "speller", call(MatrixSpeller("mean").fit(odds, stimuli, "AAA"), "predict", odds, stimuli)


def studies(folder):
    imagery, oddball = SimulatedImagery(2, 1, 24), SimulatedOddball(3, 1, 36)
    runs = {
        "evaluate": lambda out: evaluate(
            imagery, pipelines={"Ensemble": EnsembleClassifier(MEMBERS)}, out=out
        ),
        "combiners": lambda out: combiner_study(
            imagery, MEMBERS, ["default", "dswmv"], n_folds=2, out=out
        ),
        "transfer": lambda out: transfer_study(
            oddball,
            combiners=["mv", "arimle", "oracle-sml"],
            n_labels=[0, 10],
            n_repeats=2,
            out=out,
        ),
        "speller": lambda out: abstention_study(SimulatedSpeller(), MEMBERS, ["choquet"], out=out),
        "active": lambda out: active_study(
            imagery, strategies=["random", "nacd"], n_seed=4, n_repeats=2, out=out
        ),
    }
    for name, run in runs.items():
        if not (folder / name).exists():
            run(folder / name)
            shutil.rmtree(folder / name / "subjects")


if __name__ == "__main__":
    folder = Path(__file__).parent / sys.argv[1]
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    for part in (features, classifiers, accuracies, combiners, strategies, banks, estimators):
        path = folder / "parts" / f"{part.__name__}.pickle"
        if part.__name__ in (sys.argv[2:] or [part.__name__]) and not path.exists():
            path.write_bytes(pickle.dumps(dict(part()), protocol=4))
    if "studies" in (sys.argv[2:] or ["studies"]):
        studies(folder)
