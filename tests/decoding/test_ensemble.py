import pickle

import numpy as np
import pytest
from helpers import QUICK, SFREQ, as_epochs, trials
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import make_classification
from sklearn.ensemble import VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

from mne_ensemble import EnsembleClassifier, Member, create
from mne_ensemble._core.folds import make_folds
from mne_ensemble._core.signals import Signals

X, y = trials()


@parametrize_with_checks(
    [EnsembleClassifier(), EnsembleClassifier(combiner="dswmv")],
    expected_failed_checks=lambda _: {
        "check_sample_weight_equivalence_on_dense_data": "Repeats are more trials; weights are not."
    },
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("options", "leaders"),
    [
        ({"effect": 0.5}, ("rhythms", "spectr", "narrow")),
        ({"evoked": True, "effect": 1.3, "n_times": 80}, ("waveform",)),
    ],
)
@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_default_finds_where_the_signal_is(options, leaders, n_classes):
    X, y = trials(240, n_classes, **options)
    ensemble = EnsembleClassifier(sfreq=SFREQ).fit(X[:120], y[:120])
    assert ensemble.score(X[120:], y[120:]) > 0.85
    summary = ensemble.summary()
    assert summary["weight"][summary.index.str.startswith(leaders)].sum() > 0.9
    assert summary["significant"][summary["weight"].idxmax()]


def test_shuffled_labels_score_at_chance():
    scores = []
    for seed in range(12):
        shuffled = np.random.default_rng(seed).permutation(y)
        scores.append(
            cross_val_score(EnsembleClassifier(sfreq=SFREQ), X, shuffled, cv=3, scoring="roc_auc")
        )
    assert np.mean(scores) == pytest.approx(0.5, abs=0.06)


def test_out_of_fold_scores_equal_a_plain_cross_validation():
    member = Member((8, 13), (0.2, 1.2), "csp", "lrlda")
    ensemble = EnsembleClassifier([member], sfreq=SFREQ).fit(X, y)
    centred = X - np.median(X.mean(axis=2), axis=0)[:, None]
    filtered = Signals(centred, SFREQ).segment(member.band, member.window).samples()
    plain = make_pipeline(create("feature", "csp"), create("classifier", "lrlda"))
    expected = cross_val_predict(plain, filtered, y, cv=make_folds(y, 10), method="predict_proba")
    np.testing.assert_allclose(ensemble.oof_scores_[:, 0], expected, atol=1e-8)
    np.testing.assert_allclose(
        ensemble.member_scores(X)[:, 0], plain.fit(filtered, y).predict_proba(filtered), atol=1e-8
    )


class Telltale(BaseEstimator):
    """A feature that writes the labels of its training trials into its output."""

    def fit(self, X, y):
        self.labels_ = {trial.tobytes(): label for trial, label in zip(X, y, strict=True)}
        return self

    def transform(self, X):
        return np.array([[self.labels_.get(trial.tobytes(), 0.5), trial[0, 0]] for trial in X])


def test_an_undeclared_feature_is_refitted_in_every_fold():
    ensemble = EnsembleClassifier([Member(None, None, Telltale(), "ridge")]).fit(X, y)
    assert ensemble.summary()["score"].item() < 0.7


def test_skipping_unweighted_members_changes_nothing():
    ensemble = EnsembleClassifier(sfreq=SFREQ).fit(X, y)
    assert not ensemble.combiner_.used_members_.all()
    expected = ensemble.combiner_.predict_proba(ensemble.member_scores(X))
    np.testing.assert_allclose(ensemble.predict_proba(X), expected)
    np.testing.assert_allclose(ensemble.predict_proba(X[3:4]), expected[3:4])


@pytest.mark.parametrize(("combiner", "voting"), [("mean", "soft"), ("mv", "hard")])
def test_votes_equal_scikit_learns(combiner, voting):
    X, y = make_classification(200, random_state=0)
    members = [
        ("lr", LogisticRegression()),
        ("nb", GaussianNB()),
        ("tree", DecisionTreeClassifier(random_state=0)),
    ]
    ours = EnsembleClassifier(members, combiner).fit(X[:100], y[:100])
    theirs = VotingClassifier(members, voting=voting).fit(X[:100], y[:100])
    np.testing.assert_array_equal(ours.predict(X[100:]), theirs.predict(X[100:]))


@pytest.mark.parametrize("routing", [False, True])
def test_any_estimator_is_a_member_and_gets_the_callers_labels(routing):
    labels = np.array(["auditory/left", "visual/right"])[y]
    weighted = LinearSVC(class_weight={"auditory/left": 1, "visual/right": 2})
    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), weighted)
    members = [("svm", pipeline), {"band": [8, 13], "feature": "bandpower", "classifier": weighted}]
    with config_context(enable_metadata_routing=routing):
        ensemble = EnsembleClassifier(members, sfreq=SFREQ, cv=3).fit(X, labels)
    assert (ensemble.summary()["score"] > 0.9).all()
    assert not hasattr(weighted, "coef_")


def test_a_frozen_member_keeps_its_fit_and_its_unit():
    volts = X * 1e-6
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()).fit(volts, y)
    ensemble = clone(EnsembleClassifier([("old", FrozenEstimator(model))])).fit(
        volts[:20], 1 - y[:20]
    )
    np.testing.assert_allclose(ensemble.member_scores(volts)[:, 0], model.predict_proba(volts))
    refitted = EnsembleClassifier([("old", model)], cv=2).fit(volts, 1 - y)
    assert refitted.score(volts, 1 - y) > 0.9


