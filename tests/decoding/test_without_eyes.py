"""``without="eyes"`` removes a planted glance, and keeps what the brain does."""

import mne
import numpy as np
import pytest

import mne_ensemble
from mne_ensemble import EnsembleClassifier, Member, TransferEnsemble, evaluate
from mne_ensemble.evaluation import StudyResult
from mne_ensemble.live import OnlineDecoder

NAMES = ["Fp1", "Fp2", "F7", "F8", "C3", "Cz", "C4", "Pz"]
EOG = ["EOG1", "EOG2", "EOG3", "EOG4", *NAMES[4:]]
TIMES = np.arange(100) / 100
PATTERNS = {
    "glance": [0.5, -0.5, 1, -1, 0.2, 0, -0.2, 0],
    "p300": [0.3, 0.3, 0.2, 0.2, 0.6, 0.8, 0.6, 1],
    "rhythm": [0, 0, 0, 0, 1, 0.3, 0, 0],
}


def recording(*planted, names=NAMES, n=160, seed=0):
    """Return a Raw of trials of one second in noise and blinks, their Epochs and the labels."""
    rng = np.random.default_rng(seed)
    y, X = rng.permutation(np.arange(n) % 2), rng.normal(size=(n, 8, 100))
    blinks = 10 * np.exp(-(((TIMES - 3 * rng.random((n, 1, 1))) / 0.08) ** 2))
    X += np.c_[[1, 1, 0.5, 0.5, 0.2, 0.2, 0.2, 0.1]] * blinks
    courses = {
        "glance": 10 * (TIMES > 0.3) * np.ones((n, 1)),
        "p300": 2 * np.exp(-(((TIMES - 0.35) / 0.08) ** 2)) * np.ones((n, 1)),
        "rhythm": 1.5 * np.sin(2 * np.pi * (11 * TIMES + rng.random((n, 1)))),
    }
    for kind in planted:
        sign = 2 * y - 1 if kind == "glance" else y
        X += np.c_[PATTERNS[kind]] * (sign[:, None] * courses[kind])[:, None]
    info = mne.create_info(names, 100, ["eog" if "EOG" in name else "eeg" for name in names])
    raw = mne.io.RawArray(1e-5 * np.hstack(X), info, verbose="error")
    raw.set_annotations(mne.Annotations(np.arange(n), 0, np.where(y, "right", "left")))
    return raw, mne.EpochsArray(1e-5 * X, info, verbose="error"), y


def score(*planted, names=NAMES, without="eyes"):
    _, epochs, y = recording(*planted, names=names, n=280)
    return EnsembleClassifier(without=without).fit(epochs[:80], y[:80]).score(epochs[80:], y[80:])


@pytest.mark.parametrize("names", [NAMES, EOG])
def test_a_glance_is_removed(names):
    assert score("glance", names=names, without=None) > 0.97
    assert score("glance", names=names) < 0.62


@pytest.mark.parametrize("kind", ["p300", "rhythm"])
def test_the_brain_is_kept_beside_a_glance(kind):
    assert score(kind, "glance") > score(kind, without=None) - 0.05 > 0.85


@pytest.mark.parametrize("names", [NAMES, EOG])
def test_it_holds_in_a_file_and_live(names, tmp_path):
    raw, epochs, _ = recording("glance", "p300", names=names, n=60)
    model = mne_ensemble.fit(raw, interval=(0, 0.99), without="eyes", out=tmp_path / "a.model")
    assert "eyes" not in model.validation_["audit"]
    expected = model.predict_proba(epochs)
    table = mne_ensemble.predict(tmp_path / "a.model", raw)
    np.testing.assert_allclose(table[["p_left", "p_right"]], expected, atol=1e-5)
    decoder = OnlineDecoder(model, None)
    (decision,) = decoder.push(raw.get_data(decoder.ch_names_)[:, :100], markers=[(0, "cue")])
    np.testing.assert_allclose(decision.probabilities, expected[0], atol=1e-5)


@pytest.mark.filterwarnings("ignore:Audit")
def test_an_evaluation_gives_both_scores_and_treats_baselines_alike():
    raw, options = recording("glance", names=EOG, n=100)[0], {"interval": (0, 0.99), "folds": 3}
    result = StudyResult.from_scores(evaluate(raw, baselines=False, **options))
    assert "as recorded" in result.findings()["Result"][-1]
    cleaned = evaluate(raw, without="eyes", paradigm="erp", **options)
    assert result.results["score"].item() > 0.97 > 0.68 > cleaned["score"].max()
    assert len(cleaned) > 2
    assert cleaned["score"].iloc[0] == pytest.approx(result.tables["without_eyes"]["score"].item())


@pytest.mark.parametrize("names", [NAMES, EOG])
def test_it_holds_across_subjects(names, tmp_path):
    people = [recording("glance", names=names, n=60, seed=seed) for seed in range(3)]
    _, epochs, y = zip(*people, strict=True)
    members = [Member((0.1, 12), None, "means", "ridge")]
    for without, least, most in [(None, 0.97, 1), ("eyes", 0, 0.67)]:
        model = TransferEnsemble(members, without=without)
        model.fit(list(epochs[:2]), np.concatenate(y[:2]), np.repeat([0, 1], 60))
        assert least <= model.score(epochs[2], y[2]) <= most
    for k, (raw, *_) in enumerate(people):
        raw.save(tmp_path / f"sub-{k}_raw.fif")
    scores = evaluate(
        tmp_path,
        interval=(0, 0.99),
        paradigm="erp",
        evaluation="cross-subject",
        pipelines={"ours": TransferEnsemble(members)},
        without="eyes",
        audit=False,
    )
    assert scores.groupby("pipeline")["score"].mean().max() < 0.67


def test_what_it_cannot_do_is_refused():
    _, epochs, y = recording(n=20)
    with pytest.raises(ValueError, match="needs channel names"):
        EnsembleClassifier(sfreq=100, without="eyes").fit(epochs.get_data(), y)
    with pytest.raises(ValueError, match="needs an EOG channel"):
        EnsembleClassifier(without="eyes").fit(epochs.pick(NAMES[4:]), y)
    with pytest.raises(ValueError, match="eyes"):
        EnsembleClassifier(without="ears").fit(epochs, y)
    with pytest.raises(ValueError, match="new subject's labels"):
        TransferEnsemble(without="eyes").fit(epochs, y, None, None, epochs, y)
