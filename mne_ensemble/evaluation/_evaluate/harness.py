"""Scoring one pipeline on one subject with MOABB's own evaluation, on folds that we choose."""

import tempfile
import warnings
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.utils import get_tags

from ..._core.abstention import mask_uncertain
from ..._core.inputs import fingerprints
from ..._core.scores import as_decision, safe_log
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


class Sources:
    """A method, and the other subjects' shares of it. MOABB may copy and print it at no cost."""

    def __init__(self, sharer: Any, shares: list[Any], target: Recording, classes: Array) -> None:
        self.sharer, self.shares, self.target, self.classes = sharer, shares, target, classes

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class FromShares(ClassifierMixin, BaseEstimator):
    """An estimator that takes the target's trials from MOABB, and the sources from their shares."""

    __metadata_request__fit = {
        "X_target_unlabeled": True,
        "X_target_labeled": True,
        "y_target_labeled": True,
    }

    def __init__(self, sources: Sources) -> None:
        self.sources = sources

    def fit(
        self,
        X: Any,
        y: Any,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: Any = None,
    ) -> Self:
        """Fit. ``X`` and ``y`` only stand in for the sources."""
        own = self.sources
        labels = None if y_target_labeled is None else own.classes[y_target_labeled]
        target = X_target_unlabeled, X_target_labeled, labels
        self.estimator_ = own.sharer.fit(own.shares, own.target, *target)
        self.classes_ = np.arange(len(own.classes))
        self._last: tuple[Any, Any] = None, None
        return self

    def answers(self, X: Array) -> Array:
        """Return an ensemble's score array, or a rival's probabilities. Every scorer asks again."""
        if self._last[0] is None or not np.array_equal(self._last[0], X):
            ask = getattr(self.estimator_, "member_scores", self.estimator_.predict_proba)
            self._last = X, ask(X)
        return self._last[1]

    def predict_proba(self, X: Array) -> Array:
        """Return the probabilities, shape (n_trials, n_classes)."""
        answers = self.answers(X)
        return self.estimator_.combine_scores(answers) if answers.ndim == 3 else answers

    def decision_function(self, X: Array) -> Array:
        """Return the logits, in scikit-learn's shape."""
        return as_decision(safe_log(self.predict_proba(X)))

    def predict(self, X: Array) -> Array:
        """Return the indices of the classes, shape (n_trials,)."""
        return self.predict_proba(X).argmax(axis=1)

    def predict_or_abstain(self, X: Array) -> Any:
        """Return those indices, masked where the model abstains."""
        threshold = getattr(self.estimator_, "threshold_", None)
        return mask_uncertain(self.predict_proba(X), self.classes_, threshold)


def with_stand_ins(target: Recording, source: Any, classes: Array) -> Recording:
    """Append an empty trial of each class, under a source's name, for MOABB to call training."""
    rows = target.metadata.iloc[[0] * len(classes)].assign(subject=source)
    return replace(
        target,
        X=np.concatenate([target.X, np.zeros((len(classes), *target.X.shape[1:]))]),
        y=np.concatenate([target.y, classes]),
        metadata=pd.concat([target.metadata, rows], ignore_index=True),
        eyes=None,
    )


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
