"""Ordinary input gives the clean result, and bad input a clear error."""

import numpy as np
import pandas as pd
import pytest
from helpers import CHANNELS, QUICK, SFREQ, as_epochs, trials
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mne_ensemble import ActiveLearner, EnsembleClassifier, Member, TransferEnsemble, create

X, y = trials(120, effect=0.5)
X = (100 * X).round()


def run(kind, X, y, **options):
    """Fit on the first 80 trials, and return the model with its probabilities for the others."""
    if kind == "transfer":
        model = TransferEnsemble(sfreq=SFREQ, **options).fit(
            X[:80], y[:80], subjects=np.arange(80) // 40
        )
    elif kind == "active":
        model = ActiveLearner(EnsembleClassifier(sfreq=SFREQ, **options)).fit(X[:70], y[:70])
        model.teach(X[70:80], y[70:80])
    else:
        model = EnsembleClassifier(sfreq=SFREQ, **options).fit(X[:80], y[:80])
    return model, model.predict_proba(X[80:])


@pytest.fixture(scope="module", params=["ensemble", "transfer", "active"])
def clean(request):
    return request.param, run(request.param, X, y)[1]


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


SAME = {
    "volts": lambda: X * 1e-6,
    "teslas": lambda: X * 1e-16,
    "float32": lambda: X.astype(np.float32),
    "int16": lambda: X.astype(np.int16),
    "read-only": lambda: read_only(X),
    "non-contiguous": lambda: np.asfortranarray(X),
    "offsets": lambda: X + np.array([[5e7], [-2e7], [0], [1e6]]),
    "flat channel": lambda: np.insert(X, 1, 7.0, axis=1),
    "duplicated channel": lambda: X[:, [0, 1, 2, 3, 1]],
    "epochs": lambda: as_epochs(X, y),
    "list of epochs": lambda: [as_epochs(X, y)[i] for i in range(len(y))],
}


@pytest.mark.parametrize("variant", SAME)
def test_the_same_signals_give_the_same_result(clean, variant):
    kind, expected = clean
    np.testing.assert_allclose(run(kind, SAME[variant](), y)[1], expected, atol=1e-6)


@pytest.mark.parametrize(
    "names", [["b/left", "a/right"], [False, True], [-1, 1], [769, 770], [1.0, 2.0]]
)
@pytest.mark.parametrize("container", [np.asarray, pd.Categorical])
def test_labels_come_back_as_given(clean, names, container):
    kind, expected = clean
    model, _ = run(kind, X, container(np.array(names)[y]))
    predicted = model.predict(X[80:])
    assert predicted.tolist() == np.array(names)[expected.argmax(axis=1)].tolist()
    assert type(predicted.tolist()[0]) is type(names[0])


def test_units_may_differ_between_fit_and_prediction():
    members = [*QUICK, ("lr", make_pipeline(create("feature", "raw"), LogisticRegression()))]
    microvolts, expected = run("ensemble", X / 100, y, members=members, combiner="mean")
    volts, found = run("ensemble", as_epochs(X / 100, y), y, members=members, combiner="mean")
    for probabilities in (
        found,
        volts.predict_proba(X[80:] / 100),
        microvolts.predict_proba(X[80:] * 1e-8),
    ):
        np.testing.assert_allclose(probabilities, expected, atol=1e-5)


def test_only_good_data_channels_are_read_and_their_order_is_free(clean):
    kind, expected = clean
    leak = np.broadcast_to(y[:, None, None], (len(y), 3, X.shape[2])) * 1e6
    names, types = [*CHANNELS[:4], "STI", "EOG", "Oz"], ["eeg"] * 4 + ["stim", "eog", "eeg"]
    epochs = as_epochs(np.concatenate([X, leak], axis=1), y, names=names, types=types)
    epochs.info["bads"] = ["Oz"]
    model, found = run(kind, epochs, y)
    np.testing.assert_allclose(found, expected, atol=1e-6)
    np.testing.assert_allclose(
        model.predict_proba(epochs[80:].reorder_channels(names[::-1])), found
    )


