"""The components. Each is as small as its contract allows."""

import json
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from mne_ensemble import Member
from mne_ensemble.active import Pool
from mne_ensemble.combiners import BaseCombiner, Predictions


class LineLength(TransformerMixin, BaseEstimator):
    """The logarithm of each channel's mean absolute step."""

    # Optional: fitting ignores the labels, so one fit can serve all the inner folds.
    label_free = True

    def fit(self, X: NDArray[Any], y: Any = None) -> Self:
        """Learn nothing from epochs, shape (n_trials, n_channels, n_times)."""
        return self

    def transform(self, X: NDArray[Any]) -> NDArray[Any]:
        """Return the features, shape (n_trials, n_channels)."""
        return np.log(np.abs(np.diff(X)).mean(axis=-1) + 1e-30)


class Consensus(BaseEstimator):
    """Take a member's agreement with the majority for its accuracy."""

    def fit(self, votes: NDArray[Any], y: Any = None) -> Self:
        """Set ``accuracy_``, shape (n_members,), from votes of shape (n_trials, n_members)."""
        predictions = Predictions.read(votes)
        majority = predictions.one_hot.sum(axis=1).argmax(axis=1)
        agrees = predictions.votes == majority[:, None]
        self.accuracy_ = agrees.sum(axis=0) / np.maximum(predictions.present.sum(axis=0), 1)
        return self


class Median(BaseCombiner):
    """The median of the members' probabilities, which one wild member cannot move."""

    @property
    def supervised(self) -> bool:
        """Whether ``fit`` needs labels. A combiner that does also writes ``learn``."""
        return False

    def combine(self, predictions: Predictions) -> NDArray[Any]:
        """Return logits, shape (n_trials, n_classes)."""
        values = np.where(predictions.present[:, :, None], predictions.probabilities, np.nan)
        median = np.ma.median(np.ma.masked_invalid(values), axis=1).filled(1)
        return np.log(median + 1e-12)


class EntropySampling(BaseEstimator):
    """Ask for the trials whose probabilities are the most even."""

    def select(self, pool: Pool, batch_size: int) -> NDArray[Any]:
        """Return indices into the pool, shape (batch_size,)."""
        certainty = (pool.probabilities * np.log(pool.probabilities + 1e-12)).sum(axis=1)
        return np.argsort(certainty)[:batch_size]


def example_bank() -> list[Member]:
    """List line length with naive Bayes, in three bands."""
    return [
        Member(band, None, "line-length", "naive-bayes") for band in ((1, 8), (8, 13), (13, 30))
    ]


def read_xyz(path: Path) -> mne.io.BaseRaw:
    """Read a made-up format: JSON with a ``rate``, ``microvolts`` by channel, and ``cues``."""
    content = json.loads(path.read_text(encoding="utf-8"))
    info = mne.create_info(list(content["microvolts"]), content["rate"], "eeg")
    raw = mne.io.RawArray(1e-6 * np.array(list(content["microvolts"].values())), info)
    onsets, durations, names = zip(*content["cues"], strict=True)
    return raw.set_annotations(mne.Annotations(onsets, durations, names))
