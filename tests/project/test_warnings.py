"""Every warning has one category, and points at the user's own line."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, SFREQ, trials
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import mne_ensemble
from mne_ensemble import EnsembleClassifier, EnsembleWarning, Member

X, Y = trials(30)
MODEL = EnsembleClassifier([QUICK[0], Member((70, 90))], sfreq=SFREQ)


@pytest.mark.parametrize(
    "call",
    [
        lambda: MODEL.fit(X, Y),
        lambda: make_pipeline(MODEL).fit(X, Y),
        lambda: cross_val_score(MODEL, X, Y, cv=2),
        lambda: EnsembleClassifier(QUICK[:1], sfreq=SFREQ).fit(X, Y).predict(1e3 * X),
        lambda: EnsembleClassifier(max_error=0.01).fit(np.log(X.var(axis=2)), Y),
    ],
)
def test_a_warning_is_raised_at_the_users_line(call):
    with pytest.warns(EnsembleWarning) as raised:
        call()
    ours = {(w.filename, w.lineno) for w in raised if issubclass(w.category, EnsembleWarning)}
    assert ours == {(__file__, call.__code__.co_firstlineno)}


def test_only_one_module_raises_warnings():
    sources = Path(mne_ensemble.__file__).parent.rglob("*.py")
    raising = [path.name for path in sources if re.search(r"warnings\.warn\(", path.read_text())]
    assert raising == ["warnings.py"]
