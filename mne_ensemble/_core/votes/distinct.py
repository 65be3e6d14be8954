"""The members that an estimate without labels can use: not constant ones, and not copies."""

import numpy as np
from scipy.special import chdtrc

from ..predictions import Predictions
from ..types import Array

NEARLY_EQUAL, BLOC = 0.85, 0.75  # fractions of the trials on which members agree
MIN_OVERLAP = 30  # trials on which two members must both vote, and agree, to be copies


class DistinctMembers:
    """The distinct, non-constant members.

    Estimates without labels read agreement as accuracy. Copies of a member agree perfectly and
    would look infallible, and so would constant members.

    Attributes
    ----------
    indices : ndarray of int
        One member for each distinct, varying column of votes. If no column varies, all members.
    fractions : ndarray, shape (n_members,)
        One over the number of a member's copies, or zero if it is constant. Unless the votes are
        informative, nothing tells copies from members that agree for being right, and each has one.
    informative : bool
        Whether there are three of them, and their votes depend on each other. The class is what
        makes them do so: on trials of one class they do not, and any estimate would be noise.
    undecided : bool
        Whether most members are alike and the others agree on something else, so that the votes
        cannot show which side is right.
    """

    def __init__(self, predictions: Predictions) -> None:
        counts = predictions.joint_counts
        varies = np.count_nonzero(np.einsum("iikk->ik", counts), axis=1) > 1
        original = _originals(counts, varies)
        if not varies.any():
            varies = ~varies
        self.indices, self._source = np.unique(original[varies], return_inverse=True)
        self._varies = varies
        self.fractions = np.where(varies, 1 / np.bincount(original)[original], 0)
        first, second = (self.indices[side] for side in np.triu_indices(len(self.indices), 1))
        self.informative = len(self.indices) >= 3 and _are_dependent(counts[first, second])
        alike = _like_most_copied(counts, original, varies)
        trusted = self.informative and _may_be_right_throughout(
            predictions, original, varies, self.indices, alike
        )
        self.undecided = trusted and _are_dependent(
            counts[first, second][~alike[first] & ~alike[second]]
        )
        if not self.informative or trusted:
            self.fall_back_to_majority()

    def fall_back_to_majority(self) -> None:
        """Take it that nothing can be estimated, so that every member that varies has one vote."""
        self.informative, self.fractions = False, self._varies.astype(float)

    def expand(self, values: Array, constant: float) -> Array:
        """Give every member the value of the one that stood for it."""
        expanded = np.full((len(self.fractions), *values.shape[1:]), constant, dtype=float)
        expanded[self._varies] = values[self._source]
        return expanded

    def divide(self, weights: Array) -> Array:
        """Divide each distinct member's weights among its copies."""
        return (self.expand(weights, 0.0).T * self.fractions).T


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


def _like_most_copied(counts: Array, original: Array, varies: Array) -> Array:
    """Mark the members that nearly always vote as the one with most copies does."""
    own = counts[np.bincount(original[varies]).argmax()]
    shared = np.maximum(own.sum(axis=(1, 2)), 1)
    return varies & (np.einsum("jkk->j", own) >= NEARLY_EQUAL * shared)


def _may_be_right_throughout(
    predictions: Predictions, original: Array, varies: Array, distinct: Array, alike: Array
) -> bool:
    """Tell whether most members vote nearly the same, perhaps because all are accurate.

    They count as copies instead, in two cases: the other members' votes
    correlate with theirs, or they are identical while the others form no bloc.
    """
    counts, leader = predictions.joint_counts, np.bincount(original[varies]).argmax()
    if np.count_nonzero(original == leader) < 2 or 2 * alike.sum() < varies.sum():
        return False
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
