"""Store samples from simulated data: ``python make_samples.py format-N[-RELEASE] [PART ...]``.

Run it with the code that writes that format. A sample that exists is never made again.
A part's pickle maps each name to an object, a method, its arguments and what it returned. Every
object that can be saved is also in ``files/``, as a model file named by its part and position.
"""

import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

sys.path.insert(0, str(Path(__file__).parents[1]))

from helpers import OF_EPOCHS, SimulatedSpeller, as_epochs, member_scores, trials, voters

from mne_ensemble import (
    ActiveLearner,
    EnsembleClassifier,
    Member,
    TransferEnsemble,
    available,
    create,
    evaluate,
    load,
)
from mne_ensemble.cli import main
from mne_ensemble.combiners import AbstainingCombiner, Predictions
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball
from mne_ensemble.decoding import MatrixSpeller
from mne_ensemble.evaluation import (
    abstention_study,
    active_study,
    combiner_study,
    read_results,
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
        if "sfreq" in model.get_params():
            model.set_params(sfreq=SFREQ)
        data = X if name in OF_EPOCHS else TABLE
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


def components():
    """Every component inside a model, which is the only way into a model file."""
    members = [Member((4, 40), None, name, "ridge") for name in available("feature")]
    members += [
        Member((4, 40), None, None if name in OF_EPOCHS else "bandpower", name)
        for name in available("classifier")
        if name != "trees"
    ]
    members.append(Member((4, 40), None, "bandpower", {"name": "trees", "n_trees": 5}))
    model = EnsembleClassifier(members, "mean", SFREQ, cv=2).fit(X, Y)
    assert len(model.members_) == len(members)
    yield "every feature and classifier", call(model, "member_scores", X[:2])
    table, codes = np.random.default_rng(0).normal(size=(120, 4)), np.arange(120) % 2
    table += codes[:, None]
    five = [Member(None, None, "raw", name) for name in ("ridge", "lda", "knn", "blda", "swlda")]
    bank = EnsembleClassifier(five, abstention_cost=0.3).fit(table[:80], codes[:80])
    for name in available("combiner"):
        yield name, call(bank.with_combiner(name), "predict_proba", table[80:])
    yield "abstaining", call(bank, "predict_or_abstain", table[80:])


def transfers():
    """A TransferEnsemble fitted each way, asked about large, skewed and small batches."""
    data, codes = trials(240, n_channels=2, n_times=48, sfreq=SFREQ, effect=0.7, seed=2)
    new, new_codes = trials(150, n_channels=2, n_times=48, sfreq=SFREQ, effect=0.7, seed=3)
    y, labels = np.array(["left", "right"])[codes], np.array(["left", "right"])[new_codes]
    new, matrices = (new * [[1.5], [0.8]] + 3).astype(np.float32), data @ data.mT

    def fitted(members=MEMBERS, n_sources=3, n_labeled=0, unlabeled=False, data=data, **options):
        target = new[60:90] if unlabeled else None, new[:n_labeled], labels[:n_labeled]
        model = TransferEnsemble(members, sfreq=SFREQ, **options)
        return model.fit(data, y, np.arange(240) * n_sources // 240, *target)

    default = fitted("default")
    yield "a large batch", call(default, "predict_proba", new)
    yield "a batch of one class", call(default, "predict_proba", new[:60:2])
    yield "a small batch", call(default, "predict_proba", new[:3])
    ways = {
        "unlabelled target": fitted(unlabeled=True),
        "too few labels for a voter": fitted(n_labeled=4, unlabeled=True),
        "a voter of its own": fitted(n_labeled=24),
        "labels in every voter": fitted(n_labeled=24, own_voter=False, pooled=False),
        "not aligned": fitted(align=False),
        "never aligning a batch": fitted(min_batch=None),
        "one source": fitted(n_sources=1),
        "many sources": fitted(n_sources=10, combiner="arimle"),
        "the bank of Wu": fitted("war", n_labeled=10, unlabeled=True),
        "the classic bank": fitted("classic"),
        "on Epochs": fitted(data=as_epochs(data, codes, SFREQ), max_error=0.4),
    }
    stage = [(range(10), labels[:10])]
    staged = TransferEnsemble(MEMBERS, sfreq=SFREQ).staged_fit(data, y, None, new[:40], stage)
    ways["staged"] = next(staged)[0]
    for name, model in ways.items():
        yield name, call(model, "predict_proba", new[110:])
    for name, values in {"covariances": matrices, "a table": np.log(data.var(axis=2))}.items():
        model = TransferEnsemble().fit(values, y, np.arange(240) // 80)
        yield name, call(model, "predict_proba", values[:40])


def commands():
    """Models from ``fit``, with their preprocessing, and the repairs that they make."""
    options = {
        "plain": [],
        "band and reference": ["--band", "6", "30", "--reference", "average", "--cost", "0.3"],
        "classic": ["--members", "classic"],
        "transfer": ["--transfer", "--band", "6", "30", "--reference", "Cz"],
    }
    with tempfile.TemporaryDirectory() as folder:
        for subject, sessions in SimulatedImagery(2, 1, 24, strength=2).get_data().items():
            raw = sessions["0"]["0"].pick(["C3", "Cz", "C4"])
            raw.save(f"{folder}/sub-{subject}_raw.fif")
        epochs = mne.Epochs(raw, tmin=0.5, tmax=1.5, baseline=None, preload=True)
        for name, flags in options.items():
            out = ["--interval", "0.5", "1.5", "--out", f"{folder}/a.model", "--overwrite"]
            assert main(["fit", folder, *out, *flags]) == 0
            yield name, call(model := load(f"{folder}/a.model"), "predict_proba", epochs.get_data())
            if name == "plain":
                drifted = epochs.get_data()[:4] + [[1e-3], [0], [0]]
                yield "a drift", call(model, "predict_proba", drifted)
                damaged = as_epochs(1e6 * drifted, np.arange(4), 128, epochs.ch_names, tmin=0.5)
                damaged.info["bads"] = ["C3"]
                yield "a bad channel", call(model, "predict_proba", damaged)


def results():
    with tempfile.TemporaryDirectory() as folder:
        evaluate(SimulatedImagery(1, 1, 20), baselines=False, out=folder)
        yield "an evaluation", call(read_results(folder), "__getattribute__", "title")


def studies(folder):
    imagery, oddball = SimulatedImagery(2, 1, 24), SimulatedOddball(3, 1, 36)
    runs = {
        "evaluate": lambda out: evaluate(
            imagery, pipelines={"Ensemble": EnsembleClassifier(MEMBERS)}, out=out
        ),
        "cross-session": lambda out: evaluate(SimulatedImagery(1, 2, 20), "cross-session", out=out),
        "cross-subject": lambda out: evaluate(imagery, "cross-subject", out=out),
        "abstention": lambda out: abstention_study(oddball, MEMBERS, subjects=[1], out=out),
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
    parts = features, classifiers, accuracies, combiners, strategies, banks, estimators
    for part in (*parts, components, transfers, commands, results):
        path = folder / "parts" / f"{part.__name__}.pickle"
        if part.__name__ in (sys.argv[2:] or [part.__name__]) and not path.exists():
            samples = dict(part())
            path.write_bytes(pickle.dumps(samples, protocol=4))
            (folder / "files").mkdir(exist_ok=True)
            for position, (model, *_) in enumerate(samples.values()):
                if hasattr(model, "save"):
                    model.save(folder / "files" / f"{part.__name__}-{position}.model")
    if "studies" in (sys.argv[2:] or ["studies"]):
        studies(folder)
