"""People whom the model has never seen: folds, weights, bad channels, scores and the audit."""

import mne
import numpy as np
import pandas as pd
import pytest
from people import NAMES, night, resting, write_study
from sklearn.metrics import balanced_accuracy_score, cohen_kappa_score

from mne_ensemble import EnsembleClassifier, Member, evaluate, fit, load, predict
from mne_ensemble.evaluation import StudyResult, read_results
from mne_ensemble.report import write_report

pytestmark = pytest.mark.filterwarnings("ignore:Audit")
SPECTRUM = [Member((1, 30), None, "psd", "ridge", clean=True)]
WINDOWS = {"column": "group", "window": 2}


def quick(data, model=None, **options):
    pipelines = {"A": model or EnsembleClassifier(SPECTRUM)}
    return StudyResult.from_scores(evaluate(data, pipelines=pipelines, baselines=False, **options))


def people(n, slowing, seed=0, **settings):
    """Each setting is a pair, for controls and for patients."""
    rng = np.random.default_rng(seed)
    own = [{"seconds": 8, **{key: pair[k] for key, pair in settings.items()}} for k in (0, 1)]
    return [resting(rng, slowing * (k % 2), **own[k % 2]) for k in range(n)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    raws = people(10, 3, seconds=(8, 12))
    raws[0] = resting(np.random.default_rng(1), 0, 60)
    return write_study(tmp_path_factory.mktemp("study"), raws)


def test_whole_people_are_held_out_in_stratified_folds_and_weigh_alike(study, tmp_path):
    fits = []

    class Spy(EnsembleClassifier):
        def fit(self, X, y, groups=None, sample_weight=None):
            table = pd.DataFrame({"y": y, "weight": sample_weight}).groupby(groups)
            fits.append((table["y"].first().tolist(), table["weight"].sum().to_numpy()))
            return super().fit(X, y, groups, sample_weight)

    first = quick(study, Spy(SPECTRUM), **WINDOWS, audit=False, out=tmp_path)
    assert [sorted(classes) for classes, _ in fits] == [[0] * 4 + [1] * 4] * 5
    assert np.concatenate([weights for _, weights in fits]) == pytest.approx(1)
    assert first.results["score"].tolist() == [1] * 10
    assert first.results["samples_test"].tolist()[:3] == [30, 6, 4]
    again = quick(study, Spy(SPECTRUM), **WINDOWS, audit=False, out=tmp_path)
    assert len(fits) == 5
    assert again.findings() == first.findings() == read_results(tmp_path).findings()


def test_what_sets_people_apart_is_not_taken_for_their_class(tmp_path):
    raws = people(16, 0)
    for raw, gains in zip(raws, np.random.default_rng(0).lognormal(size=(16, 6, 1)), strict=True):
        raw[:, :] = raw.get_data() * gains
    result = quick(write_study(tmp_path, raws), **WINDOWS)
    assert result.results["score_accuracy"].mean() < 0.75
    assert result.tables["audit"].set_index("check")["flagged"]["chance"]


def test_the_figures_are_those_of_scikit_learn(tmp_path):
    groups = ["healthy"] * 8 + ["ad"] * 4
    rng = np.random.default_rng(2)
    raws = [resting(rng, 0.8 * (name == "ad"), 6 + k) for k, name in enumerate(groups)]
    result = quick(write_study(tmp_path / "s", raws, group=groups), **WINDOWS, audit=False)
    persons, trials = result.tables["people"], result.tables["predictions"]
    weights = 1 / trials.groupby("subject")["label"].transform("size")
    by_person = balanced_accuracy_score(persons["label"], persons["predicted"])
    by_window = balanced_accuracy_score(trials["label"], trials["predicted"], sample_weight=weights)
    assert 0.5 < by_window < 1
    table = result.summary()["Balanced accuracy, %"]
    assert table.loc["A"].tolist() == pytest.approx([100 * by_person, 100 * by_window])
    text, found = " ".join(result.findings()["Result"]), (persons["predicted"][8:] == "ad").sum()
    assert f"by person {by_person:.1%} (95% interval over 12 people" in text
    assert f"sensitivity {found / 4:.1%} ({found} of 4 in the class ad)" in text
    write_report(result, tmp_path / "report.html")
    assert "People: A" in (tmp_path / "report-figures" / "01-people.svg").read_text()


def test_nothing_may_align_the_classes_away(study):
    with pytest.raises(ValueError, match="adapt=True"):
        evaluate(study, **WINDOWS, adapt=True)
    with pytest.raises(ValueError, match="two or more people"):
        evaluate(study, **WINDOWS, subjects=["00", "01", "02"])


def test_a_channel_that_is_bad_in_one_person_is_kept_for_the_others(tmp_path):
    raws = people(8, 3)
    for raw, name in zip(raws, ["O1", "O2", "C3"], strict=False):  # the effect is at O1 and O2
        raw[NAMES.index(name), :] = np.nan
        raw.info["bads"] = [name]
    with pytest.warns(UserWarning, match="filled in.*C3, O1, O2"):
        results = quick(write_study(tmp_path, raws), **WINDOWS, audit=False).results
    assert results["channels"].eq(6).all()
    assert results["score"].mean() > 0.85
    with pytest.warns(UserWarning, match="filled in"):
        assert fit(tmp_path, **WINDOWS, members=SPECTRUM).ch_names_ == NAMES
    epochs = [mne.make_fixed_length_epochs(raw, 2, preload=True) for raw in raws]
    who = np.repeat(range(8), 4)
    with pytest.warns(UserWarning, match="filled in"):
        assert EnsembleClassifier(SPECTRUM).fit(epochs, who % 2, who).ch_names_ == NAMES
    assert epochs[0].info["bads"] == ["O1"]
    assert np.isnan(epochs[0].get_data()[:, 4]).all()


def test_a_model_remembers_its_window(study, tmp_path):
    fit(study, **WINDOWS, members=SPECTRUM, out=tmp_path / "model")
    for name, raw in zip(("anna", "ben"), people(2, 3, 5, seconds=(9, 6)), strict=True):
        (tmp_path / "new" / name).mkdir(parents=True)
        raw.save(tmp_path / "new" / name / "rest_raw.fif")
    table = predict(load(tmp_path / "model"), tmp_path / "new", out=tmp_path / "new.csv")
    assert list(table) == [
        "file",
        "onset",
        "label",
        "predicted",
        "abstained",
        "p_control",
        "p_patient",
    ]
    assert table["onset"].tolist() == [0, 2, 4, 6, 0, 2, 4]
    assert set(table["label"]) == {""}
    answers = pd.read_csv(tmp_path / "new-recordings.csv")
    assert answers["predicted"].tolist() == ["control", "patient"]
    assert [row["n_trials"] for row in table.attrs["recordings"]] == [4, 3]
    assert set(predict(tmp_path / "model", study, subjects="03")["label"]) == {"patient"}


def test_nights_are_staged_from_a_sample_and_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr("mne_ensemble._core.sampling.MOST_TRIALS", 60)
    (folder := tmp_path / "nights").mkdir()
    for k in range(3):
        raw, notes = night(np.random.default_rng(k), 40, page=4)
        raw.set_annotations(notes).save(folder / f"sub-{k}_raw.fif")
    result = quick(folder, window=4, audit=False)
    trials = result.tables["predictions"]
    assert result.results[["samples", "samples_test"]].eq([40, 40]).all(axis=None)
    assert (kappa := cohen_kappa_score(trials["label"], trials["predicted"])) > 0.5
    assert f"kappa is {kappa:.2f}" in result.findings()["Result"][1]
    assert "at most 20 trials of each" in result.findings()["Folds"][0]
    write_report(result, tmp_path / "report.html")
    assert "kappa" in (tmp_path / "report-figures" / "01-hypnogram.svg").read_text()
    table = predict(fit(folder, window=4, members=SPECTRUM), folder / "sub-0_raw.fif")
    assert table["label"].tolist() == trials["label"][:40].tolist()


@pytest.mark.parametrize(
    ("row", "settings", "columns"),
    [
        (None, {"hum": (1, 1)}, {"age": [30, 31, 40, 41, 50, 51] * 2}),
        ("mains", {"hum": (0.3, 1)}, {}),
        ("rate", {"sfreq": (128, 256)}, {}),
        ("channels", {"names": (NAMES, ["Cz", *NAMES])}, {}),
        ("length", {"seconds": (6, 10)}, {}),
        ("participants", {}, {"age": 30 + np.arange(12) + 20 * (np.arange(12) % 2)}),
        ("participants", {}, {"site": ["north", "south"] * 6}),
    ],
)
@pytest.mark.filterwarnings("ignore:Not every subject")
def test_the_audit_names_what_else_sets_the_groups_apart(tmp_path, row, settings, columns):
    root = write_study(tmp_path, people(12, 0, **settings), **columns)
    audit = quick(root, **WINDOWS, n_folds=2).tables["audit"]
    flagged = set(audit["check"][audit["flagged"]]) - {"chance"}
    # The noise's spectrum depends on the rate.
    assert flagged - ({"muscle"} if row == "rate" else set()) == {row} - {None}
