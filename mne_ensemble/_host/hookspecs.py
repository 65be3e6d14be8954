"""The hooks that a plugin may implement. Each returns ``{name: class or factory}``."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

PROJECT = "mne_ensemble"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)

Factories = Mapping[str, Callable[..., Any]] | None

HOOKS = {
    "feature": "mne_ensemble_features",
    "classifier": "mne_ensemble_classifiers",
    "accuracy": "mne_ensemble_accuracy_estimators",
    "combiner": "mne_ensemble_combiners",
    "query": "mne_ensemble_query_strategies",
    "bank": "mne_ensemble_banks",
    "reader": "mne_ensemble_readers",
}


@hookspec
def mne_ensemble_features() -> Factories:
    """Offer scikit-learn transformers that take epochs (trials, channels, times)."""


@hookspec
def mne_ensemble_classifiers() -> Factories:
    """Offer scikit-learn classifiers."""


@hookspec
def mne_ensemble_accuracy_estimators() -> Factories:
    """Offer estimators whose ``fit(votes)`` sets ``accuracy_``, shape (members,)."""


@hookspec
def mne_ensemble_combiners() -> Factories:
    """Offer classifiers of the score array (trials, members, classes)."""


@hookspec
def mne_ensemble_query_strategies() -> Factories:
    """Offer estimators whose ``select(pool, batch_size)`` returns indices into the pool."""


@hookspec
def mne_ensemble_banks() -> Factories:
    """Offer functions that return a list of members."""


@hookspec
def mne_ensemble_readers() -> Factories:
    """Offer, by a file's suffix, functions from its path to a Raw or an Epochs."""
