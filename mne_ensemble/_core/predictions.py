"""The members' predictions, read once from votes or scores and offered in every form."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .scores import TINY, softmax
from .storage.stored import Stored
from .types import Array
from .warnings import warn


class Predictions(Stored):
    """What several members said about the same trials.

    A combiner receives this object and takes the form that it needs. Build one with
    :meth:`read`.

    Attributes
    ----------
    classes : ndarray, shape (n_classes,)
        The labels.
    shape : tuple
        ``(n_trials, n_members, n_classes)``.
    hard : bool
        Whether the members gave labels rather than scores.
    """

    def __init__(self, values: Array, classes: Array, logits: Any = False) -> None:
        self._values = values
        self._logits = logits
        self.classes = classes
        self.hard = values.ndim == 2
        self.shape = (len(values), values.shape[1], len(classes))

    @classmethod
    def read(
        cls, votes: Any, classes: Any = None, *, labels: Any = None, logits: Any = False
    ) -> Self:
        """Check and convert votes or scores.

        Parameters
        ----------
        votes : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            Labels or scores. ``None``, NaN and masked entries are missing votes, as is a -1 that
            ``classes`` or ``labels`` lack. Scores that are not probabilities are taken for logits.
        classes : array-like, shape (n_classes,), default=None
            The labels, in the order of the score array's last axis.
        labels : array-like, shape (n_trials,), default=None
            True labels, to name the classes when ``classes`` is not given.
        logits : bool or array-like of bool, shape (n_members,), default=False
            Which members are known to give logits, whatever these look like.

        Returns
        -------
        predictions : Predictions
            The same information.
        """
        if isinstance(votes, cls):
            return votes
        values = _with_missing(votes)
        if values.ndim not in (2, 3) or 0 in values.shape:
            raise ValueError(
                "Expected labels of shape (trials, members) or scores of shape "
                f"(trials, members, classes), but got shape {values.shape}."
            )
        known = None if classes is None else np.asarray(classes)
        if values.ndim == 2:
            return cls(*_read_votes(values, known, labels))
        return cls(*_read_scores(values, known, labels, logits))

    def __len__(self) -> int:
        return self.shape[0]

    def take(self, trials: Any = slice(None), members: Any = slice(None)) -> Self:
        """Select some trials and some members, each by index, mask or slice."""
        values = self._values[trials][:, members]
        unchanged = values.shape == self._values.shape and np.array_equal(values, self._values)
        return self if unchanged else type(self)(values, self.classes)

    @cached_property
    def present(self) -> Array:
        """Whether each member voted, shape (n_trials, n_members)."""
        return self._values >= 0 if self.hard else np.asarray(self._values.any(axis=2))

    @cached_property
    def votes(self) -> Array:
        """The index of each member's class, -1 if missing, shape (n_trials, n_members)."""
        if self.hard:
            return self._values
        return np.where(self.present, self._values.argmax(axis=2), -1)

    @cached_property
    def one_hot(self) -> Array:
        """Votes as indicators, zero if missing, shape (n_trials, n_members, n_classes)."""
        n_classes = self.shape[2]
        return np.eye(n_classes + 1, n_classes).take(self.votes, axis=0)

    @property
    def probabilities(self) -> Array:
        """Probabilities, zero if missing, shape (n_trials, n_members, n_classes)."""
        return self.one_hot if self.hard else self._values

    @cached_property
    def joint_counts(self) -> Array:
        """How often two members gave two votes, shape (members, members, classes, classes)."""
        _, n_members, n_classes = self.shape
        patterns, repeats = self.patterns()
        flat = patterns.one_hot.reshape(len(patterns), -1)
        if patterns is not self:
            flat = flat * np.sqrt(repeats)[:, None]
        counts = (flat.T @ flat).round().reshape(n_members, n_classes, n_members, n_classes)
        return counts.transpose(0, 2, 1, 3)

    def patterns(self) -> tuple[Self, Array]:
        """Return the distinct rows of votes, and how often each occurs, shape (n_patterns,).

        Members that are too many to repeat each other often are not worth sorting, and come back
        as they are.
        """
        return self._patterns or (self, np.ones(len(self)))

    @cached_property
    def _patterns(self) -> tuple[Self, Array] | None:
        _, n_members, n_classes = self.shape
        if n_members * np.log2(n_classes + 1) > 52:
            return None
        row, _ = pd.factorize(self.votes @ (n_classes + 1.0) ** np.arange(n_members))
        example = np.empty(row.max() + 1, dtype=int)
        example[row] = np.arange(len(row))
        return type(self)(self.votes[example], self.classes), np.bincount(row).astype(float)

    def confusion_counts(self, truth: Array) -> Array:
        """Count votes against class indices, or against probabilities (n_trials, n_classes).

        The result has the shape (members, true classes, voted classes).
        """
        n_trials, n_members, n_classes = self.shape
        weights = np.eye(n_classes).take(truth, axis=0) if truth.ndim == 1 else truth
        counts = weights.T @ self.one_hot.reshape(n_trials, -1)
        return counts.reshape(n_classes, n_members, n_classes).swapaxes(0, 1)


def _with_missing(votes: Any) -> Array:
    if isinstance(votes, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(votes), np.nan, votes.data.astype(object))
    values = np.asarray(votes)
    if values.dtype.kind == "U" and isinstance(votes, list | tuple) and (values == "nan").any():
        return np.array(votes, dtype=object)
    return values


