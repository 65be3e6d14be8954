import numpy as np
import pytest
from pyriemann.classification import MDM, SVC
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from mne_ensemble import EnsembleClassifier, Member, create
from mne_ensemble.testing import check_plugin


def test_the_contracts():
    check_plugin("riemann")


def test_a_member_equals_pyriemanns_pipeline():
    X, y = np.random.default_rng(0).normal(size=(40, 3, 100)), np.arange(40) % 2
    X[y == 1, 0] *= 1.2
    ours = EnsembleClassifier([Member(None, None, "covariances", "mdm")], cv=2).fit(X, y)
    theirs = make_pipeline(Covariances("oas"), MDM()).fit(X, y)
    np.testing.assert_allclose(ours.member_scores(X)[:, 0], theirs.predict_proba(X), atol=1e-6)


@pytest.mark.filterwarnings("ignore:The `probability` parameter")
def test_the_svm_equals_pyriemanns():
    X, y = np.random.default_rng(0).normal(size=(40, 3, 20)), np.arange(40) % 2
    X = X @ X.mT
    ours = create("classifier", "riemann-svc").fit(X[:30], y[:30]).decision_function(X[30:])
    np.testing.assert_allclose(ours, SVC().fit(X[:30], y[:30]).decision_function(X[30:]), atol=5e-3)
