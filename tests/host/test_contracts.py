import numpy as np
import pytest
from sklearn.base import BaseEstimator

from mne_ensemble._host.discovery import plugins
from mne_ensemble.combiners import MeanProbability
from mne_ensemble.testing import check_component, check_plugin


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind, names in plugins()[0].offers.items() for name in names],
)
def test_built_ins_keep_the_contracts(kind, name):
    check_component(kind, name)


class InPlace(BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        X *= 2
        return X[:, 0]


class BatchCentred(InPlace):
    def transform(self, X):
        return X[:, 0] - X[:, 0].mean(axis=0)


class Contrary(MeanProbability):
    def combine(self, predictions):
        return -super().combine(predictions)


class Repeats(BaseEstimator):
    def select(self, pool, batch_size):
        return np.zeros(batch_size, dtype=int)


@pytest.mark.parametrize(
    ("kind", "component", "promise"),
    [
        ("feature", InPlace(), "not change its input"),
        ("feature", BatchCentred(), "depend on its batch"),
        ("combiner", Contrary(), "combine good members"),
        ("query", Repeats(), "distinct indices"),
    ],
)
def test_a_broken_promise_is_named(kind, component, promise):
    with pytest.raises(AssertionError, match=promise):
        check_component(kind, component)


def test_a_missing_plugin_does_not_pass():
    with pytest.raises(AssertionError, match="No plugin"):
        check_plugin("absent")
