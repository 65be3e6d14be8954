"""Lists of banks and members, and other libraries' classifiers among them."""

import pickle

import numpy as np
import pytest
from helpers import QUICK, SFREQ, trials
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from mne_ensemble import EnsembleClassifier, EnsembleWarning, Member, TransferEnsemble, load
from mne_ensemble.combiners import MeanProbability

X, CODES = trials(120, effect=0.5)
Y, SUBJECTS = np.array(["right", "left"])[CODES], np.arange(120) // 30
NEW, TRUTH = trials(40, effect=0.5, seed=1)[0], Y[:40]
EXTRA = Member((8, 13), None, "bandpower", "ridge", name="extra")
BOTH = pytest.mark.parametrize("kind", [EnsembleClassifier, TransferEnsemble])


def fitted(kind, members, **params):
    return kind(members, sfreq=SFREQ, **params).fit(X, Y, SUBJECTS)


def quick_bank():
    return QUICK


class Fussy(BaseEstimator):
    """Like a network, or XGBoost: it takes class indices, perhaps only with float32."""

    n_fits = 0

    def __init__(self, dtype=None, names_classes=False):
        self.dtype, self.names_classes = dtype, names_classes

    def fit(self, X, y):
        if y.dtype.kind != "i" or y.min() != 0:
            raise ValueError("Invalid classes.")
        self.model_ = LogisticRegression().fit(self.checked(X), y)
        if self.names_classes:
            self.classes_ = np.unique(y)
        Fussy.n_fits += 1
        return self

    def checked(self, X):
        if self.dtype and X.dtype != self.dtype:
            raise RuntimeError("Expected Float but found Double.")
        return X.astype(float)

    def predict_proba(self, X):
        return self.model_.predict_proba(self.checked(X))


@BOTH
def test_without_an_addition_it_is_the_bank_alone(kind):
    mixed = fitted(kind, [EXTRA, "default", quick_bank])
    report = mixed.member_report()
    assert report.loc[["extra", "alpha"], "added"].tolist() == ["extra", "quick_bank"]
    assert "quick_bank: waveform" in report.index  # the default bank has that name too
    assert report["weight"].sum() == pytest.approx(1)
    before = mixed.predict_proba(NEW)
    for added, members in ("", "default"), ("extra", [EXTRA]):
        np.testing.assert_allclose(
            mixed.with_members(report.index[report["added"] == added]).predict_proba(NEW),
            fitted(kind, members).predict_proba(NEW),
            atol=0.02 if added and kind is TransferEnsemble else 1e-8,  # all share one cleaning
        )
    np.testing.assert_array_equal(mixed.predict_proba(NEW), before)
    with pytest.raises(ValueError, match="No member is named 'absent'"):
        mixed.with_members(["absent"])


@BOTH
@pytest.mark.parametrize("way", ["alone", "in a list", "with options"])
def test_a_bank_gets_every_fact(kind, way, install):
    install(
        "curious",
        "seen = {}\n"
        "def bank(**facts): seen.update(facts); return [{'feature': 'bandpower'}]\n"
        "@hookimpl\ndef mne_ensemble_banks(): return {'curious': bank}",
    )
    from curious import seen

    options = {"name": "curious", "colour": "red"}
    listed = {"alone": "curious", "in a list": [EXTRA, "curious"], "with options": [options]}
    fitted(kind, listed[way], tmin=-0.5)
    transfer = kind is TransferEnsemble
    assert seen.pop("colour", None) == ("red" if way == "with options" else None)
    assert seen.pop("n_trials") == pytest.approx(30 if transfer else 120)
    shape = {"kind": "epochs", "shape": (4, 150), "sfreq": SFREQ, "tmin": -0.5, "n_classes": 2}
    assert seen == {**shape, "transfer": transfer, "grouped": not transfer}


@BOTH
@pytest.mark.parametrize("fussy", [Fussy(), Fussy("float32"), Fussy(names_classes=True)])
def test_a_fussy_classifier_does_what_a_lenient_one_does(kind, fussy, tmp_path):
    model, expected = (
        fitted(kind, [Member((8, 13), None, "bandpower", classifier)])
        for classifier in (fussy, LogisticRegression())
    )
    model.save(tmp_path / "a.model")
    for own in model, pickle.loads(pickle.dumps(model)), load(tmp_path / "a.model", trusted=Fussy):
        np.testing.assert_allclose(own.predict_proba(NEW), expected.predict_proba(NEW), atol=1e-3)
    assert model.score(NEW, TRUTH) > 0.8


def test_a_state_may_hold_bytes_under_any_name(tmp_path):
    model = fitted(EnsembleClassifier, [Member(feature="bandpower", classifier=SVC())])
    vars(model.combiner_)["__weights__"] = b"as skorch keeps them"
    model.save(tmp_path / "a.model")
    np.testing.assert_array_equal(load(tmp_path / "a.model").predict(NEW), model.predict(NEW))


def test_a_slow_member_is_fitted_in_fewer_folds(monkeypatch):
    monkeypatch.setattr(Fussy, "n_fits", 0)
    member = Member(feature="bandpower", classifier=Fussy(), max_folds=3)
    EnsembleClassifier([member], sfreq=SFREQ).fit(X, CODES)
    assert Fussy.n_fits == 4


@BOTH
def test_a_failure_is_named_and_kept(kind):
    broken = Member(feature="bandpower", classifier=SVC(C=-1), name="broken")
    with pytest.warns(EnsembleWarning, match="'broken'.*'C' parameter"):
        model = fitted(kind, [quick_bank, broken])
    failures = pickle.loads(pickle.dumps(model)).member_report()["failure"]
    assert failures[failures != ""].index.tolist() == ["broken"]
    assert "'C' parameter" in failures["broken"]


def test_a_transfer_leaves_out_personal_members_whatever_their_name():
    personal = Member(feature="bandpower", name="mine", personal=True)
    shared = Member((8, 13), None, "bandpower", name="shapes")
    report = fitted(TransferEnsemble, [personal, shared]).member_report()
    assert report["weight"].to_dict() == {"mine": 0, "shapes": 1}


def test_learn_gets_the_groups_that_it_asks_for():
    class Grouped(MeanProbability):
        def learn(self, predictions, y, groups=None):
            super().learn(predictions, y)
            self.groups_ = groups

    model = fitted(EnsembleClassifier, QUICK, combiner=Grouped())
    np.testing.assert_array_equal(model.combiner_.groups_, SUBJECTS)


def test_the_member_combiner_weighs_a_voters_members():
    shares = [
        fitted(TransferEnsemble, QUICK, member_combiner=name).member_report()["weight"]
        for name in ("select-best", "mean")
    ]
    assert shares[0]["alpha"] > 0.99
    assert shares[1].min() > 0.02
