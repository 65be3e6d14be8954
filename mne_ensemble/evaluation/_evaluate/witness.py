"""Notes on each fold's fitted model, which MOABB does not keep."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.scores import class_probabilities, safe_log
from ..._core.types import Array
from ...decoding import EnsembleClassifier, TransferEnsemble
from .._metrics import calibration_error
from .._run.loading import Recording
from .._tables import Tables, fold_means, pairwise_disagreement, weight_shares
from .harness import FromShares, Grouped, TrialFinder

N_PATTERN_TRIALS = 120


class Witness:
    """A scorer that takes notes: each test trial's prediction, and what an ensemble learned."""

    def __init__(
        self, recording: Recording, finder: TrialFinder, classes: Array, advance: Any
    ) -> None:
        self.advance = advance
        self.recording, self.finder, self.classes = recording, finder, classes
        self._tested: list[tuple[Array, Array]] = []
        self._members: list[pd.DataFrame] = []
        self._diversity: list[pd.DataFrame] = []
        self._patterns = pd.DataFrame()

    def __call__(self, estimator: Any, X: Any, y: Array) -> float:
        """Take the notes. Return 1 if the mean probability names the first trial's class."""
        model = estimator.estimator_ if isinstance(estimator, Grouped | FromShares) else estimator
        trials = self.finder.find(X)
        if isinstance(model, EnsembleClassifier | TransferEnsemble):
            ask = estimator.answers if isinstance(estimator, FromShares) else model.member_scores
            scores = ask(X)
            own = model.combine_scores(scores)
            self._members.append(weight_shares(model))
            self._diversity.append(pairwise_disagreement(model.member_names_, scores, y))
        else:
            model = estimator if isinstance(estimator, FromShares) else model
            known = getattr(model, "classes_", np.arange(len(self.classes)))
            own = class_probabilities(model, X, np.asarray(known))
        if isinstance(model, EnsembleClassifier) and self._patterns.empty and np.ndim(X) == 3:
            self._patterns = self._find_patterns(model, trials)
        probabilities = np.zeros((len(trials), len(self.classes)))
        probabilities[:, self._columns(trials, own.shape[1])] = own
        self._tested.append((trials, probabilities))
        self.advance()
        return float(safe_log(own).mean(axis=0).argmax() == y[0])

    def outcome(self) -> tuple[Array, Array]:
        """Return the tested trials, and their mean probabilities, shape (trials, classes)."""
        if not self._tested:
            return np.empty(0, dtype=int), np.empty((0, len(self.classes)))
        trials, probabilities = map(np.concatenate, zip(*self._tested, strict=True))
        means = pd.DataFrame(probabilities).groupby(trials).mean()
        return means.index.to_numpy(), means.to_numpy()

    def calibration(self) -> dict[str, float]:
        """Return an ensemble's calibration error over all folds, as a column."""
        if not self._members:
            return {}
        trials, probabilities = self.outcome()
        error = calibration_error(self.recording.y[trials], probabilities, self.classes)
        return {"calibration_error": error}

    def tables(self, groups: Array | None, **columns: Any) -> Tables:
        """Return the notes, each with the given columns in front."""
        trials, probabilities = self.outcome()
        metadata = self.recording.metadata
        place = metadata.groupby(["subject", "session", "run"]).cumcount()
        predictions = pd.DataFrame(
            {
                **columns,
                "session": metadata["session"].to_numpy()[trials],
                "run": metadata["run"].to_numpy()[trials],
                "trial": place.to_numpy()[trials],
                "group": trials if groups is None else groups[trials],
                "label": self.recording.y[trials],
                "predicted": self.classes[probabilities.argmax(axis=1)],
                **{
                    f"p_{name}": p.round(6)
                    for name, p in zip(self.classes, probabilities.T, strict=True)
                },
            }
        )
        return {
            "predictions": predictions,
            "members": fold_means(self._members, **columns),
            "diversity": fold_means(self._diversity, **columns),
            "patterns": fold_means([self._patterns], **columns),
        }

    def _columns(self, trials: Array, n_known: int) -> Array:
        """Return where a model's classes stand among all. A session may lack some."""
        if n_known == len(self.classes):
            return np.arange(n_known)
        keys = self.recording.metadata[["subject", "session"]].astype(str).agg("/".join, axis=1)
        same = (keys == keys.iloc[trials[0]]).to_numpy()
        seen = [np.unique(self.recording.y[part]) for part in (same, ~same)]
        return self.classes.searchsorted(next(s for s in seen if len(s) == n_known))

    def _find_patterns(self, model: EnsembleClassifier, trials: Array) -> pd.DataFrame:
        """Return the members' spatial patterns in the session of these trials."""
        metadata = self.recording.metadata[["subject", "session"]]
        same = np.flatnonzero((metadata == metadata.iloc[trials[0]]).all(axis=1))
        patterns = model.patterns(self.recording.X[same[:N_PATTERN_TRIALS]])
        table = pd.DataFrame(patterns.round(3), model.member_names_, self.recording.channels)
        return (
            table.rename_axis(index="member", columns="channel").stack().reset_index(name="value")
        )