class Spy(DummyClassifier):
    def predict_proba(self, X):
        assert type(X) is np.ndarray
        return super().predict_proba(X)


@pytest.mark.filterwarnings("error")
def test_event_codes_never_reach_a_member():
    ensemble = EnsembleClassifier([("spy", Spy()), *QUICK], "mean").fit(as_epochs(X, y), y)
    np.testing.assert_array_equal(
        ensemble.member_scores(as_epochs(X, y)), ensemble.member_scores(as_epochs(X, 1 - y))
    )


def test_mixed_meg_channels_all_count():
    scales = np.array([[1e-13], [1e-13], [1e-3], [1e-3]])
    epochs = as_epochs(X * scales, y, names=list("abcd"), types=["mag", "mag", "eeg", "eeg"])
    assert run("ensemble", epochs, y)[0].score(epochs[80:], y[80:]) > 0.9


@pytest.mark.parametrize("kind", ["ensemble", "transfer"])
@pytest.mark.parametrize("evoked", [False, True])
def test_rank_deficiency_and_artefacts_cost_little(kind, evoked):
    def accuracies(seed):
        effect = 1.0 if evoked else 0.7
        X, y = trials(280, n_channels=6, effect=effect, evoked=evoked, n_times=100, seed=seed)
        spoiled, steps = X.copy(), np.random.default_rng(seed).normal(size=(4, 2, 100))
        spoiled[[3, 20, 51, 100], :2] += 1e4 * steps.cumsum(axis=2)
        variants = X, X - X.mean(axis=1, keepdims=True), spoiled
        return [np.mean(run(kind, data, y)[1].argmax(axis=1) == y[80:]) for data in variants]

    clean, referenced, dirty = np.mean([accuracies(seed) for seed in range(3)], axis=0)
    assert min(referenced, dirty) > clean - 0.04 > 0.8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("sfreq", "seconds", "n_channels"),
    [(100, 0.2, 4), (5000, 0.2, 4), (5000, 2, 2), (250, 1, 1), (32, 2, 2), (100, 30, 2)],
)
def test_unusual_shapes(sfreq, seconds, n_channels):
    X, y = trials(60, 2, max(2, n_channels), int(sfreq * seconds), sfreq, effect=3)
    X = X[:, :n_channels]
    assert EnsembleClassifier(sfreq=sfreq).fit(X[:40], y[:40]).score(X[40:], y[40:]) >= 0.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("members", ["default", "cavrini", QUICK])
@pytest.mark.parametrize(
    "labels", [[0, 1] * 9 + [2, 2], [0, 1] * 9 + [0, 2], [0] * 19 + [1], [0, 1]]
)
def test_classes_with_fewer_trials_than_folds(members, labels):
    ensemble = EnsembleClassifier(members, sfreq=SFREQ, abstention_cost=0.3).fit(
        X[: len(labels)], labels
    )
    probabilities = ensemble.predict_proba(X[80:])
    assert probabilities.shape == (40, max(labels) + 1)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def with_value(value):
    spoiled = X.copy()
    spoiled[7, 2, 5] = value
    return spoiled


