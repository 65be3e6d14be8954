"""The ensembles and the speller hand each part the trials that it may see, and no others."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from mne_ensemble import EnsembleClassifier, Member, TransferEnsemble, create
from mne_ensemble.decoding import MatrixSpeller


def table(n, shift=0.0, seed=0, every=2):
    """Four features, of which the first two tell the classes apart."""
    y = (np.arange(n) % every == 0).astype(int)
    return np.random.default_rng(seed).normal(shift, 1, (n, 4)) + np.outer(y, [1, 1, 0, 0]), y


X, y = table(60)
X /= X.std(axis=0)  # the ensembles bring a table to this scale, and wAR depends on it
SUBJECTS = np.arange(60) // 20
X_NEW, Y_NEW = table(40, shift=1.0, seed=1)


def unaligned(classifier, feature=None):
    """One member on the features as they are, so that a voter is a plain fit."""
    return TransferEnsemble([Member(None, None, feature, classifier)], "mean", align=False)


@pytest.mark.parametrize("feature", [None, SelectKBest(k=2)], ids=["raw", "selected"])
@pytest.mark.parametrize("given", ["unlabeled", "labeled", "both"])
def test_war_gets_the_targets_trials(given, feature):
    def target(rows):
        unlabeled = {"X_target_unlabeled": rows[8:]}
        labeled = {"X_target_labeled": rows[:8], "y_target_labeled": Y_NEW[:8]}
        return {"unlabeled": unlabeled, "labeled": labeled, "both": unlabeled | labeled}[given]

    scores = unaligned("war", feature).fit(X, y, SUBJECTS, **target(X_NEW)).member_scores(X_NEW)
    for voter, own in enumerate([*(np.equal(SUBJECTS, k) for k in range(3)), slice(None)]):
        extract = np.asarray if feature is None else clone(feature).fit(X[own], y[own]).transform
        source, new = extract(X[own]), extract(X_NEW)
        adapted, plain = (
            create("classifier", "war").fit(source, y[own], **extra).predict_proba(new)
            for extra in (target(new), {})
        )
        assert np.abs(adapted - plain).max() > 0.01
        np.testing.assert_allclose(scores[:, voter], adapted, atol=1e-6)


def test_labelled_target_trials_join_an_ordinary_classifiers_training_set():
    transfer = (
        unaligned("lrlda")
        .set_params(own_voter=False)
        .fit(X, y, SUBJECTS, X_NEW[8:], X_NEW[:8], Y_NEW[:8])
    )
    joined = create("classifier", "lrlda").fit(
        np.vstack([X[:20], X_NEW[:8]]), np.append(y[:20], Y_NEW[:8])
    )
    np.testing.assert_allclose(
        transfer.member_scores(X_NEW)[:, 0], joined.predict_proba(X_NEW), atol=1e-6
    )


def test_the_pooled_voter_is_judged_on_subjects_that_it_has_not_seen():
    expected = cross_val_predict(
        create("classifier", "lrlda"),
        X,
        y,
        groups=SUBJECTS,
        cv=LeaveOneGroupOut(),
        method="predict_proba",
    )
    found = unaligned("lrlda").fit(X, y, SUBJECTS).oof_scores_[:, -1]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(("combiner", "priors"), [("memoriser", "balanced"), ("mean", "empirical")])
def test_an_ensembles_threshold_suits_its_decisions_on_unseen_trials(combiner, priors):
    class Memoriser(ClassifierMixin, BaseEstimator):
        """Certain and right on its training trials, and the members' mean on others."""

        def fit(self, scores, y):
            self.classes_, self.seen_ = np.unique(y), dict(zip(scores[:, 0, 1], y, strict=True))
            return self

        def predict_proba(self, scores):
            second = np.array([self.seen_.get(key, key) for key in scores[:, 0, 1]], dtype=float)
            return np.column_stack([1 - second, second])

    rows, labels = table(300, every=5)
    ensemble = EnsembleClassifier(
        [Member(None, None, None, "lrlda")],
        Memoriser() if combiner == "memoriser" else combiner,
        abstention_cost=0.2,
        priors=priors,
    ).fit(rows, labels)
    unseen = ensemble.oof_scores_[:, 0] * ([0.8, 0.2] if priors == "empirical" else 1)
    margins = np.ptp(unseen, axis=1) / unseen.sum(axis=1)

    def cost(threshold):
        return np.where(margins <= threshold, 0.2, unseen.argmax(axis=1) != labels).mean()

    assert cost(ensemble.threshold_) == pytest.approx(min(map(cost, margins)))
    assert cost(ensemble.threshold_) < cost(0)


@pytest.mark.parametrize("n_repetitions", [None, 2])
def test_the_spellers_threshold_comes_from_characters_held_out_whole(n_repetitions):
    judged = []

    def characters(scores):
        """Each character's flashes have a strength of their own, which no rotation hides."""
        return set(scores.max(axis=(1, 2)).round(6))

    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, scores, y):
            self.classes_, self.seen_ = np.unique(y), characters(scores)
            return self

        def predict_proba(self, scores):
            judged.append((self.seen_, characters(scores)))
            return scores[:, 0]

    stimuli, line = np.tile(np.arange(1, 13), (4, 3)), np.arange(4)[:, None]
    odds = ((stimuli == line + 1) | (stimuli == line + 7)) * (line + 1) / 4
    MatrixSpeller(Spy(), n_repetitions).fit(odds.ravel(), stimuli, "AHOV")
    assert len(set().union(*(new for _, new in judged))) == 4
    assert not any(seen & new for seen, new in judged)
