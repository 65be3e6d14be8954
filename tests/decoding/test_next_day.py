"""A model on a later day: it adapts if asked, and otherwise knows that it is lost."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import QUICK, SFREQ, as_epochs, trials
from sklearn.base import clone

import mne_ensemble
from mne_ensemble import EnsembleClassifier, EnsembleWarning, Member, evaluate, load
from mne_ensemble.cli import main
from mne_ensemble.decoding._engine.novelty import LOADING, Novelty
from mne_ensemble.evaluation import StudyResult

LOUD = np.c_[[2.5, 1, 1, 1]]


def day(seed, gains=1, n=120, effect=0.6, **options):
    X, y = trials(n, seed=seed, effect=effect, **options)
    return X * gains, y


@pytest.fixture(scope="module")
def model():
    return EnsembleClassifier(sfreq=SFREQ, max_error=0.1).fit(*day(0))


def adapting(model, **params):
    return pickle.loads(pickle.dumps(model)).set_params(adapt=True, **params)


def test_a_model_that_is_lost_says_so_once_and_is_unsure(model):
    X, y = day(1, LOUD)
    with pytest.warns(
        EnsembleWarning, match=r"rhythms.*channel 0 has 2\.\d times.*adapt=True"
    ) as w:
        probabilities = model.predict_proba(X)
    assert len(w) == 1
    assert probabilities.max(axis=1).mean() < np.mean(probabilities.argmax(axis=1) == y) + 0.1
    with pytest.warns(EnsembleWarning, match="shifted") as w:
        singly = np.vstack([model.predict_proba(trial[None]) for trial in X[:60]])
    assert len(w) == 1
    np.testing.assert_allclose(singly, probabilities[:60], atol=1e-6)


@pytest.mark.filterwarnings("error")
def test_the_same_day_one_class_and_a_stronger_effect_are_no_shift(model):
    X, y = day(1)
    assert model.score(X, y) > 0.95
    assert model.score(X[y == 0], y[y == 0]) > 0.95
    assert model.score(*day(1, effect=0.9)) == 1


def test_a_far_stronger_effect_is_still_decoded(model):
    with pytest.warns(EnsembleWarning):
        assert model.score(*day(1, effect=4)) == 1


def test_the_novelty_of_training_trials_is_their_distance_when_left_out():
    rng, y = np.random.default_rng(0), np.arange(30) % 2
    X = rng.normal(size=(30, 8)) @ rng.normal(size=(8, 8)) + 3 * y[:, None]
    means = np.array([X[y == k].mean(axis=0) for k in (0, 1)])
    loading, distances = LOADING * np.median(((X - means[y]) ** 2).sum(axis=1)), []
    for k in range(30):
        rest = np.arange(30) != k
        own = np.array([X[rest & (y == c)].mean(axis=0) for c in (0, 1)])
        residuals, x = (X - own[y])[rest], X[k] - own[y[k]]
        distances.append(x @ np.linalg.solve(residuals.T @ residuals / loading + np.eye(8), x))
    assert Novelty.learn(X, y).usual == pytest.approx(np.median(distances))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("combiner", ["default", "stlrlda", "dswmv"])
def test_adapting_recovers_the_day_and_is_as_sure_as_it_is_right(model, combiner):
    X, y = day(1, LOUD)
    adaptive = adapting(model.with_combiner(combiner), max_error=None)
    before, probabilities = pickle.dumps(adaptive), adaptive.predict_proba(X)
    right = np.mean(probabilities.argmax(axis=1) == y)
    assert right > 0.95
    assert probabilities.max(axis=1).mean() == pytest.approx(right, abs=0.07)
    np.testing.assert_allclose(adaptive.combine_scores(adaptive.member_scores(X)), probabilities)
    assert pickle.dumps(adaptive) == before


@pytest.mark.parametrize("gains", [1, LOUD])
@pytest.mark.filterwarnings("ignore:The signals have shifted")
def test_small_batches_move_it_smoothly_and_cost_little_on_the_same_day(model, gains):
    (X, y), adaptive = day(1, gains), adapting(model)
    order = np.random.default_rng(0).permutation(120)
    np.testing.assert_allclose(adaptive.predict_proba(X[:1]), model.predict_proba(X[:1]))
    scores = [
        np.mean([adaptive.score(X[own], y[own]) for own in order.reshape(-1, size)])
        for size in (3, 6, 12, 40)
    ]
    assert np.diff(scores).min() > -0.04
    assert scores[0] > model.score(X, y) - 0.05
    assert scores[2] > 0.9


def test_it_adapts_on_some_trials_and_then_decodes_others_one_at_a_time(model, tmp_path):
    X, y = day(1, LOUD)
    model.align_to(X[:40]).save(tmp_path / "a.model")
    aligned = load(tmp_path / "a.model")
    singly = np.vstack([aligned.predict_proba(trial[None]) for trial in X[40:]])
    np.testing.assert_allclose(singly, aligned.predict_proba(X[40:]), atol=1e-6)
    assert np.mean(singly.argmax(axis=1) == y[40:]) > 0.93
    np.testing.assert_allclose(aligned.predict_proba(X[:40]), adapting(model).predict_proba(X[:40]))


def test_a_one_sided_batch_draws_a_warning_unless_its_mix_is_stated(model):
    X, y = day(1)
    with pytest.warns(EnsembleWarning, match="mostly of the class '1'"):
        adapting(model).predict(X[y == 1])
    skewed = (y == 1) | (np.arange(120) < 14)
    assert adapting(model, class_mix=[1, 9]).score(X[skewed] * LOUD, y[skewed]) > 0.93
    with pytest.raises(ValueError, match="2 proportions"):
        clone(model).set_params(class_mix=[1, 2, 3]).fit(X, y)


def test_a_member_that_learns_from_labels_is_aligned_too():
    model = EnsembleClassifier([Member((8, 13))], sfreq=SFREQ, adapt=True).fit(*day(0))
    X, y = day(1)
    mixing = np.eye(4) + 27 * np.outer([1, 0, 1, 0], [1, 0, 1, 0])  # centring alone gives 0.54
    assert model.score(mixing @ X, y) > 0.9


def test_a_member_that_has_lost_its_signal_loses_weight():
    def session(seed, sizes):
        rng, y, times = np.random.default_rng(seed), np.arange(600) % 2, np.arange(100) / SFREQ
        X = rng.normal(size=(600, 2, 100))
        for hertz, size in zip((10, 20, 30), sizes, strict=True):
            X[range(600), y] += size * np.sin(2 * np.pi * (hertz * times + rng.random((600, 1))))
        return X, y

    members = [Member((f - 3, f + 3), None, "tangent", "ridge") for f in (10, 20, 30)]
    model = EnsembleClassifier(members, sfreq=SFREQ).fit(*session(0, [0.6, 0.45, 0.45]))
    X, y = session(1, [0, 0.45, 0.45])
    assert adapting(model).score(X, y) > model.score(X, y) + 0.03


@pytest.mark.filterwarnings("ignore:These 40 trials")
def test_a_model_of_format_1_adapts_without_being_fitted_again():
    path = Path(__file__).parents[1] / "stored/format-1/ensemble.pickle"
    model, X, expected = pickle.loads(path.read_bytes())
    X, labels = np.tile(X, (10, 1, 1)), np.tile(model.classes_[expected.argmax(axis=1)], 10)
    X[:, 0] *= 4
    assert model.score(X, labels) < model.set_params(adapt=True).score(X, labels) > 0.85


def with_common_noise(seed):
    X, y = day(seed, n_channels=6)
    return as_epochs(X + 10 * np.random.default_rng(seed).normal(size=(120, 1, 150)), y), y


@pytest.mark.parametrize("reference", [["Fz"], ["Fz", "Oz"], "average"])
def test_the_reference_of_fit_is_restored_and_one_that_it_lacked_is_named(reference):
    (first, y), (later, _) = with_common_noise(0), with_common_noise(1)

    def referenced(epochs, to=reference):
        return epochs.copy().set_eeg_reference(to, verbose="error")

    model = EnsembleClassifier(QUICK).fit(referenced(first), y)
    expected = model.predict_proba(referenced(later))
    for other in (later, referenced(later, ["C3"]), referenced(later, "average")):
        np.testing.assert_allclose(model.predict_proba(other), expected, atol=1e-6)
    with pytest.warns(EnsembleWarning) as told:
        model.fit(first, y).predict(referenced(later)[:2])
    assert f"{reference}" in str(told[0].message)
    assert "reference" in str(told[0].message)


def test_a_lost_rank_is_named_and_a_baseline_restored():
    (X, y), options = day(0, n_channels=6), {"tmin": -0.2}
    model = EnsembleClassifier(QUICK).fit(as_epochs(X, y, baseline=(None, 0), **options), y)
    offset = as_epochs(X + 50, y, **options)
    expected = model.member_scores(offset.copy().apply_baseline(verbose="error"))
    np.testing.assert_allclose(model.member_scores(offset), expected)
    corrected = as_epochs(X - X[..., :21].mean(axis=2, keepdims=True), y, **options)
    np.testing.assert_allclose(clone(model).fit(corrected, y).member_scores(offset), expected)
    X[:, 5] = X[:, 4] - X[:, 3]
    with pytest.warns(EnsembleWarning) as told:
        model.predict(as_epochs(X, y, **options))
    assert "the rank 5, but those in fit 6" in str(told[0].message)


@pytest.fixture
def folder(tmp_path):
    for seed, gains in enumerate([1, LOUD]):
        X, y = day(seed, gains, n=60)
        info = mne.create_info(["C3", "Cz", "C4", "Pz"], SFREQ, "eeg")
        raw = mne.io.RawArray(1e-6 * np.hstack(X), info, verbose="error")
        raw.set_annotations(mne.Annotations(1.5 * np.arange(60), 0, np.where(y, "right", "left")))
        raw.save(tmp_path / f"sub-1_ses-{seed}_raw.fif", verbose="error")
    return tmp_path


def test_predict_and_live_adapt_a_saved_model(folder, capsys):
    (first, later), path = sorted(folder.iterdir()), folder / "a.model"
    model = mne_ensemble.fit(first, interval=(0, 1.49), members=QUICK[:1], folds=2, out=path)
    with pytest.warns(EnsembleWarning, match="channel C3"):
        plain = mne_ensemble.predict(model, later)
    table = mne_ensemble.predict(model, later, adapt=True)
    assert np.mean(table["predicted"] == table["label"]) > 0.9
    assert np.mean(plain["predicted"] == plain["label"]) < 0.8
    assert not model.adapt
    assert not main(f"predict {path} {later} --adapt --out {folder}/a.csv".split())
    assert f"{np.mean(table['predicted'] == table['label']):.1%}" in capsys.readouterr().out
    for flag in ("adapt", "align"):
        main(f"live {path} --replay {later} --markers --{flag} --out {folder}/{flag}.csv".split())
    answers = [
        np.genfromtxt(folder / f"{flag}.csv", str, delimiter=",") for flag in ("adapt", "align")
    ]
    labels = [rows[1:, rows[0].tolist().index("predicted")] for rows in answers]
    assert np.mean(labels[0] == table["label"]) > 0.85
    assert labels[0].tolist() == labels[1].tolist()


@pytest.mark.filterwarnings("error:The signals have shifted")
def test_a_cross_session_evaluation_shows_both_ways_beside_aligned_rivals(folder):
    results = evaluate(folder, "cross-session", interval=(0, 1.49), paradigm="imagery", audit=False)
    scores = results.groupby("pipeline")["score_balanced_accuracy"].mean()
    assert scores["Ensemble (default), adapting"] > 0.93
    assert scores["TS+LR, aligned"] > scores["TS+LR"] + 0.15
    *_, plain, adapted = StudyResult.from_scores(results).findings()["Result"]
    assert "aligned" not in plain
    assert adapted.startswith("Ensemble (default), adapting")


@pytest.mark.filterwarnings("ignore:Audit")
def test_fit_prefers_the_member_that_holds_from_one_session_to_the_next(tmp_path):
    times = np.arange(150) / SFREQ
    for session in range(3):
        X, y = day(session, n=60, effect=0.5, n_channels=8)
        X[range(60), 2 + 2 * session + y] += 20 * np.sin(2 * np.pi * 35 * times)  # moves each day
        as_epochs(X, y, names=list("ABCDEFGH")).save(
            tmp_path / f"sub-1_ses-{session}-epo.fif", verbose="error"
        )
    members = [Member(band, None, "tangent", "ridge") for band in [(8, 13), (30, 40)]]
    model = mne_ensemble.fit(tmp_path, members=members, folds=2, max_error=0.3)
    steady, fickle = model.summary()["weight"]
    assert steady > 0.8 > fickle
    pooled = [mne.read_epochs(path, verbose="error") for path in tmp_path.iterdir()]
    assert clone(model).fit(pooled, np.tile(y, 3)).summary()["weight"].iloc[1] > 0.6
    assert model.threshold_ < 1