@pytest.mark.parametrize("estimator", [EnsembleClassifier, TransferEnsemble])
@pytest.mark.parametrize(
    ("data", "labels", "options", "message"),
    [
        (with_value(np.nan), y, {}, "NaN in trial 7, channel 2"),
        (as_epochs(with_value(np.inf), y), y, {}, "infinity in trial 7, channel 'C4'"),
        (X, 0 * y, {}, "one class"),
        (X, y[1:], {}, "120 trials but 119 labels"),
        (X, [None, *y[1:]], {}, "no label for trial 0"),
        (X, y, {"sfreq": None}, "Set sfreq"),
        (X, y, {"sfreq": None, "members": QUICK}, "Set sfreq"),
        (as_epochs(X, y), y, {"sfreq": 250}, "sampled at 100 Hz"),
        (np.tile(X, 4).transpose(0, 2, 1), y, {}, "X.transpose"),
        (X.cumsum(axis=2).cumsum(axis=2).transpose(0, 2, 1), y, {}, "X.transpose"),
        (X[..., None], y, {}, "pass one wide band"),
        (X, y, {"members": [{"bnad": (8, 12)}]}, "not \\['bnad'\\]"),
        (X, y, {"members": [{"band": (12, 8)}]}, "low < high"),
        (X, y, {"members": [{"feature": "cps"}]}, "Did you mean 'csp'"),
        (X, y, {"members": []}, "non-empty"),
        (X, y, {"abstention_cost": 2}, "from 0 to 1"),
    ],
)
def test_bad_training_input(estimator, data, labels, options, message):
    with pytest.raises(ValueError, match=message):
        estimator(**{"sfreq": SFREQ, **options}).fit(data, labels)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (X[:, :3], "3 channels instead of 4"),
        (X[:, :, :100], "100 samples instead of 150"),
        (X.transpose(0, 2, 1), "axes are swapped"),
        (X[0], "first axis of length one"),
        (as_epochs(X, y, sfreq=200), "sampled at 200 Hz"),
        (as_epochs(X, y, names=["C3", "Cz", "C4", "Oz"]), "lack the channels \\['Pz'\\]"),
    ],
)
def test_bad_input_at_prediction(data, message):
    ensemble = EnsembleClassifier(QUICK[:1]).fit(as_epochs(X, y), y)
    with pytest.raises(ValueError, match=message):
        ensemble.predict(data)


class Raises(DummyClassifier):
    def fit(self, X, y):
        raise RuntimeError("no luck")


class GivesNaN(DummyClassifier):
    def predict_proba(self, X):
        return np.full((len(X), 2), np.nan if len(X) > 1 else 0.5)


@pytest.mark.parametrize("kind", ["ensemble", "transfer"])
@pytest.mark.parametrize(
    ("member", "cause"),
    [
        (("odd", Raises()), "no luck"),
        (("odd", GivesNaN()), "NaN"),
        (Member(feature={"name": "entropy", "order": 30}, name="odd"), "too large"),
    ],
)
def test_a_failing_member_is_named_and_left_out(kind, member, cause):
    with pytest.warns(UserWarning, match=f"'odd'.*{cause}"):
        found = run(kind, X, y, members=[member, *QUICK])[1]
    np.testing.assert_allclose(found, run(kind, X, y, members=QUICK)[1], atol=1e-6)
    with pytest.raises(ValueError, match=f"Every member failed. 'odd'.*{cause}"):
        run(kind, X, y, members=[member])


def test_a_member_that_fails_only_at_prediction():
    ensemble = EnsembleClassifier([("odd", GivesNaN()), QUICK[0]], "mean", SFREQ, cv=20).fit(
        X[:20], y[:20]
    )
    with pytest.warns(UserWarning, match="'odd'.*NaN"):
        assert ensemble.score(X, y) > 0.8


def test_a_member_that_works_in_place_harms_no_other():
    table = X.std(axis=2)
    careless = make_pipeline(StandardScaler(copy=False), LogisticRegression())
    members = [Member(feature="raw", classifier=careless), Member(feature="raw", classifier="lda")]
    both, alone = (
        EnsembleClassifier(m).fit(table, y).member_scores(table) for m in (members, members[1:])
    )
    np.testing.assert_allclose(both[:, 1], alone[:, 0])


def test_covariances_in_another_unit_and_an_unknown_unit():
    ensemble = EnsembleClassifier().fit(X @ X.mT, y)
    np.testing.assert_allclose(
        ensemble.predict_proba(X @ X.mT * 1e-12), ensemble.predict_proba(X @ X.mT)
    )
    with pytest.warns(UserWarning, match="Check their unit"):
        EnsembleClassifier(QUICK[:1], sfreq=SFREQ).fit(X, y).predict(X * 1e-3)
