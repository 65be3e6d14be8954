import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, trials

from mne_ensemble import EnsembleClassifier
from mne_ensemble.datasets import SimulatedImagery, SimulatedOddball
from mne_ensemble.evaluation import (
    abstention_study,
    active_study,
    combiner_study,
    learning_curves,
    transfer_study,
)
from mne_ensemble.evaluation._tables import mean_curves
from mne_ensemble.evaluation.studies._active.summary import queries_needed

MOABB_COLUMNS = {
    "score",
    "time",
    "samples",
    "subject",
    "session",
    "channels",
    "n_sessions",
    "dataset",
    "pipeline",
}


def test_the_combiner_study_fits_the_bank_once_a_fold(monkeypatch):
    fits, fit = [], EnsembleClassifier.fit
    monkeypatch.setattr(EnsembleClassifier, "fit", lambda *args: fits.append(1) or fit(*args))
    study = combiner_study(SimulatedImagery(2, 1, 60, strength=2), QUICK, n_folds=3)
    assert len(fits) == 2 * 3
    assert MOABB_COLUMNS | {"disagreement"} <= set(study.results.columns)
    means = study.results.groupby("pipeline")["score"].mean()
    assert len(means) == 20
    assert means["ORACLE"] == pytest.approx(
        study.tables["members"].groupby("member")["score"].mean().max()
    )
    assert min(means["dswmv"], means["default"]) > 0.8
    weights = study.tables["weights"].query("pipeline == 'dswmv'")
    np.testing.assert_allclose(weights.groupby("subject")["weight"].sum(), 1)


def test_no_study_finds_a_signal_that_is_not_there():
    noise = SimulatedOddball(4, 1, 240, strength=0)
    combiners = combiner_study(noise, QUICK[::2], ["default", "stlda"], n_folds=2).results
    transfer = transfer_study(
        noise, n_labels=[100], n_repeats=2, combiners=["mv", "arimle", "default"]
    ).results
    for results in (combiners[combiners["pipeline"] != "ORACLE"], transfer):
        np.testing.assert_allclose(results.groupby("pipeline")["score"].mean(), 0.5, atol=0.06)


def test_the_transfer_study():
    study = transfer_study(
        SimulatedOddball(4, 1, 120, strength=2), n_labels=[0, 30, 500], n_repeats=2
    )
    assert set(study.results.columns) >= MOABB_COLUMNS
    assert set(study.results["samples_test"]) == {120, 90}
    curves = mean_curves(study.results)
    assert np.isnan(curves.loc[0, "subject-only SVM"])
    assert curves.loc[30, "arimle"] > curves.loc[30, "subject-only SVM"] + 0.05
    assert any(title.startswith("Dunn") for title in study.summary())


def test_the_abstention_study():
    study = abstention_study(SimulatedImagery(2, 1, 80), QUICK, ["choquet"], abstention_cost=0.25)
    results = study.results
    errors = results["coverage"] * results["error_answered"].fillna(0)
    np.testing.assert_allclose(results["score"], 1 - errors - 0.25 * (1 - results["coverage"]))
    assert results.groupby("role").size().to_dict() == {
        "member": 6,
        "abstaining member": 6,
        "fusion": 2,
        "baseline": 2,
    }
    assert (results.query("role == 'member'")["coverage"] == 1).all()
    np.testing.assert_allclose(
        study.tables["importances"].groupby(["subject", "label"])["shapley_value"].sum(), 1
    )


def test_the_speller_on_real_recordings(real_data):
    study = abstention_study(real_data / "p300-speller", combiners=["choquet"], subjects=[10])
    last = study.tables["speller"].query("pipeline == 'choquet' and repetitions == 15")
    assert list(last["text"]) == list(last["spelled"]) == ["LUKAS", "WATER"]
    by_role = study.results.groupby("role")["score"].mean()
    assert by_role["fusion"] > by_role["baseline"] + 0.03


def test_every_strategy_starts_from_the_same_seed_set():
    study = active_study(SimulatedImagery(1, 1, 80, strength=2), n_repeats=2, n_seed=6)
    assert set(study.results.columns) >= MOABB_COLUMNS
    start = study.results.query("data_size == 6").pivot(
        index="permutation", columns="pipeline", values="score"
    )
    assert start.shape == (2, 6)
    assert (start.nunique(axis=1) == 1).all()
    assert study.results["data_size"].max() == 6 + 28  # 60% of the other 50, in fours


def test_queries_needed():
    curves = {"random": [0.5, 0.6, 0.7], "fast": [0.5, 0.7, 0.8], "slow": [0.5, 0.5, 0.6]}
    results = pd.DataFrame(curves).assign(data_size=[20, 28, 36], subject="1")
    needed = queries_needed(
        results.melt(["data_size", "subject"], var_name="pipeline", value_name="score")
    )
    np.testing.assert_array_equal(needed.loc["1"], [16, 8, np.nan, 16])


def test_nacd_beats_random_sampling_on_chens_data(real_data):
    stored = np.load(real_data / "imagery-2a-covariances.npz")
    curves = mean_curves(
        learning_curves(stored["X"], stored["y"], strategies=["random", "nacd"], n_repeats=15)
    )
    assert (curves["nacd"] > curves["random"]).iloc[4:].all()


def test_a_given_pool_that_lacks_a_class_is_refused():
    X, y = np.random.default_rng(0).random((100, 2)), np.arange(100) // 50
    with pytest.raises(ValueError, match="lack a class"):
        learning_curves(X, y, "lda", n_pool=50)


def test_the_active_study_takes_blocks_of_rest_and_saves_nothing_on_a_flat_curve():
    y = np.array(([0] * 8 + [1, 2, 3] * 8) * 2)
    X = trials(64, 4, effect=3)[0][y + 4 * (np.arange(64) % 16)] + trials(64, effect=0, seed=1)[0]
    result = active_study(
        {"X": X, "y": y, "sfreq": 100}, strategies=["random", "nacd"], n_repeats=2
    )
    assert result.results["score_whole_pool"].min() > 0.95
    assert result.results["samples_test"].max() == 20
    assert "Queries saved, %" not in result.summary()


@pytest.mark.parametrize("fusion_from", ["run", "folds"])
def test_on_rare_targets_no_method_is_left_below_the_trivial_one(fusion_from):
    data = SimulatedOddball(1, 1, 420, strength=0.5)
    scores = abstention_study(data, QUICK[1:], fusion_from=fusion_from).results
    scores = scores.set_index("pipeline")["score"]
    assert scores["the most frequent class"] == pytest.approx(5 / 6)
    assert scores.min() > 5 / 6 - 0.03
