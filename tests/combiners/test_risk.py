"""``max_error`` bounds the share of wrong answers."""

import numpy as np
import pytest
from helpers import QUICK, SFREQ, trials
from mapie.risk_control import BinaryClassificationController, precision

from mne_ensemble import EnsembleClassifier
from mne_ensemble._core.abstention import safe_threshold

pytestmark = pytest.mark.filterwarnings("ignore:An error rate of")


def calibrated(n, seed):
    """Return probabilities that mean what they say, their leads, and labels drawn from them."""
    rng = np.random.default_rng(seed)
    second = 1 / (1 + np.exp(-2.5 * rng.normal(size=n)))
    return np.column_stack([1 - second, second]), abs(2 * second - 1), (rng.random(n) < second) * 1


LEADS = calibrated(200_000, 0)[1]


def true_error(threshold):
    answered = LEADS[threshold < LEADS]
    return (1 - answered.mean()) / 2 if len(answered) else 0.0


@pytest.mark.parametrize(("n", "max_error"), [(100, 0.15), (500, 0.1), (3000, 0.05)])
def test_the_bound_holds_in_nine_draws_of_ten_and_is_not_idle(n, max_error):
    draws = (calibrated(n, seed) for seed in range(1, 201))
    thresholds = [safe_threshold(p, y, max_error, 0.9) for p, _, y in draws]
    errors = np.array([true_error(threshold) for threshold in thresholds])
    assert np.mean(errors > max_error) <= 0.1
    assert np.median(errors) > 0.2 * max_error


def test_it_answers_about_as_many_as_mapie():
    probabilities, leads, y = calibrated(3000, 1)
    right = (probabilities.argmax(axis=1) == y).astype(int)
    # To MAPIE, the share of right answers is the precision of the decision to answer.
    peer = BinaryClassificationController(
        lambda lead: np.column_stack([1 - lead, lead]), precision, 0.9, confidence_level=0.9
    ).calibrate(leads[:, None], right)
    ours = safe_threshold(probabilities, y, 0.1, 0.9)
    theirs = np.min(peer.valid_predict_params)
    assert 0 <= np.mean(leads > ours) - np.mean(leads >= theirs) < 0.12


def test_trials_that_err_together_count_as_fewer():
    probabilities, _, y = calibrated(30, 3)
    many, labels, groups = (np.repeat(v, 20, axis=0) for v in (probabilities, y, np.arange(30)))
    assert (
        safe_threshold(many, labels, 0.1, 0.9) < 1 == safe_threshold(many, labels, 0.1, 0.9, groups)
    )


def test_an_ensemble_meets_it_on_new_trials():
    X, y = trials(1600, effect=0.3)
    model = EnsembleClassifier(QUICK, sfreq=SFREQ, max_error=0.12).fit(X[:600], y[:600])
    answers = model.predict_or_abstain(X[600:])
    assert np.mean(answers != y[600:]) < 0.12 < 1 - model.score(X[600:], y[600:])
    assert answers.count() > 100


def test_what_cannot_be_met_is_said_and_never_answered():
    X, y = trials(100, effect=0)
    with pytest.warns(UserWarning, match="cannot be promised.*always abstain"):
        model = EnsembleClassifier(QUICK, sfreq=SFREQ, max_error=0.1).fit(X, y)
    assert model.predict_or_abstain(100 * trials(40, effect=5)[0]).count() == 0
