"""Queries by the nearest average-class distance, without and with a diversity criterion."""

import numpy as np

from .._core.estimator import Estimator
from .._core.options import check_count
from .._core.scores import margins
from .._core.types import Array
from ._pool import Pool, take_in_turns


def midpoint_distances(pool: Pool) -> Array:
    """Return eq. 7 in half-widths of the interval, shape (candidates, classes).

    A candidate lies between the two class-mean scores where this is at most one. A class without
    labelled trials on both sides takes its means from the model's guesses for the candidates.
    """
    distances = np.empty(pool.scores.shape)
    for code, scores in enumerate(pool.scores.T):
        reference, inside = pool.labeled_scores[:, code], pool.y_labeled == code
        if inside.all() or not inside.any():
            reference, inside = scores, pool.scores.argmax(axis=1) == code
        if inside.all() or not inside.any():
            first, second = scores.max(), scores.min()
        else:
            first, second = reference[inside].mean(), reference[~inside].mean()
        distances[:, code] = np.abs(2 * scores - first - second) / max(abs(first - second), 1e-12)
    return distances


class NACD(Estimator):
    """The nearest average-class distance (``"nacd"``), after Chen et al. (2014).

    Each class, against the rest, asks for the candidates whose score is nearest to the midpoint
    of the two sides' mean scores. The classes share the batch equally, so the paper's ``m`` is
    ``batch_size / n_classes``.

    Parameters
    ----------
    fill : bool, default=True
        Whether a class takes its next choice when its own is taken, or lies outside the interval
        between the means. Without that, as in the paper, the batch may come out smaller. It is
        never empty: the nearest candidate is asked for then.

    Notes
    -----
    This is eq. 7. The paper leaves a batch short if too few candidates qualify; here it is filled
    up unless ``fill=False``, and is never empty.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """

    def __init__(self, fill: bool = True) -> None:
        self.fill = fill

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        distances = midpoint_distances(pool)
        order = np.argsort(distances, axis=0, kind="stable").T
        inside = [ranking[distances[ranking, code] <= 1] for code, ranking in enumerate(order)]
        nearest = np.argsort(distances.min(axis=1), kind="stable")
        if not self.fill:
            each = -(-batch_size // len(order))
            chosen = take_in_turns([ranking[:each] for ranking in inside], batch_size)
            return chosen if len(chosen) else nearest[:1]
        chosen = take_in_turns(inside, batch_size)
        return np.concatenate([chosen, nearest[~np.isin(nearest, chosen)]])[:batch_size]


class DiverseNACD(Estimator):
    """NACD with the diversity criterion that its paper lacks (``"nacd-diverse"``).

    NACD draws up a shortlist. From it, candidates are picked one by one, each time the one whose
    uncertainty, times its distance in feature space from the batch so far, is greatest.

    Parameters
    ----------
    shortlist : int, default=10
        The length of the shortlist, in batches.

    Notes
    -----
    The diversity criterion is this project's own.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """

    def __init__(self, shortlist: int = 10) -> None:
        self.shortlist = shortlist

    def select(self, pool: Pool, batch_size: int) -> Array:
        """Return indices into the pool, shape (at most batch_size,)."""
        check_count("shortlist", self.shortlist)
        candidates = NACD().select(pool, self.shortlist * batch_size)
        lead = margins(pool.scores[candidates])
        # Cubed, so that distance decides only among candidates that are about equally uncertain.
        uncertainty = (1 + lead / (np.median(lead) + 1e-12)) ** -3
        features = pool.features[candidates] / (pool.features.std(axis=0) + 1e-12)

        chosen = [int(uncertainty.argmax())]
        gaps = np.full(len(candidates), np.inf)
        while len(chosen) < min(batch_size, len(candidates)):
            gaps = np.minimum(gaps, np.linalg.norm(features - features[chosen[-1]], axis=1))
            merit = uncertainty * gaps
            merit[chosen] = -1
            chosen.append(int(merit.argmax()))
        return candidates[chosen]
