"""Each study against its protocol, carried out step by step: who sees which trials and labels."""

import numpy as np
import pytest
from helpers import QUICK, SimulatedSpeller
from moabb.paradigms import P300
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_ensemble import EnsembleClassifier, TransferEnsemble, create
from mne_ensemble.combiners import AbstainingCombiner
from mne_ensemble.datasets import SimulatedOddball
from mne_ensemble.evaluation import (
    abstention_study,
    combiner_study,
    learning_curves,
    transfer_study,
    weighted_accuracy,
)
from mne_ensemble.evaluation.studies._abstention import study as abstention

SFREQ = 128.0
MEMBERS = QUICK[::2]


def scores_of(study):
    return study.results.set_index("pipeline")["score"]


def test_the_combiner_study_equals_a_plain_cross_validation():
    data, names = SimulatedOddball(1, 1, 120), ["dswmv", "mean", "choquet"]
    X, y, _ = P300().get_data(data)
    predicted = {name: np.empty_like(y) for name in [*names, "CONCAT"]}
    for train, test in StratifiedKFold(3, shuffle=True, random_state=7).split(X, y):
        for name in names:
            ensemble = EnsembleClassifier(MEMBERS, name, SFREQ).fit(X[train], y[train])
            predicted[name][test] = ensemble.predict(X[test])
        features = np.hstack(ensemble.member_features(X))
        concat = make_pipeline(StandardScaler(), create("classifier", "lrlda"))
        predicted["CONCAT"][test] = concat.fit(features[train], y[train]).predict(features[test])
    found = scores_of(
        combiner_study(data, MEMBERS, names, n_folds=3, paradigm=P300(), random_state=7)
    )
    assert found[names].nunique() > 1
    for name, labels in predicted.items():
        assert found[name] == pytest.approx(balanced_accuracy_score(y, labels)), name


def test_the_abstention_study_equals_leaving_each_run_out(monkeypatch):
    monkeypatch.setattr(abstention, "with_frequencies", lambda *_: np.asarray)
    data, cost = SimulatedSpeller(), 0.2
    data.get_additional_metadata = lambda *run: None  # single flashes only
    X, y, metadata = P300().get_data(data)
    answers = {"choquet": [], "alpha, abstaining": [], "waveform, abstaining": []}
    for run in metadata["run"].unique():
        test = (metadata["run"] == run).to_numpy()
        ensemble = EnsembleClassifier(MEMBERS, "choquet", SFREQ, cost)
        ensemble.fit(X[~test], y[~test], groups=metadata["run"][~test])
        answers["choquet"].append(ensemble.predict_or_abstain(X[test]))
        known, new = ensemble.oof_scores_, ensemble.member_scores(X[test])
        for index, name in enumerate(ensemble.member_names_):
            alone = AbstainingCombiner("mean", cost).fit(known[:, [index]], y[~test])
            answers[f"{name}, abstaining"].append(alone.predict_or_abstain(new[:, [index]]))
    found = scores_of(
        abstention_study(data, MEMBERS, ["choquet"], abstention_cost=cost, paradigm=P300())
    )
    for name, parts in answers.items():
        expected = weighted_accuracy(y, np.ma.concatenate(parts), cost)
        assert found[name] == pytest.approx(expected), name


