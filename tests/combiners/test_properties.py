"""What holds for every registered combiner."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SFREQ, member_scores, trials

from mne_ensemble import EnsembleClassifier, available, create
from mne_ensemble.combiners import Predictions

SKILLS = [2.0, 1.6, 1.3, 1.1, 0.9, 0.5]
TWO_CLASSES_ONLY = {"sml", "imle", "isml", "lsml"}
NAMES = available("combiner")
CASES = [(n, k) for n in NAMES for k in (2, 3) if k == 2 or n not in TWO_CLASSES_ONLY]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(("name", "n_classes"), CASES)
def test_class_names_and_member_order_do_not_matter(name, n_classes, seed):
    scores, y = member_scores(SKILLS, 301, n_classes, seed)
    expected = create("combiner", name).fit(scores, y).predict_proba(scores)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(expected.sum(axis=1), 1)

    labels = np.array(["z", "y", "x"])[y]  # sorts the other way round
    renamed = create("combiner", name).fit(scores[:, :, ::-1], labels)
    np.testing.assert_allclose(
        renamed.predict_proba(scores[:, :, ::-1])[:, ::-1], expected, atol=1e-4
    )
    if name != "rwv":
        shuffled = scores[:, [3, 0, 5, 1, 4, 2]]
        found = create("combiner", name).fit(shuffled, y).predict_proba(shuffled)
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(("name", "n_classes"), CASES)
def test_the_three_predictions_agree_on_votes(name, n_classes):
    scores, y = member_scores(SKILLS, 600, n_classes)
    labels = np.array(["a/x", "b/y", "c"])
    votes = pd.DataFrame(labels[scores.argmax(axis=2)], columns=range(10, 16))
    combiner = create("combiner", name).fit(votes, labels[y])
    predicted, decision = combiner.predict(votes), combiner.decision_function(votes)
    assert np.mean(predicted == labels[y]) > 0.78
    best = (decision > 0).astype(int) if n_classes == 2 else decision.argmax(axis=1)
    clear = np.ptp(np.sort(combiner.predict_proba(votes))[:, -2:], axis=1) > 1e-12
    np.testing.assert_array_equal(predicted[clear], labels[best][clear])
    np.testing.assert_array_equal(combiner.predict(votes[votes.columns[::-1]]), predicted)


def awkward_pools():
    scores, y = member_scores([2.0, 1.8, 1.7, 1.6, 1.5], 600)
    votes = scores.argmax(axis=2)
    holes = np.where(np.random.default_rng(0).random(votes.shape) < 0.3, np.nan, votes)
    pools = {
        "one": votes[:, :1],
        "two": votes[:, :2],
        "unanimous": np.repeat(votes[:, :1], 40, axis=1),
        "duplicated": np.column_stack([votes, votes[:, 0], votes[:, 0]]),
        "constant": np.column_stack([votes, np.zeros(600, int)]),
        "contrary": np.column_stack([votes, 1 - votes[:, 4]]),
        "missing": holes,
    }
    return [pytest.param(pool, y, id=name) for name, pool in pools.items()]


@pytest.mark.parametrize(("votes", "y"), awkward_pools())
@pytest.mark.parametrize("name", NAMES)
def test_awkward_pools_get_a_sound_answer(name, votes, y):
    combiner = create("combiner", name).fit(votes, y)
    assert np.isfinite(combiner.decision_function(votes)).all()
    assert combiner.score(votes, y) > 0.75


@pytest.mark.parametrize("name", NAMES)
def test_members_that_say_nothing(name):
    y = np.arange(20) % 2
    for silent in (np.zeros((20, 4), int), np.full((20, 4, 2), 0.5)):
        assert np.isfinite(create("combiner", name).fit(silent, y).predict_proba(silent)).all()


@pytest.mark.parametrize("members", [QUICK, "default"], ids=["processes", "threads"])
def test_nothing_depends_on_the_number_of_jobs(members):
    X, y = trials(60)
    serial, parallel = (
        EnsembleClassifier(members, sfreq=SFREQ, n_jobs=n).fit(X, y) for n in (1, 2)
    )
    for name in NAMES:
        expected = serial.with_combiner(name).predict_proba(X)
        np.testing.assert_array_equal(parallel.with_combiner(name).predict_proba(X), expected)


@pytest.mark.parametrize(
    ("votes", "y", "message"),
    [
        ([[0.2, 0.7], [0.4, 0.1]], [0, 1], "continuous values"),
        ([0, 1], [0, 1], "Expected labels of shape"),
        (np.ones((2, 3, 4)), [0, 1], "4 classes on their last axis"),
        ([[0, 1], [1, 1]], ["a", "b"], "same labels"),
        ([[-1, 1], [1, 1]], [0, 1], "same labels"),
        ([[0, 1], [1, 1]], [1, 1], "one class"),
        ([[0, 1], [1, 1]], None, "requires y"),
        (np.full((2, 1, 2), np.inf), [0, 1], "infinite score"),
    ],
)
def test_bad_input(votes, y, message):
    with pytest.raises(ValueError, match=message):
        create("combiner", "dswmv").fit(votes, y)


def test_logits_stay_logits_in_a_single_trial():
    logits = np.random.default_rng(0).normal(size=(20, 3, 2))
    logits[0] = [0.9, 0.1]  # on its own this would pass for probabilities
    combiner = create("combiner", "mean").fit(logits)
    np.testing.assert_allclose(
        combiner.predict_proba(logits[:1]), combiner.predict_proba(logits)[:1]
    )


def test_counting_distinct_patterns_equals_counting_trials(monkeypatch):
    scores, _ = member_scores(SKILLS, 2000, 3)
    votes = np.where(scores.max(axis=2) < 0.4, np.nan, scores.argmax(axis=2))
    names = ("arimle", "dawid-skene", "sml-ovr")
    fast = [create("combiner", name).fit(votes).predict_proba(votes) for name in names]
    assert len(Predictions.read(votes).patterns()[0]) < 1000
    monkeypatch.setattr(Predictions, "_patterns", None)
    np.testing.assert_allclose(
        fast, [create("combiner", name).fit(votes).predict_proba(votes) for name in names]
    )
