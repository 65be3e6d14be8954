"""Scoring one pipeline on one subject with MOABB's own evaluation, on folds that we choose."""

import tempfile
import warnings
from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.utils import get_tags

from ..._core.trials import fingerprints
from ..._core.types import Array, Folds
from .._run.loading import Recording


class SessionFolds(GroupKFold):
    """A ``cv_class`` for MOABB that hands out each session's planned folds, given its name."""

    def __init__(self, plans: dict[str, Folds]) -> None:
        self.plans = plans

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Any]:
        """Yield the folds of the session that ``groups`` names."""
        yield from self.plans[np.asarray(groups)[0]]


class LeaveOut(LeaveOneGroupOut):
    """The one fold of leave-one-subject-out in which a given subject is the target."""

    def __init__(self, target: Any) -> None:
        self.target = target

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Any]:
        """Yield the others' trials and the target's."""
        is_target = np.asarray(groups) == self.target
        yield np.flatnonzero(~is_target), np.flatnonzero(is_target)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return one."""
        return 1


class TrialFinder:
    """Tell which trials an array holds. MOABB passes on their values, and nothing else."""

    def __init__(self, recording: Recording, groups: Array | None = None) -> None:
        self.groups = groups
        self._places: dict[int, list[int]] = {}
        for index, mark in enumerate(self._marks(recording.X)):
            self._places.setdefault(mark, []).append(index)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def find(self, X: Any) -> Array:
        """Return the trials' indices. Exact copies take their places in turn."""
        if isinstance(X, mne.BaseEpochs):
            return X.events[:, 0] // len(X.times)
        places = [self._places[mark] for mark in self._marks(X)]
        found = []
        for own in places:
            found.append(own[0])
            own.append(own.pop(0))
        return np.array(found)

    @staticmethod
    def _marks(X: Array) -> list[int]:
        return fingerprints(X[:, :, :: 1 + X.shape[2] // 16]).tolist()


class Grouped(ClassifierMixin, BaseEstimator):
    """An estimator whose ``fit`` gets the groups, which MOABB does not route within a session."""

    def __init__(self, estimator: Any, finder: TrialFinder) -> None:
        self.estimator = estimator
        self.finder = finder

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a copy, with the trials' groups."""
        assert self.finder.groups is not None
        groups = self.finder.groups[self.finder.find(X)]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A class occurs in only one group")  # said already
            self.estimator_ = clone(self.estimator).fit(X, y, groups=groups)
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "estimator_" not in vars(self):
            raise AttributeError(name)
        return getattr(self.estimator_, name)

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.estimator)


def run_moabb(
    evaluation: type,
    dataset: Any,
    paradigm: Any,
    recording: Recording,
    pipelines: dict[str, Any],
    scorers: Any,
    **options: Any,
) -> pd.DataFrame:
    """Run an evaluation on trials that have been through its paradigm already."""
    dataset, paradigm = copy(dataset), copy(paradigm)
    dataset.subject_list = recording.metadata["subject"].unique().tolist()
    paradigm.get_data = lambda *_, return_epochs=False, **__: (
        _as_epochs(recording) if return_epochs else recording.X,
        recording.y,
        recording.metadata,
    )
    paradigm.scorer = scorers
    # A cache of its own for each call: MOABB's key misses many settings, and merges names.
    with (
        tempfile.TemporaryDirectory() as cache,
        mne.use_log_level("warning"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module="moabb.analysis.results")  # about that cache
        warnings.filterwarnings("ignore", "y_pred contains classes|A single label was found")
        rows = evaluation(paradigm, [dataset], hdf5_path=cache, **options).process(pipelines)
    return rows.sort_values("session", key=lambda s: s.str.extract(r"(\d+)")[0].astype(int))


def _as_epochs(recording: Recording) -> Any:
    """Return Epochs for MOABB's SSVEP classifiers, which read the frequencies from the events."""
    classes, codes = np.unique(recording.y, return_inverse=True)
    onsets = np.arange(len(codes)) * recording.X.shape[2]
    return mne.EpochsArray(
        recording.X * 1e-6,
        mne.create_info(recording.channels, recording.sfreq, "eeg"),
        np.column_stack([onsets, 0 * codes, codes + 1]),
        recording.tmin,
        {str(name): code for code, name in enumerate(classes, 1)},
    )
