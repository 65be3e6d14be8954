import pickle

import numpy as np
import pytest
from helpers import member_scores, voters
from sklearn.base import BaseEstimator
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from mne_ensemble import create

SENSITIVITY = np.array([0.92, 0.85, 0.8, 0.7, 0.65, 0.62, 0.6, 0.58, 0.55])
SPECIFICITY = np.array([0.85, 0.9, 0.7, 0.78, 0.6, 0.55, 0.66, 0.6, 0.57])
FAMILY = "arimle arimle-soft sml imle isml lsml sml-ovr dawid-skene consensus".split()  # noqa: SIM905


def score(name, votes, y):
    return balanced_accuracy_score(y, create("combiner", name).fit(votes).predict(votes))


@pytest.mark.parametrize("name", ["agreement", "spectral", "imbalance", "latent"])
def test_accuracies_are_recovered_as_the_sample_grows(name):
    # The agreement rate assumes that a member is equally good on both classes.
    specificity = SENSITIVITY if name == "agreement" else SPECIFICITY
    errors = []
    for n in (500, 100_000):
        estimates = [
            create("accuracy", name)
            .fit(voters(SENSITIVITY, specificity, n, 0.12, seed)[0])
            .accuracy_
            for seed in range(3)
        ]
        errors.append(np.abs(estimates - (SENSITIVITY + specificity) / 2).mean())
    assert errors[1] < min(0.01, errors[0] / 3)


def test_the_imbalance_and_both_recalls_are_recovered():
    found = create("accuracy", "imbalance").fit(voters(SENSITIVITY, SPECIFICITY, 100_000, 0.12)[0])
    assert found.positive_rate_ == pytest.approx(0.12, abs=0.011)
    np.testing.assert_allclose(found.sensitivity_, SENSITIVITY, atol=0.03)
    np.testing.assert_allclose(found.specificity_, SPECIFICITY, atol=0.01)


def test_arimle_beats_the_majority_and_nears_the_oracle():
    votes, y = voters(SENSITIVITY, SPECIFICITY, 20_000, 0.12)
    oracle = balanced_accuracy_score(
        y, create("combiner", "oracle-sml").fit(votes, y).predict(votes)
    )
    assert score("arimle", votes, y) > score("mv", votes, y) + 0.02
    assert score("arimle", votes, y) > oracle - 0.015


def test_lsml_wins_where_voters_come_in_blocs():
    rng = np.random.default_rng(0)
    hidden, y = voters([0.62, 0.62, 0.85, 0.85, 0.8, 0.8], n=20_000, rate=0.12)
    blocs = hidden[:, [0] * 6 + [1] * 4] ^ (rng.random((len(y), 10)) < 0.08)
    votes = np.column_stack([blocs, hidden[:, 2:]])
    rivals = [score(name, votes, y) for name in ("mv", "sml", "isml", "arimle", "dawid-skene")]
    assert score("lsml", votes, y) > max(rivals) + 0.08


def test_more_than_two_classes():
    scores, y = member_scores([3, 2, 1, 0.5, 0.5, 0.3, 0.3], 20_000, 4)
    votes = scores.argmax(axis=2)
    truth = (votes == y[:, None]).mean(axis=0)
    np.testing.assert_allclose(
        create("accuracy", "agreement").fit(votes).accuracy_, truth, atol=0.02
    )
    assert score("arimle", votes, y) > score("mv", votes, y) + 0.08
    for name in ("sml", "imle", "isml", "lsml"):
        with pytest.raises(ValueError, match="two classes only"):
            create("combiner", name).fit(votes)


def test_the_soft_variant_has_the_finer_roc_curve():
    scores, y = member_scores([1.2, 1.0, 0.8, 0.3], 5000)
    hard, soft = (create("combiner", n).fit(scores).decision_function(scores) for n in FAMILY[:2])
    assert roc_auc_score(y, soft) > roc_auc_score(y, hard) + 0.01


