import numpy as np

from mne_ensemble import create
from mne_ensemble.testing import check_plugin


def test_the_contracts():
    check_plugin("example")


def test_one_wild_member_does_not_move_the_median():
    scores = np.array([[[0.6, 0.4], [0.6, 0.4], [0.0, 1.0]]])
    np.testing.assert_allclose(
        create("combiner", "median").fit(scores).predict_proba(scores), [[0.6, 0.4]]
    )
