import numpy as np
import pytest
from helpers import OF_EPOCHS
from sklearn.covariance import ledoit_wolf
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, LeaveOneOut, cross_val_predict
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from mne_ensemble import create
from mne_ensemble._core.folds import make_folds
from mne_ensemble._host.discovery import plugins
from mne_ensemble.classifiers._regression import stepwise_regression
from mne_ensemble.classifiers._ridge import ridge_path

NAMES = [name for name in plugins()[0].offers["classifier"] if name not in OF_EPOCHS]


def table(n=60, n_features=8, n_classes=2, **options):
    return make_classification(
        n,
        n_features,
        n_informative=4,
        n_redundant=0,
        n_classes=n_classes,
        random_state=0,
        **options,
    )


@parametrize_with_checks([create("classifier", name) for name in NAMES])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", NAMES)
def test_a_rare_class_is_not_ignored(name):
    rng, y = np.random.default_rng(0), (np.arange(1600) % 8 == 0).astype(int)
    X = 5 + rng.normal(size=(1600, 4)) + y[:, None] * [1.5, 0, 0, 0]
    predicted = create("classifier", name).fit(X[:800], y[:800]).predict(X[800:])
    assert balanced_accuracy_score(y[800:], predicted) > 0.66


@pytest.mark.parametrize("n_features", [6, 50])
def test_ridge_path_equals_refitting(n_features):
    X, y = table(25, n_features)
    X, y = X - X.mean(axis=0), y - y.mean()
    coefficients, held_out = ridge_path(X, y[:, None], np.array([0.5, 40.0]))
    for index, alpha in enumerate([0.5, 40.0]):
        np.testing.assert_allclose(coefficients[index, :, 0], Ridge(alpha).fit(X, y).coef_)
        refitted = cross_val_predict(Ridge(alpha), X, y, cv=LeaveOneOut())
        others_mean = (y.sum() - y) / (len(y) - 1)
        np.testing.assert_allclose(held_out[index, :, 0], refitted - others_mean)


def test_leave_one_out_scores_of_noise_are_near_chance():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    scores = [
        create("classifier", "ridge").fit_leave_one_out(rng.normal(size=(40, 300)), y)
        for _ in range(60)
    ]
    assert np.mean(np.argmax(scores, axis=2) == y) == pytest.approx(0.5, abs=0.04)


def test_plain_lda_equals_scikit_learns():
    X, y = table(90, n_classes=3, flip_y=0)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", priors=[1 / 3] * 3).fit(X, y)
    ours = create("classifier", "lda").fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-10)


@pytest.mark.parametrize("n_features", [8, 200])
def test_shrinkage_lda_equals_the_explicit_formula(n_features):
    X, y = table(50, n_features, weights=[0.7])
    covariance = np.mean([ledoit_wolf(X[y == k])[0] for k in (0, 1)], axis=0)
    first, second = X[y == 0].mean(axis=0), X[y == 1].mean(axis=0)
    expected = (X - (first + second) / 2) @ np.linalg.solve(covariance, second - first)
    np.testing.assert_allclose(
        create("classifier", "lrlda").fit(X, y).decision_function(X), expected
    )


@pytest.mark.parametrize("C", [1e-3, 1.0, 100.0])
@pytest.mark.parametrize(("n_features", "n_classes"), [(6, 2), (6, 3), (40, 2), (150, 3)])
def test_the_svm_equals_scikit_learns(C, n_features, n_classes):
    X, y = table(60, n_features, n_classes, flip_y=0.1)
    theirs = LinearSVC(C=C, tol=1e-12, max_iter=10**6, dual=False).fit(X, y)
    ours = create("classifier", "svm", Cs=[C], class_weight=None, standardize=False).fit(X, y)
    np.testing.assert_allclose(
        ours.decision_function(X) / ours.slope_, theirs.decision_function(X), atol=2e-4
    )


def test_the_svm_chooses_the_c_of_a_grid_search():
    X, y = table(80, 12, flip_y=0)
    Cs = [1e-5, 1e-3, 0.1, 10.0]
    svm = LinearSVC(class_weight="balanced", tol=1e-10, dual=False)
    search = GridSearchCV(svm, {"C": Cs}, cv=make_folds(y, 10), scoring="balanced_accuracy").fit(
        X, y
    )
    ours = create("classifier", "svm", Cs=Cs, standardize=False).fit(X, y)
    assert search.best_params_["C"] == ours.C_
    np.testing.assert_allclose(
        ours.decision_function(X) / ours.slope_, search.decision_function(X), atol=1e-4
    )


@pytest.mark.parametrize("n_features", [5, 90])
def test_the_svms_shared_folds_equal_refitting(n_features):
    X, y = table(45, n_features, 3)
    svm, folds = create("classifier", "svm", standardize=False, cv=3), make_folds(y, 4)
    expected = cross_val_predict(svm, X, y, cv=folds, method="predict_proba")
    np.testing.assert_allclose(svm.fit_out_of_fold(X, y, folds), expected, atol=1e-6)


def test_stepwise_regression_finds_planted_features():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 30))
    X[:, 1] = X[:, 0]  # collinear
    X[:, 5] = X[:, 3] + X[:, 4] + 0.5 * X[:, 5]  # enters first, and must leave again
    target = X[:, 0] + X[:, 3] + X[:, 4] + 0.3 * rng.normal(size=300)
    X, target = X - X.mean(axis=0), target - target.mean()
    coef = stepwise_regression(X, target, 1e-4, 1e-3, 60)
    assert np.flatnonzero(coef).tolist() == [0, 3, 4]
    np.testing.assert_allclose(coef[[0, 3, 4]], np.linalg.lstsq(X[:, [0, 3, 4]], target)[0])


def test_war_equals_the_papers_kernel_solution():
    X, y = table(70, 5, weights=[0.7])
    X[40:] += 0.5
    source, labeled, unlabeled = slice(0, 40), slice(40, 50), slice(50, 70)
    model = create("classifier", "war", n_rounds=50).fit(
        X[source], y[source], X[unlabeled], X[labeled], y[labeled]
    )
    y = np.concatenate([y[:50], model.predict(X[unlabeled])])

    weights, in_source = np.zeros(70), np.arange(70) < 40
    for part, factor in ((source, 1), (labeled, 2)):
        weights[part] = factor * np.where(y[part], np.sum(y[part] == 0) / np.sum(y[part]), 1)
    gaps = [
        (chosen & in_source) / np.sum(chosen & in_source)
        - (chosen & ~in_source) / np.sum(chosen & ~in_source)
        for chosen in (y >= 0, y == 0, y == 1)
    ]
    system = (np.diag(weights) + 10 * sum(np.outer(e, e) for e in gaps)) @ X @ X.T + 0.1 * np.eye(
        70
    )
    expected = X @ X.T @ np.linalg.solve(system, weights * (2 * y - 1))
    ratio = model.decision_function(X) / expected
    np.testing.assert_allclose(ratio, abs(ratio[0]))