@pytest.mark.parametrize("name", FAMILY)
def test_labels_are_never_looked_at(name):
    votes, y = voters(SENSITIVITY, n=300)
    blind = create("combiner", name).fit(votes).predict_proba(votes)
    np.testing.assert_array_equal(
        create("combiner", name).fit(votes, 1 - y).predict_proba(votes), blind
    )


@pytest.mark.parametrize("name", FAMILY)
def test_copies_and_constants_change_no_label(name):
    votes, _ = voters(SENSITIVITY, n=1000, rate=0.3)
    crowded = np.column_stack(
        [votes, np.repeat(votes[:, -1:], 12, axis=1), np.ones((1000, 12), int)]
    )
    expected = create("combiner", name).fit(votes).predict(votes)
    np.testing.assert_array_equal(create("combiner", name).fit(crowded).predict(crowded), expected)


@pytest.mark.parametrize("name", FAMILY)
def test_one_label_throughout(name):
    votes = [["go"] * 4] * 5
    assert create("combiner", name).fit(votes).predict(votes).tolist() == ["go"] * 5


def test_missing_votes_in_every_form():
    votes, y = voters(SENSITIVITY, n=20_000)
    absent = np.random.default_rng(1).random(votes.shape) < 0.4
    accuracy = create("accuracy", "agreement").fit(np.where(absent, np.nan, votes)).accuracy_
    np.testing.assert_allclose(accuracy, SENSITIVITY, atol=0.02)
    words = np.where(absent, None, np.array(["no", "yes"], dtype=object)[votes])
    for form in (np.ma.MaskedArray(votes, absent), words):
        np.testing.assert_allclose(create("accuracy", "agreement").fit(form).accuracy_, accuracy)


def test_a_stream_keeps_up_with_the_batch_and_does_not_grow():
    votes, y = voters(SENSITIVITY, SPECIFICITY, 6000, 0.12)
    votes = votes.astype(float)
    votes[:200, :3] = votes[5] = np.nan  # a poor start, and a trial without any vote
    stream, sizes = create("combiner", "arimle"), []
    for trial in votes:
        sizes.append(len(pickle.dumps(stream.partial_fit(trial[None], classes=[0, 1]))))
    assert max(sizes[4000:]) == max(sizes[2000:4000])
    assert balanced_accuracy_score(y, stream.predict(votes)) > score("arimle", votes, y) - 0.01


@pytest.mark.parametrize("name", FAMILY)
def test_a_batch_of_one_class_is_not_flipped(name):
    batches = [voters([0.85] * 5, n=60, rate=0, seed=seed)[0] for seed in range(20)]
    assert np.mean([create("combiner", name).fit(votes).predict(votes) for votes in batches]) < 0.04


def test_copies_are_recognised_despite_missing_votes():
    votes, y = voters([0.6, 0.85, 0.8, 0.8, 0.75])
    votes = votes[:, [0, 0, 0, 0, 1, 2, 3, 4]].astype(float)
    votes[[1, 2, 3], [1, 2, 3]] = np.nan
    assert score("arimle", votes, y) > 0.88


class AgreesWithMajority(BaseEstimator):
    def fit(self, votes):
        self.accuracy_ = (votes == (votes.mean(axis=1, keepdims=True) > 0.5)).mean(axis=0)
        return self


def test_a_third_partys_estimator_gets_an_arimle_of_its_own():
    votes, y = voters(SENSITIVITY, n=5000)
    own = {"name": "arimle", "accuracy": AgreesWithMajority()}
    assert score(own, votes, y) > score({**own, "em": False}, votes, y) > score("mv", votes, y)


@pytest.mark.parametrize(
    ("data", "name", "published", "slack"),
    [
        ("dream1", "mv", 97.2, 0.3),
        ("dream1", "dawid-skene", 98.3, 0.3),
        ("dream1", "lsml", 98.4, 0.3),
        ("mosi", "mv", 71.5, 1),
        ("mosi", "dawid-skene", 76.8, 1),
        ("mosi", "sml-ovr", 75.5, 1),
        ("tusas", "mv", 71.6, 1),
        ("tusas", "dawid-skene", 78.0, 1),
        ("tusas", "sml-ovr", 76.5, 1),
    ],
)
def test_published_figures(real_data, data, name, published, slack):
    stored = np.load(real_data / "votes" / f"{data}.npz")
    assert 100 * score(name, stored["votes"], stored["y"]) >= published - slack


