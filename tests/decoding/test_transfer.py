import pickle

import numpy as np
import pytest
from helpers import QUICK, SFREQ, trials
from sklearn.utils.estimator_checks import parametrize_with_checks

from mne_ensemble import EnsembleClassifier, TransferEnsemble, create


def subject(seed, n=80, **options):
    """The same task, through electrodes with gains of their own."""
    X, y = trials(n, seed=seed, **{"effect": 0.6, **options})
    return X * np.random.default_rng(seed).lognormal(0, 0.7, (4, 1)), y


def sources(**options):
    X, y = map(np.concatenate, zip(*(subject(seed, **options) for seed in (1, 2, 3)), strict=True))
    return X, y, np.repeat(["01", "pilotA", "7"], 80)


X, y, SUBJECTS = sources()
X_NEW, Y_NEW = subject(4, 160)


@parametrize_with_checks([TransferEnsemble(min_batch=None)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("combiner", ["default", "arimle", "mv", "choquet"])
def test_alignment_beats_pooling(combiner):
    transfer = TransferEnsemble(QUICK, combiner, SFREQ).fit(X, y, subjects=SUBJECTS)
    pooled = EnsembleClassifier(QUICK, sfreq=SFREQ).fit(X, y)
    assert transfer.score(X_NEW, Y_NEW) > max(0.93, pooled.score(X_NEW, Y_NEW) + 0.1)
    assert list(transfer.summary().index) == ["subject 01", "subject pilotA", "subject 7", "pooled"]


def test_with_target_trials_in_fit_it_is_no_longer_transductive():
    transfer = TransferEnsemble(QUICK, sfreq=SFREQ).fit(
        X, y, SUBJECTS, X_target_unlabeled=X_NEW[:40]
    )
    before = pickle.dumps(transfer)
    one_by_one = np.vstack([transfer.predict_proba(trial[None]) for trial in X_NEW[40:80]])
    np.testing.assert_allclose(transfer.predict_proba(X_NEW[40:80]), one_by_one, atol=1e-10)
    assert transfer.score(X_NEW[40:], Y_NEW[40:]) > 0.93
    assert pickle.dumps(transfer) == before


def test_target_labels_correct_misleading_sources():
    transfer = TransferEnsemble(QUICK, sfreq=SFREQ)
    transfer.fit(X, 1 - y, SUBJECTS, X_target_labeled=X_NEW[:40], y_target_labeled=Y_NEW[:40])
    assert transfer.summary()["weight"].idxmax() == "target"
    assert transfer.score(X_NEW[40:], Y_NEW[40:]) > 0.9


def test_copies_among_the_targets_labels_do_not_make_noise_look_decodable():
    noise, labels = (np.concatenate([part] * 3) for part in subject(5, 30, effect=0))
    transfer = TransferEnsemble(sfreq=SFREQ)
    with pytest.warns(UserWarning, match="copies"):
        transfer.fit(X, y, SUBJECTS, X_target_labeled=noise, y_target_labeled=labels)
    assert transfer.summary().loc["target", "score"] < 0.75


def test_no_voter_judges_its_own_subject():
    shuffled = np.random.default_rng(0).permutation(y)
    members = [{"feature": "raw", "classifier": {"name": "knn", "n_neighbors": 1}}]
    transfer = TransferEnsemble(members).fit(X, shuffled, SUBJECTS)
    assert transfer.summary()["score"].max() < 0.62
    transfer.fit(X, shuffled, SUBJECTS, None, X_NEW, np.random.default_rng(1).permutation(Y_NEW))
    assert transfer.summary()["score"].max() < 0.62


@pytest.mark.parametrize("n_labeled", [0, 1, 30])
def test_wus_set_up(n_labeled):
    X, y, subjects = sources(evoked=True, effect=1.5, n_times=70)
    X_new, y_new = subject(4, 160, evoked=True, effect=1.5, n_times=70)
    transfer = TransferEnsemble("war", "arimle", SFREQ, pooled=False)
    transfer.fit(X, y, subjects, X_new[n_labeled:], X_new[:n_labeled], y_new[:n_labeled])
    assert transfer.score(X_new[30:], y_new[30:]) > 0.9


def test_one_source_and_a_source_with_one_class():
    assert TransferEnsemble(QUICK, sfreq=SFREQ).fit(X[:80], y[:80]).score(X_NEW, Y_NEW) > 0.9
    keep = (SUBJECTS != "7") | (y == 0)
    transfer = TransferEnsemble(QUICK, sfreq=SFREQ).fit(X[keep], y[keep], SUBJECTS[keep])
    assert "subject 7" not in transfer.member_names_
    assert transfer.score(X_NEW, Y_NEW) > 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subjects": [1, 2]}, "one entry for each"),
        ({"X_target_labeled": X_NEW}, "requires y_target_labeled"),
        ({"X_target_labeled": X_NEW[:2], "y_target_labeled": [0, 5]}, "\\[5\\] occur in no source"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        TransferEnsemble(QUICK, sfreq=SFREQ).fit(X, y, **arguments)


def test_target_trials_of_one_class_do_not_set_the_frame():
    transfer = TransferEnsemble(QUICK, sfreq=SFREQ)
    with pytest.warns(UserWarning, match="X_target_unlabeled"):
        transfer.fit(X, y, SUBJECTS, None, X_NEW[:60:2], Y_NEW[:60:2])
    assert transfer.score(X_NEW[60:], Y_NEW[60:]) > 0.93


def test_the_default_combiner_is_the_same_however_it_is_named():
    weights = [
        TransferEnsemble(QUICK, spec, SFREQ).fit(X, y, SUBJECTS).combiner_.weights_
        for spec in ("default", {"name": "default"}, create("combiner", "default"))
    ]
    np.testing.assert_array_equal(weights[1:], [weights[0]] * 2)
    np.testing.assert_allclose(weights[0], [1 / 6, 1 / 6, 1 / 6, 1 / 2])


def test_stages_equal_separate_fits():
    stages = [(np.arange(n), Y_NEW[:n]) for n in (0, 4, 30)]
    transfer = TransferEnsemble(QUICK, sfreq=SFREQ)
    fits = list(transfer.staged_fit(X, y, SUBJECTS, X_NEW, stages))
    assert not hasattr(transfer, "classes_")
    assert ["target" in staged.member_names_ for staged, _ in fits] == [False, False, True]
    for (staged, scores), (_, labels) in zip(fits, stages, strict=True):
        transfer.fit(X, y, SUBJECTS, X_NEW[len(labels) :], X_NEW[: len(labels)], labels)
        np.testing.assert_allclose(scores, transfer.member_scores(X_NEW), atol=1e-8)
        np.testing.assert_allclose(
            staged.combine_scores(scores), transfer.predict_proba(X_NEW), atol=1e-8
        )