def test_with_combiner_equals_a_fresh_fit_and_refits_no_member(monkeypatch):
    ensemble = EnsembleClassifier(QUICK, sfreq=SFREQ, abstention_cost=0.1).fit(X, y)
    fresh = clone(ensemble).set_params(combiner="dswmv").fit(X, y)
    before = pickle.dumps(ensemble)
    monkeypatch.setattr("mne_ensemble.decoding._ensemble.fit_bank", None)
    twin = ensemble.with_combiner("dswmv")
    np.testing.assert_array_equal(twin.predict_proba(X), fresh.predict_proba(X))
    assert twin.threshold_ == fresh.threshold_
    ensemble.predict(X)
    assert pickle.dumps(ensemble) == before


def test_nested_parameters_reach_names_dicts_members_and_estimators():
    pipeline = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    grid = {
        "combiner__soft": [False, True],
        "members__alpha__feature__n_copies": [2],
        "members__1__band": [(15, 25)],
        "members__stock__logisticregression__max_iter": [300],
    }
    members = [QUICK[0], {"band": (8, 30)}, ("stock", pipeline)]
    search = GridSearchCV(
        EnsembleClassifier(members, "wmv", SFREQ, cv=2), grid, cv=2, error_score="raise"
    )
    best = search.fit(X, y).best_estimator_
    assert best.members_[0].feature == {"name": "tangent", "n_copies": 2}
    assert best.members_[1].band == (15, 25)
    assert best.get_params()["members__stock__logisticregression__max_iter"] == 300
    assert pipeline[-1].max_iter == 100


def test_predictions_aim_at_balanced_accuracy_unless_told_otherwise():
    X, y = trials(1200, evoked=True, effect=0.25, n_times=80)
    keep = (y == 0) | (np.arange(1200) % 12 == 1)
    shares = [
        EnsembleClassifier(QUICK[2:], sfreq=SFREQ, priors=priors)
        .fit(X[keep], y[keep])
        .predict(X[~keep])
        .mean()
        for priors in ("balanced", "empirical")
    ]
    assert shares[0] > 0.55 > shares[1]


def test_abstention_masks_the_doubtful_trials():
    X, y = trials(600, effect=0.25)
    ensemble = EnsembleClassifier(QUICK, sfreq=SFREQ, abstention_cost=0.2).fit(X[:300], y[:300])
    answers = ensemble.predict_or_abstain(X[300:])
    np.testing.assert_array_equal(answers.data, ensemble.predict(X[300:]))
    assert np.mean(answers == y[300:]) > ensemble.score(X[300:], y[300:]) + 0.03
    assert not ensemble.set_params(abstention_cost=None).fit(X, y).predict_or_abstain(X).mask.any()


def test_an_unsupervised_combiner_adapts_from_its_batch_size_on():
    X, y = trials(200, effect=0.4)
    members = [*QUICK, Member((8, 13), None, "bandpower", "lda")]
    ensemble = EnsembleClassifier(members, "arimle", SFREQ).fit(X[:100], y[:100])
    scores = ensemble.member_scores(X[100:])
    adapted = create("combiner", "arimle").fit(scores[:30]).decision_function(scores[:30])
    stored = ensemble.combiner_.decision_function(scores)

    def proportional(found, expected):  # the ensemble only calibrates them
        return np.allclose(found / found[0], expected / expected[0]) and found[0] * expected[0] > 0

    assert proportional(ensemble.decision_function(X[100:130]), adapted)
    assert not proportional(stored[:30], adapted)
    assert proportional(ensemble.decision_function(X[100:129]), stored[:29])


def test_explicit_folds_replace_leave_one_out():
    table = X.var(axis=2)
    ensemble = EnsembleClassifier([("r", create("classifier", "ridge"))], cv=KFold(4)).fit(table, y)
    expected = cross_val_predict(
        create("classifier", "ridge"), table, y, cv=KFold(4), method="predict_proba"
    )
    np.testing.assert_allclose(ensemble.oof_scores_[:, 0], expected)


def test_karchs_bank():
    X, y = trials(30, sfreq=128.0, n_channels=2, effect=2)
    assert len(create("bank", "karch")) == 49
    with pytest.warns(UserWarning, match="'rem CSP'.*Nyquist"):
        ensemble = EnsembleClassifier("karch", "dswmv", 128.0, cv=2).fit(X, y)
    assert len(ensemble.members_) == 42
    assert ensemble.summary()["score"]["alpha CSP"] > 0.9


def test_covariances_need_no_rate():
    covariances = X @ X.mT
    assert EnsembleClassifier().fit(covariances[:40], y[:40]).score(covariances[40:], y[40:]) > 0.9


def test_patterns_point_at_the_planted_channel():
    for evoked, member in ((False, "alpha"), (True, "waveform")):
        X, y = trials(200, effect=0)
        X[y == 1, 2] += trials(200, evoked=evoked, effect=2, seed=1)[0][y == 1, 1]
        ensemble = EnsembleClassifier(QUICK).fit(as_epochs(X, y), y)
        pattern = ensemble.patterns(as_epochs(X, y))[ensemble.member_names_.index(member)]
        assert pattern[2] == 1
        assert np.abs(np.delete(pattern, 2)).max() < 0.5
