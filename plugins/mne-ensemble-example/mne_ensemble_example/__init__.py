"""A plugin with one component of each kind."""

from collections.abc import Callable
from typing import Any

from sklearn.naive_bayes import GaussianNB

from mne_ensemble import hookimpl

from .components import Consensus, EntropySampling, LineLength, Median, example_bank, read_xyz

Factories = dict[str, Callable[..., Any]]


@hookimpl
def mne_ensemble_features() -> Factories:
    """Offer the feature."""
    return {"line-length": LineLength}


@hookimpl
def mne_ensemble_classifiers() -> Factories:
    """Offer a classifier. Any of scikit-learn's will do."""
    return {"naive-bayes": GaussianNB}


@hookimpl
def mne_ensemble_accuracy_estimators() -> Factories:
    """Offer the accuracy estimator."""
    return {"consensus": Consensus}


@hookimpl
def mne_ensemble_combiners() -> Factories:
    """Offer the combiner."""
    return {"median": Median}


@hookimpl
def mne_ensemble_query_strategies() -> Factories:
    """Offer the query strategy."""
    return {"entropy": EntropySampling}


@hookimpl
def mne_ensemble_banks() -> Factories:
    """Offer the bank."""
    return {"example": example_bank}


@hookimpl
def mne_ensemble_readers() -> Factories:
    """Offer the reader, by its files' suffix."""
    return {".xyz": read_xyz}
