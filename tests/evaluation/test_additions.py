"""What an evaluation says of the banks and members that the user added."""

import numpy as np
import pytest
from additions import ADDED, subject, verdicts
from helpers import QUICK, SFREQ
from sklearn.svm import SVC

from mne_ensemble import EnsembleWarning, Member, evaluate
from mne_ensemble.classifiers import LeaveOneOutRidge
from mne_ensemble.evaluation import StudyResult, read_results

X, Y = map(np.concatenate, zip(*(subject(seed, 60) for seed in range(3)), strict=True))
DATA = {"X": X, "y": Y, "sfreq": SFREQ, "subject": np.arange(180) // 60}
DATA["session"] = np.arange(180) // 30 % 2
PLAIN = {"baselines": False, "audit": False}


def bank():
    return [QUICK[0], Member((8, 30), None, ADDED[1].feature, ADDED[1].classifier, clean=True)]


def test_only_a_signal_of_its_own_is_credited():
    _, words = verdicts(0, 6, bank, n_folds=2)
    nothing = "shows no clear gain"
    assert words == {"planted": "helps", "copy": nothing, "noise": nothing}


@pytest.mark.parametrize("evaluation", ["within-session", "cross-session", "cross-subject"])
def test_the_scores_are_those_of_separate_evaluations(evaluation):
    options = {**PLAIN, "adapt": False, "n_folds": 2 if evaluation == "within-session" else None}
    scores = evaluate(DATA, evaluation, members=[bank, ADDED[0]], **options)
    found = StudyResult.from_scores(scores).tables["additions"]
    without = evaluate(DATA, evaluation, members=bank, **options)
    assert found["with"].mean() == pytest.approx(scores["score"].mean())
    assert found["without"].mean() == pytest.approx(without["score"].mean())
    assert found["with"].mean() > found["without"].mean()
    assert 0.75 < found["alone"].mean() < 0.95  # it is right in 85% of the trials


def test_no_member_is_fitted_for_the_comparison(monkeypatch):
    fits, fit = [], LeaveOneOutRidge.fit_leave_one_out
    monkeypatch.setattr(
        LeaveOneOutRidge, "fit_leave_one_out", lambda *args: fits.append(1) or fit(*args)
    )
    evaluate(X, Y, sfreq=SFREQ, members=[*bank(), *ADDED], n_folds=2, **PLAIN)  # no additions
    plain = len(fits)
    evaluate(X, Y, sfreq=SFREQ, members=[bank, *ADDED], n_folds=2, **PLAIN)
    assert 10 <= plain == len(fits) - plain


def test_people_of_unequal_groups_count_as_in_the_main_score():
    order = np.concatenate([np.flatnonzero(Y == 0)[:84], np.flatnonzero(Y == 1)[:42]])
    data = {"X": X[order], "y": Y[order], "sfreq": SFREQ, "subject": np.arange(126) // 7}
    result = StudyResult.from_scores(evaluate(data, members=[bank, ADDED[2]], **PLAIN))
    people = result.tables["people"]
    balanced = (people["label"] == people["predicted"]).groupby(people["label"]).mean().mean()
    assert balanced < 1
    assert f"scores {balanced:.1%} with it" in result.findings()["What was added"][0]


@pytest.mark.parametrize("evaluation", ["cross-session", "cross-subject"])
def test_a_failed_member_is_in_the_result_and_the_report(evaluation, tmp_path):
    broken = Member(feature="bandpower", classifier=SVC(C=-1), name="broken")
    with pytest.warns(EnsembleWarning, match="Left out.*'broken'") as caught:
        evaluate(DATA, evaluation, members=[bank, broken], out=tmp_path, **PLAIN)
    assert sum("Left out" in str(warning.message) for warning in caught) == 1
    findings = read_results(tmp_path).findings()
    assert findings["What was added"][0].startswith("broken adds nothing")
    assert "broken, in 3 of 3 subjects" in findings["Members that failed"][0]
    assert "parameter of SVC must be" in (tmp_path / "failed_members.csv").read_text()


def test_members_and_pipelines_exclude_each_other():
    with pytest.raises(ValueError, match="not both"):
        evaluate(DATA, members="default", pipelines={})
