"""The base of the accuracy estimators, and the members that an estimate can rest on."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import chdtrc

from .._core.estimator import Estimator
from .._core.predictions import Predictions
from .._core.types import Array

ALL_BUT_ALIKE, BLOC = 0.85, 0.75  # shares of the trials on which members agree
MANY_TRIALS = 500
MIN_OVERLAP = 30  # trials on which two members must both vote, and agree, to be copies


class Roster:
    """The distinct, non-constant members.

    Estimates without labels read agreement as accuracy. Copies of a member agree perfectly and
    would look infallible, and so would constant members.

    Attributes
    ----------
    distinct : ndarray of int
        One member for each distinct, varying column of votes. If no column varies, all members.
    shares : ndarray, shape (n_members,)
        One over the number of a member's copies, or zero if it is constant. Unless the votes are
        revealing, nothing tells copies from members that agree for being right, and each has one.
    revealing : bool
        Whether there are three of them, and their votes depend on each other. The class is what
        makes them do so: on trials of one class they do not, and any estimate would be noise.
    """

    def __init__(self, predictions: Predictions) -> None:
        counts = predictions.joint_counts
        varies = np.count_nonzero(np.einsum("iikk->ik", counts), axis=1) > 1
        original = _originals(counts, varies)
        if not varies.any():
            varies = ~varies
        self.distinct, self._source = np.unique(original[varies], return_inverse=True)
        self._varies = varies
        self.shares = np.where(varies, 1 / np.bincount(original)[original], 0)
        first, second = (self.distinct[side] for side in np.triu_indices(len(self.distinct), 1))
        self.revealing = len(self.distinct) >= 3 and _are_dependent(counts[first, second])
        if not self.revealing or _may_be_right_throughout(
            predictions, original, varies, self.distinct
        ):
            self.give_up()

    def give_up(self) -> None:
        """Take it that nothing can be estimated, so that every member that varies has one vote."""
        self.revealing, self.shares = False, self._varies.astype(float)

    def spread(self, values: Array, constant: float) -> Array:
        """Give every member the value of the one that stood for it."""
        spread = np.full((len(self.shares), *values.shape[1:]), constant, dtype=float)
        spread[self._varies] = values[self._source]
        return spread

    def share(self, weights: Array) -> Array:
        """Divide each distinct member's weights among its copies."""
        return (self.spread(weights, 0.0).T * self.shares).T


def _originals(counts: Array, varies: Array) -> Array:
    """Return, for each member, the one with most votes that never differs from it."""
    shared, agreements = counts.sum(axis=(2, 3)), np.einsum("ijkk->ij", counts)
    n_votes = np.diag(shared)
    # With missing votes, a few trials in common are no proof.
    enough = (shared == np.maximum.outer(n_votes, n_votes)) | (shared >= MIN_OVERLAP)
    same = (agreements == shared) & enough & np.outer(varies, varies)
    original = np.where(same | np.eye(len(same), dtype=bool), n_votes, -1).argmax(axis=1)
    while (original != original[original]).any():
        original = original[original]
    return original


def _may_be_right_throughout(
    predictions: Predictions, original: Array, varies: Array, distinct: Array
) -> bool:
    """Tell whether most members vote all but alike, and could do so for being accurate.

    Only many trials rule that out: if the others side with them somewhat, or if they never differ
    at all while the others are no bloc either.
    """
    counts, leader = predictions.joint_counts, np.bincount(original[varies]).argmax()
    shared = counts[leader].sum(axis=(1, 2))
    alike = varies & (np.einsum("jkk->j", counts[leader]) >= ALL_BUT_ALIKE * np.maximum(shared, 1))
    if np.count_nonzero(original == leader) < 2 or 2 * alike.sum() < varies.sum():
        return False
    if shared[leader] < MANY_TRIALS:
        return True
    others = distinct[~alike[distinct]]
    pairs = counts[np.ix_(others, others)][np.triu_indices(len(others), 1)]
    if len(others) == len(distinct) - 1 and np.einsum("pkk->", pairs) < BLOC * pairs.sum():
        return False
    own, support = predictions.one_hot[:, leader], predictions.one_hot[:, others].sum(axis=1)
    siding = ((own - own.mean(axis=0)) * (support - support.mean(axis=0))).sum(axis=1)
    return bool(siding.sum() <= 2 * np.sqrt(siding @ siding))  # two standard errors


def _are_dependent(tables: Array) -> bool:
    """Run one chi-squared test on the contingency tables of all pairs."""
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    expected = rows[:, :, None] * columns[:, None] / np.maximum(rows.sum(axis=1), 1)[:, None, None]
    statistic = ((tables - expected) ** 2 / np.where(expected > 0, expected, 1)).sum()
    freedom = np.prod(
        [np.maximum(np.count_nonzero(m, axis=1) - 1, 0) for m in (rows, columns)], axis=0
    )
    return bool(freedom.any() and chdtrc(freedom.sum(), statistic) < 0.001)


class BaseAccuracy(Estimator):
    """Estimate the members' accuracies from their votes alone."""

    _two_classes_only: ClassVar[bool] = True

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate.

        Most members must beat chance. A constant member is at chance, and copies of a member
        count once. Fewer than three distinct members cannot be told apart: they all get the
        accuracy that would explain their agreement.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_members) or (n_trials, n_members, n_classes)
            The members' labels or scores. ``None``, NaN and masked entries are missing votes.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        predictions = Predictions.read(X)
        self.classes_ = predictions.classes
        if len(self.classes_) < 2:
            raise ValueError("All votes name one class, which says nothing about accuracy.")
        if self._two_classes_only and len(self.classes_) > 2:
            raise ValueError(
                f"{type(self).__name__} is for two classes only, but there are "
                f"{len(self.classes_)}. The 'agreement' estimator and the combiners 'arimle', "
                "'sml-ovr' and 'dawid-skene' take any number."
            )
        roster = Roster(predictions)
        distinct = predictions.take(members=roster.distinct)
        self._estimate(distinct, roster)
        return self

    def _estimate(self, predictions: Predictions, roster: Roster) -> None:
        """Set the fitted attributes, from the distinct members' predictions."""
        raise NotImplementedError