def _factorize(values: Array) -> tuple[Array, Array]:
    """Return an index for each value, -1 if it is missing, and the distinct values."""
    if values.dtype.kind == "i" and values.min() == 0 and values.max() == 1:
        return values, np.arange(2, dtype=values.dtype)  # the common case needs no hashing
    return pd.factorize(values)


def abstention_code(votes: list[Any]) -> Any:
    """Return the -1 among these votes, which many tools write for no vote, or else None."""
    return next((vote for vote in votes if vote in (-1, "-1")), None)


def looks_like_abstention(votes: Array, code: Any) -> bool:
    """Tell whether most votes are this one, or the voters agree on it far less than on others."""
    given = votes[pd.notna(votes).sum(axis=1) > 1]
    n_votes, agreement = pd.notna(given).sum(axis=1), {}
    for vote in pd.unique(given[pd.notna(given)]):
        counts = (given == vote).sum(axis=1)
        share = counts.sum() / n_votes.sum()
        again = counts @ (counts - 1) / (counts @ (n_votes - 1))
        agreement[vote] = (again - share) / max(1 - share, TINY)
    own = agreement.pop(code, None)
    if own is None or len(agreement) < 2:
        return False
    return bool(own < np.mean(list(agreement.values())) / 2 or np.mean(given == code) > 0.5)


def _abstains(code: Any, seen: list[Any], named: Any, sizable: bool) -> bool:
    """Tell that -1 is no class, nor another way to write one that no vote names."""
    classes = np.unique(named).tolist()
    stands_in = len(seen) == len(classes) == 2 and sizable
    return code not in classes and not stands_in


def _read_votes(values: Array, classes: Array | None, labels: Any) -> tuple[Array, Array]:
    codes, found = _factorize(values.ravel())
    seen = found.tolist()
    if any(isinstance(vote, float) and not vote.is_integer() for vote in seen):
        raise ValueError(
            "A 2-D input holds the members' labels, but these are continuous values. "
            "Give scores the shape (trials, members, classes)."
        )
    if not seen and classes is None:
        raise ValueError("Every vote is missing.")
    if len({isinstance(vote, str) for vote in seen}) > 1:
        raise ValueError("The votes mix text and numbers. Give all labels one type.")
    code, named = abstention_code(seen), labels if classes is None else classes
    sizable = labels is not None or values.size >= 100
    if code is not None and named is None and looks_like_abstention(values, code):
        warn(
            "The vote -1 is taken for a class, but looks like an abstention. If it is one, name "
            "the classes with fit(..., classes=...)."
        )
    elif code is not None and named is not None and _abstains(code, seen, named, sizable):
        place = seen.index(code)
        codes = np.where(codes == place, -1, codes - (codes > place))
        found, seen = np.delete(found, place), seen[:place] + seen[place + 1 :]
    if classes is None:
        classes = np.unique(seen if values.dtype == object else found)
        if labels is not None:
            true = np.unique(labels).tolist()
            extra = [vote for vote in seen if vote not in true]
            if extra and not set(true) <= set(seen):
                raise ValueError(f"The votes {seen} and y, {true}, do not use the same labels.")
            classes = np.union1d(labels, extra) if extra else np.unique(labels)
    index = {label: code for code, label in enumerate(classes.tolist())}
    unknown = [vote for vote in seen if vote not in index]
    if unknown:
        raise ValueError(
            f"The votes {unknown} are not among the classes {classes.tolist()}. "
            "Name every class with fit(..., classes=...)."
        )
    lookup = np.array([*(index[vote] for vote in seen), -1], dtype=np.int16)
    return lookup.take(codes).reshape(values.shape), classes


def _read_scores(
    values: Array, classes: Array | None, labels: Any, known: Any
) -> tuple[Array, Array, Array]:
    scores = np.array(values, dtype=float)
    if classes is None:
        classes = np.arange(scores.shape[2]) if labels is None else np.unique(labels)
    if len(classes) != scores.shape[2]:
        raise ValueError(
            f"The scores have {scores.shape[2]} classes on their last axis, but the classes are "
            f"{classes.tolist()}. The order of the axes is (trials, members, classes)."
        )
    if np.isinf(scores).any():
        trial, member, _ = np.argwhere(np.isinf(scores))[0]
        raise ValueError(f"Member {member} has an infinite score in trial {trial}.")
    missing = np.isnan(scores).any(axis=2)
    scores[missing] = 1 / len(classes)
    # The tolerance lets probabilities through that were rounded for a table.
    logits = ((scores < 0).any(axis=2) | (abs(scores.sum(axis=2) - 1) > 0.03)).any(axis=0)
    if np.shape(known) in ((), logits.shape):
        logits |= known
    scores[:, logits] = softmax(scores[:, logits])
    scores[missing] = 0
    return scores, classes, logits


def probability_floor(predictions: Predictions) -> Array:
    """Return what stands in for each member's zeros: half its least probability, (members,)."""
    probabilities = predictions.probabilities
    least = np.where(probabilities > 0, probabilities, 1).min(axis=0).min(axis=1)
    return np.maximum(least / 2, TINY)


def centred_logits(predictions: Predictions, floor: Array) -> Array:
    """Return logits that sum to zero over the classes. A missing vote gives zeros."""
    probabilities = predictions.probabilities
    logits = np.log(np.where(probabilities > 0, probabilities, floor[:, None]))
    return logits - logits.mean(axis=2, keepdims=True)
