"""Votes as crowd tools write them: a row a vote, most of them missing, and -1 for none."""

import numpy as np
import pandas as pd
import pytest

from mne_ensemble import combine, create

RNG = np.random.default_rng(0)
TRUTH, SKILL = RNG.integers(0, 2, 400), np.where(np.arange(40) < 15, 0.5, 0.9)
VOTES = np.where(RNG.random((400, 40)) < SKILL, TRUTH[:, None], 1 - TRUTH[:, None])
GIVEN = RNG.random(VOTES.shape).argsort(axis=1) < 5
ABSTAINING = np.where(GIVEN, VOTES, -1)
LONG = pd.DataFrame(np.argwhere(GIVEN), columns=["task", "worker"]).assign(label=VOTES[GIVEN])


def accuracy(labels):
    return np.mean(labels["predicted"].astype(int) == TRUTH)


@pytest.mark.parametrize(
    ("order", "header"), [([0, 1, 2], False), ([1, 0, 2], False), ([2, 1, 0], True)]
)
def test_the_default_beats_the_majority_in_the_long_form(tmp_path, order, header):
    LONG.iloc[:, order].to_csv(path := tmp_path / "votes.csv", index=False, header=header)
    labels = combine(path)
    assert labels["item"].tolist() == list(map(str, range(400)))
    assert sum(voter["n_votes"] for voter in labels.attrs["voters"].values()) == len(LONG)
    assert accuracy(labels) > accuracy(combine(path, combiner="mv")) + 0.02


def test_minus_one_without_labels_is_for_the_user_to_say():
    with pytest.warns(UserWarning, match="abstain=-1"):
        assert "p_-1" in combine(ABSTAINING)
    assert combine(ABSTAINING, abstain=-1)["p_1"].tolist() == combine(LONG)["p_1"].tolist()


def test_minus_one_that_no_true_label_has_is_an_abstention():
    missing = np.where(GIVEN, VOTES, np.nan)
    found, expected = (
        create("combiner", "bayes").fit(votes, TRUTH).predict_proba(votes)
        for votes in (ABSTAINING, missing)
    )
    np.testing.assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="do not use the same labels"):
        create("combiner", "bayes").fit(2 * VOTES - 1, TRUTH)
