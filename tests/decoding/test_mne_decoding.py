import numpy as np
import pytest
from helpers import QUICK, as_epochs, trials
from mne.decoding import GeneralizingEstimator, Scaler, SlidingEstimator, cross_val_multiscore
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_ensemble import EnsembleClassifier

X, y = trials(160, evoked=True, effect=1.5, n_times=60)
POINTS = X[:, :, [5, 26, 30, 55]] * 1e-6  # the response peaks at sample 30


def test_cross_val_multiscore_on_epochs():
    assert cross_val_multiscore(EnsembleClassifier(), as_epochs(X, y), y, cv=2).min() > 0.9


def test_a_pipeline_in_a_grid_search():
    pipeline = make_pipeline(Scaler(scalings="mean"), EnsembleClassifier(QUICK, sfreq=100))
    grid = {"ensembleclassifier__combiner": ["default", "dswmv"]}
    assert GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(X, y).best_score_ > 0.9


def test_sliding_finds_the_response():
    sliding = SlidingEstimator(EnsembleClassifier(), scoring="roc_auc", verbose=False)
    scores = cross_val_multiscore(sliding, POINTS, y, cv=2).mean(axis=0)
    assert scores[2] > 0.88
    assert scores[[0, 3]].max() < 0.65


@pytest.mark.parametrize("wrap", [lambda e: e, lambda e: make_pipeline(StandardScaler(), e)])
def test_an_unsupervised_combiner_does_not_pool_time_points(wrap):
    decoder = GeneralizingEstimator(wrap(EnsembleClassifier(combiner="arimle")), verbose=False)
    decoder.fit(POINTS[:80], y[:80])
    changed = POINTS[80:].copy()
    changed[:, :, :2] = changed[::-1, ::-1, :2]
    before, after = (decoder.decision_function(data) for data in (POINTS[80:], changed))
    np.testing.assert_allclose(after[:, :, 2:], before[:, :, 2:])


def test_a_callable_scorer_is_not_replaced_by_accuracy():
    def auc(estimator, X, y):
        return roc_auc_score(y, estimator.decision_function(X))

    scores = [
        GeneralizingEstimator(EnsembleClassifier(), scoring, verbose=False)
        .fit(POINTS[:80], y[:80])
        .score(POINTS[80:], y[80:])
        for scoring in (auc, "roc_auc")
    ]
    np.testing.assert_allclose(*scores)