@pytest.fixture(scope="module")
def transfer():
    """A transfer study whose combiners note what they are fitted on, and its first target."""
    fitted, draws = {}, []

    class Supervised(ClassifierMixin, BaseEstimator):
        def fit(self, scores, y=None, classes=None):
            fitted.setdefault(type(self).__name__, (scores, y))
            self.classes_ = classes
            return self

        def predict_proba(self, scores):
            return scores.mean(axis=1)

    class Oracle(Supervised):
        oracle = True

    class Unsupervised(Supervised):
        supervised = False

    class Transductive(Supervised):
        min_batch = 30

    def staged_fit(self, X, y, subjects, X_target, stages, real=TransferEnsemble.staged_fit):
        draws.extend(stages)
        return real(self, X, y, subjects, X_target, stages)

    data = SimulatedOddball(3, 1, 60, strength=2)
    combiners = [Supervised(), Oracle(), Unsupervised(), Transductive(), "oracle-sml"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TransferEnsemble, "staged_fit", staged_fit)
        study = transfer_study(
            data, "war", combiners, n_labels=[12], n_repeats=1, paradigm=P300(), baselines=False
        )
    X, y, metadata = P300().get_data(data)
    labeled = draws[0][0]
    test = np.setdiff1d(np.arange(60), labeled)
    direct = TransferEnsemble(
        "war", "mean", SFREQ, pooled=False, own_voter=False, min_batch=None
    ).fit(X[60:], y[60:], metadata["subject"][60:], X[test], X[labeled], y[labeled])
    return {
        "fitted": fitted,
        "n_labeled": len(labeled),
        "found": study.results.query("subject == '1'").set_index("pipeline")["score"],
        "sources": (direct.oof_scores_, y[60:]),
        "test": (direct.member_scores(X[test]), y[test]),
    }


def test_the_oracle_is_fitted_on_the_test_labels(transfer):
    (scores, labels), (test_scores, truth) = transfer["fitted"]["Oracle"], transfer["test"]
    np.testing.assert_array_equal(labels, truth)
    np.testing.assert_allclose(scores, test_scores, atol=1e-4)
    predicted = create("combiner", "oracle-sml").fit(test_scores, truth).predict(test_scores)
    assert transfer["found"]["oracle-sml"] == pytest.approx(
        balanced_accuracy_score(truth, predicted)
    )
    assert "Oracle (oracle)" in transfer["found"]


@pytest.mark.parametrize("name", ["Unsupervised", "Transductive"])
def test_an_unsupervised_combiner_gets_the_test_scores_and_no_labels(transfer, name):
    scores, labels = transfer["fitted"][name]
    assert labels is None
    np.testing.assert_allclose(scores, transfer["test"][0], atol=1e-4)


def test_a_supervised_combiner_learns_from_the_sources_alone(transfer):
    scores, labels = transfer["fitted"]["Supervised"]
    np.testing.assert_array_equal(labels, transfer["sources"][1])
    np.testing.assert_allclose(scores, transfer["sources"][0], atol=1e-4)


def test_the_voters_learn_from_the_drawn_trials_and_are_scored_on_the_others(transfer):
    scores, truth = transfer["test"]
    predicted = np.unique(truth)[scores.mean(axis=1).argmax(axis=1)]
    assert transfer["n_labeled"] == 12
    assert transfer["found"]["Supervised"] == pytest.approx(
        balanced_accuracy_score(truth, predicted)
    )


def test_learning_curves_train_in_the_pool_and_score_beyond_it():
    y = (np.arange(120) % 4 == 0).astype(int)
    X = np.random.default_rng(0).normal(size=(120, 3)) + y[:, None]
    rounds = []

    def indices(rows):
        return [X[:, 0].tolist().index(value) for value in rows[:, 0]]

    class First:
        def select(self, pool, batch_size):
            rounds.append((indices(pool.X_labeled), indices(pool.X)))
            return np.arange(batch_size)

    curves = learning_curves(
        X, y, "lrlda", [First()], n_pool=60, n_seed=10, max_queries=8, n_repeats=2
    )
    assert [len(known) for known, _ in rounds] == [10, 14, 10, 14]
    assert set(rounds[0][0]) != set(rounds[2][0])
    for (known, offered), score in zip(
        rounds, curves.query("data_size < 18")["score"], strict=True
    ):
        assert sorted(known + offered) == list(range(60))
        predicted = create("classifier", "lrlda").fit(X[known], y[known]).predict(X[60:])
        assert score == pytest.approx(balanced_accuracy_score(y[60:], predicted))
