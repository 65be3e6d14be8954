import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SFREQ, as_epochs, trials
from sklearn.datasets import make_blobs
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from mne_ensemble import ActiveLearner, EnsembleClassifier, TransferEnsemble, available

X, y = make_blobs(200, 4, centers=3, cluster_std=4, random_state=0)
STRATEGIES = available("query")


def test_nacd_equals_the_papers_steps():
    learner = ActiveLearner(LogisticRegression(), {"name": "nacd", "fill": False}).fit(
        X[:30], y[:30]
    )
    known, pool = (learner.estimator_.decision_function(part) for part in (X[:30], X[30:]))
    expected = set()
    for label in range(3):
        means = known[y[:30] == label, label].mean(), known[y[:30] != label, label].mean()
        inside = np.flatnonzero((pool[:, label] >= min(means)) & (pool[:, label] <= max(means)))
        expected |= set(inside[np.argsort(np.abs(pool[inside, label] - np.mean(means)))[:2]])
    assert set(learner.query(X[30:])) == expected


@pytest.mark.parametrize("fill", [False, True])
def test_an_empty_interval_does_not_stall(fill):
    learner = ActiveLearner("lrlda", {"name": "nacd", "fill": fill}).fit(
        [[-1], [-2], [1], [2]], list("aabb")
    )
    assert learner.query([[50], [-9], [70]], 2).tolist() == ([1, 0] if fill else [1])


def test_diversity_avoids_near_copies():
    learner = ActiveLearner("lrlda").fit(X[:30], y[:30])
    pool = np.repeat(X[30:], 3, axis=0) + np.random.default_rng(0).normal(0, 1e-3, (510, 4))
    assert len(set(learner.query(pool, 6) // 3)) < 6
    assert len(set(learner.set_params(strategy="nacd-diverse").query(pool, 6) // 3)) == 6


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name != "random"])
def test_queries_lie_near_the_boundary(strategy):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (600, 2))
    labels = points[:, 0] + rng.normal(0, 0.15, 600) > 0
    asked = ActiveLearner("lrlda", strategy).fit(points[:60], labels[:60]).query(points, 10)
    assert np.abs(points[asked, 0]).mean() < 0.2


@pytest.mark.parametrize("estimator", ["lrlda", KNeighborsClassifier(1)])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_from_one_class_to_an_empty_pool(strategy, estimator):
    labels, seeds = np.array(["c", "a", "b"])[y[:40]], np.flatnonzero(y == 0)[:2]
    learner = ActiveLearner(estimator, strategy).fit(X[seeds], labels[seeds])
    assert learner.predict(X[:2]).tolist() == ["c", "c"]
    asked = seeds.tolist()
    for size in (1, 2, 7, 1000, 5):
        indices = learner.query(X[:40], size)
        assert len(indices) == min(size, 40 - len(asked))
        learner.teach(X[indices], labels[indices])
        asked += indices.tolist()
    assert sorted(asked) == list(range(40))
    assert learner.classes_.tolist() == ["a", "b", "c"]
    assert learner.query(X[:0]).size == learner.query([]).size == 0


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_unqueried_label_has_any_influence(strategy):
    """Labels could only leak through the events of the pool's Epochs."""
    signals, labels = trials(60, effect=0.5)

    def run(events):
        epochs = as_epochs(signals, events)
        learner = ActiveLearner(EnsembleClassifier(QUICK[::2]), strategy).fit(
            epochs[:10], labels[:10]
        )
        asked = list(range(10))
        for _ in range(2):
            indices = learner.query(epochs, 4)
            learner.teach(epochs[indices], events[indices])
            asked += indices.tolist()
        return asked, learner.predict_proba(epochs)

    asked, expected = run(labels)
    again, found = run(np.where(np.isin(np.arange(60), asked), labels, 1 - labels))
    assert again == asked
    np.testing.assert_array_equal(found, expected)


def test_queries_and_failed_lessons_change_nothing():
    learner = ActiveLearner("lrlda", "random").fit(X[:30], y[:30])
    before = pickle.dumps(learner)
    np.testing.assert_array_equal(learner.query(X), learner.query(X))
    for data, labels, message in [
        (X[:2, :3], y[:2], "shape"),
        (X[:2], ["a", "b"], "not of the kind"),
    ]:
        with pytest.raises(ValueError, match=message):
            learner.teach(data, labels)
    assert pickle.dumps(learner) == before


def test_the_preset_treats_epochs_and_covariances_alike():
    signals, labels = trials(80, 4)
    covariances = np.array([np.cov(trial) for trial in signals])
    first, second = (
        ActiveLearner("chen").fit(data[:20], labels[:20]).query(data)
        for data in (signals, covariances)
    )
    assert len(first) == 8
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_transfer_model_starts_from_no_target_labels(strategy):
    (sources, source_labels), (target, labels) = (
        trials(90, effect=0.6),
        trials(60, effect=0.6, seed=1),
    )
    learner = ActiveLearner(TransferEnsemble(QUICK[::2], sfreq=SFREQ), strategy)
    learner.fit(sources, source_labels, subjects=np.arange(90) // 30, X_target_unlabeled=target)
    assert learner.score(target, labels) > 0.9
    first = learner.query(target, 5)
    before = learner.predict_proba(target)
    learner.teach(target[first], labels[first])
    assert len(learner.y_labeled_) == 5
    assert not np.allclose(learner.predict_proba(target), before)
    assert not set(first) & set(learner.query(target, 5))


def test_reordered_columns_are_refused():
    table = pd.DataFrame(X, columns=list("abcd"))
    learner = ActiveLearner("lrlda").fit(table[:30], y[:30])
    with pytest.raises(ValueError, match="columns must be those of fit"):
        learner.predict(table[list("dcba")])


def test_lessons_in_another_unit_and_one_at_a_time():
    signals, labels = trials(40)
    epochs, pipeline = as_epochs(signals, labels), make_pipeline(EnsembleClassifier(QUICK[::2]))
    same, mixed = (ActiveLearner(pipeline).fit(epochs[:10], labels[:10]) for _ in range(2))
    same.teach(epochs[10:20], labels[10:20])
    mixed.teach(signals[10:19], labels[10:19]).teach(epochs[19], labels[19])
    np.testing.assert_allclose(mixed.predict_proba(signals), same.predict_proba(epochs), atol=1e-6)


def test_a_learner_can_ask_before_it_has_any_label():
    y = np.arange(60) % 2
    table = np.random.default_rng(0).normal(size=(60, 3)) + 3 * y[:, None]
    learner = ActiveLearner("lrlda")
    first = learner.query(table, 8)
    assert len(set(first)) == 8
    assert not hasattr(learner, "classes_")
    learner.teach(table[first], y[first])
    assert not set(learner.query(table, 8)) & set(first)
    assert learner.score(table, y) > 0.9