def blocs(n=5000, rate=0.12):
    hidden, y = voters([0.62, 0.62, 0.85, 0.85, 0.8, 0.8], n=n, rate=rate)
    alike = hidden[:, [0] * 6 + [1] * 4] ^ (np.random.default_rng(9).random((n, 10)) < 0.08)
    return np.column_stack([alike, hidden[:, 2:]]), y


@pytest.mark.filterwarnings("ignore:The members vote in blocs")
@pytest.mark.parametrize("name", FAMILY)
def test_none_falls_far_below_the_majority_when_most_members_are_good(name):
    for seed in range(12 if name == "lsml" else 60):
        rng = np.random.default_rng(seed)
        n, n_good = rng.choice([40, 80, 300]), rng.integers(4, 9)
        good = np.where(rng.random(n_good) < rng.random(), 1, rng.uniform(0.9, 1, n_good))
        votes, y = voters([*good, *[0.5] * rng.integers(1, n_good)], n=n, seed=seed)
        if seed % 2:  # the useless ones agree with each other
            flips = rng.random(votes[:, n_good:].shape) < 0.1
            votes[:, n_good:] = votes[:, [-1]] ^ flips
        assert score(name, votes, y) > score("mv", votes, y) - 0.06, seed


@pytest.mark.parametrize("name", ["arimle", "sml", "dawid-skene"])
def test_blocs_draw_a_warning_and_independent_members_none(name, recwarn):
    create("combiner", name).fit(voters(SENSITIVITY, SPECIFICITY, 5000, 0.12)[0])
    assert not recwarn
    with pytest.warns(UserWarning, match="blocs.*consensus"):
        create("combiner", name).fit(blocs()[0])


def test_the_consensus_gains_where_it_can_and_otherwise_keeps_to_the_majority():
    assert score("consensus", *blocs()) > score("mv", *blocs()) + 0.12
    unequal = voters(SENSITIVITY, SPECIFICITY, 5000)
    assert score("consensus", *unequal) > score("mv", *unequal) + 0.02
    for n, n_members in [(60, 9), (300, 9), (300, 5)]:
        draws = [voters([0.7] * n_members, n=n, seed=seed) for seed in range(20)]
        assert np.mean([score("consensus", *d) - score("mv", *d) for d in draws]) > -0.005


@pytest.mark.parametrize("data", ["dream1", "dream3", "magic1", "mosi", "tusas"])
def test_the_consensus_beats_the_majority_on_real_votes(real_data, data):
    stored = np.load(real_data / "votes" / f"{data}.npz")
    votes, y = stored["votes"][::8], stored["y"][::8]
    assert score("consensus", votes, y) > score("mv", votes, y)


def test_tempering_changes_no_label_and_leaves_independent_members_alone():
    votes, y = voters(SENSITIVITY, n=5000)
    model = create("combiner", "arimle").fit(votes)
    confidence = model.predict_proba(votes).max(axis=1).mean()
    assert confidence == pytest.approx(np.mean(model.predict(votes) == y), abs=0.04)
    shared = np.random.default_rng(0).normal(size=(2000, 1)) + np.random.default_rng(1).normal(
        size=(2000, 20)
    )
    model = create("combiner", "arimle").fit((shared > 0).astype(int))
    plain = model.tables_[np.arange(20), :, (shared > 0).astype(int)].sum(axis=1)
    np.testing.assert_array_equal(model.predict((shared > 0).astype(int)), plain.argmax(axis=1))
    assert (
        np.abs(model.decision_function((shared > 0).astype(int))).sum()
        < 0.7 * np.abs(np.diff(plain)).sum()
    )
