"""Undoing what alignment does to a batch that holds mostly one class.

Alignment moves a batch's mean to the sources' mean, and so takes a surplus of one class for a
trait of the subject. Two things tell them apart. Without alignment the batch's scores lie toward
that class, by more than subjects usually differ. And with it, they spread less than a mix would.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.scores import softmax
from ..._core.storage.stored import Stored
from ..._core.types import Array

# The prior weight of the sources' own mix of classes. Most batches have it, but a skew that is
# missed costs far more than one that is imagined.
USUAL_ODDS = 0.3
SURPLUSES = (0.6, 1.0)  # how far the other candidates lie from that mix toward a single class
FREEDOM = 5  # of the Student's t that allows for subjects unlike any source
LEAST_SPREAD = 0.3  # between subjects, of the logarithm of their scores' variance


@dataclass(frozen=True)
class ClassMixEstimator(Stored):
    """Estimate a batch's class proportions among a few candidates. Arrays have a row for each.

    P(mix | batch) is proportional to prior(mix) * t(mean unaligned logits | mix) * t(log variance
    of the aligned logits | mix), where both Student's t densities are fitted on the sources.
    """

    trust: Array  # in each member's logits without alignment
    mixes: Array
    shifts: Array  # of the logits, which alignment has taken away
    means: Array  # of the logits without alignment
    between: Array  # the variance of those means from subject to subject
    within: float  # that from trial to trial
    log_variances: Array  # of the logits with alignment
    log_variance_spreads: Array

    @classmethod
    def learn(cls, aligned: tuple[Array, ...], unaligned: tuple[Array, ...]) -> Self | None:
        """Learn from the sources' held-out logits, class indices and subjects.

        The ``unaligned`` logits come by member, shape (members, trials, classes).
        """
        n_classes = aligned[0].shape[1]
        if any(len(np.unique(codes)) < n_classes for _, codes, _ in (aligned, unaligned)):
            return None
        usual = np.bincount(aligned[1]) / len(aligned[1])
        skewed = [(1 - s) * usual + s * one for s in SURPLUSES for one in np.eye(n_classes)]
        mixes = np.array([usual, *skewed])

        logits, codes, subjects = clip_logits(aligned[0]), *aligned[1:]
        centres, variances = _class_means(logits, codes), []
        for own in (subjects == subject for subject in np.unique(subjects)):
            if len(np.unique(codes[own])) == n_classes:
                means = _class_means(logits[own], codes[own])
                noise = _power(logits[own] - means[codes[own]])
                spreads = mixes @ (means**2).sum(axis=1) - ((mixes @ means) ** 2).sum(axis=1)
                variances.append(np.log(noise + spreads / (n_classes - 1) + 1e-300))
        if not variances:
            return None

        terms, codes, subjects = (
            np.array([clip_logits(term) for term in unaligned[0]]),
            *unaligned[1:],
        )
        # An evoked response differs little between subjects even so, and a power by much.
        trust = np.array(
            [w / (w + 8 * b) for w, b in (_spreads(t, codes, subjects) for t in terms)]
        )
        logits = np.tensordot(trust, terms, axes=1)
        means, (within, seen) = _class_means(logits, codes), _spreads(logits, codes, subjects)
        # With few sources, half a trial's own spread is assumed as if one more had shown it.
        between = seen + within / 4 / len(np.unique(subjects))
        # The classes lie further apart in some subjects than in others.
        between = between + 0.2 * (((mixes - usual) @ means) ** 2).sum(axis=1) / (n_classes - 1)
        spread = np.maximum(np.var(variances, axis=0), LEAST_SPREAD**2)
        shifts = (mixes - usual) @ centres
        return cls(
            trust, mixes, shifts, mixes @ means, between, within, np.mean(variances, axis=0), spread
        )

    def posterior(self, aligned: Array, unaligned: Array) -> Array:
        """Return the probability of each mix, from a batch's logits with and without alignment."""
        aligned, n_free = clip_logits(aligned), aligned.shape[1] - 1
        unaligned = np.tensordot(self.trust, [clip_logits(term) for term in unaligned], axes=1)
        variance = self.between + self.within / len(unaligned)
        distance = ((unaligned.mean(axis=0) - self.means) ** 2).sum(axis=1)
        found = np.log(_power(aligned - aligned.mean(axis=0)) + 1e-300)
        spread = self.log_variance_spreads + 2 / (len(aligned) * n_free)
        priors = np.full(len(self.mixes), (1 - USUAL_ODDS) / (len(self.mixes) - 1))
        priors[0] = USUAL_ODDS
        return softmax(
            np.log(priors)
            + _log_student(distance, variance, n_free)
            + _log_student((found - self.log_variances) ** 2, spread, 1)
        )


def removed_mean(aligned: Array, unaligned: Array) -> Array:
    """Return what alignment took from a batch's mean logits, if the unaligned ones are sound.

    They are not where they spread quite differently, as when one channel is far too loud.
    """
    aligned, unaligned = clip_logits(aligned), clip_logits(unaligned)
    less, more = sorted(_power(logits - logits.mean(axis=0)) for logits in (aligned, unaligned))
    return min(1.0, 2.25 * less / (more + 1e-300)) * (unaligned.mean(axis=0) - aligned.mean(axis=0))


def _spreads(logits: Array, codes: Array, subjects: Array) -> tuple[float, float]:
    """Return the variance within subjects, and that of their means, apart from the classes'."""
    residuals = logits - _class_means(logits, codes)[codes]
    offsets = _class_means(residuals, subjects)
    within = _power(residuals - offsets[subjects]) + 1e-300
    return within, max(_power(offsets) - within * len(offsets) / len(codes), 0)


def _class_means(values: Array, codes: Array) -> Array:
    return np.array([values[codes == code].mean(axis=0) for code in range(codes.max() + 1)])


def _power(logits: Array) -> float:
    """Return the mean square in each free direction of logits that sum to zero."""
    return float((logits**2).sum(axis=1).mean() / (logits.shape[1] - 1))


def _log_student(squares: Array, variance: Array, n_free: int) -> Array:
    tail = (FREEDOM + n_free) / 2 * np.log1p(squares / variance / FREEDOM)
    return -n_free / 2 * np.log(variance) - tail


def clip_logits(logits: Array) -> Array:
    """Limit each trial's logits, shape (trials, classes), to four times their median norm."""
    lengths = np.linalg.norm(logits, axis=1, keepdims=True)
    return logits * np.minimum(1, 4 * np.median(lengths) / np.maximum(lengths, 1e-300))
