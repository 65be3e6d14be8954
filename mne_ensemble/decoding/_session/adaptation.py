"""Adapting the members' scores, and the fused ones, to a session without labels."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._core.scores import centred, safe_log, softmax
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._engine.fitting import Reading
from .expected import Expected, without_outliers

USUAL_SHIFT = 0.15  # the variance of a session's mean score, over that of its trials
MOST_MOVED = 2.0  # the factor by which a member's shift can change its weight
SLOPE_TRIALS = 50.0  # at which the session's own slope and that of training count alike
N_STEPS = 10  # of EM, which drifts from the truth if the scores are not normal
BIAS_TRIALS = 50.0  # at which half of that is assumed, as a few trials are centred only in part
BIAS = 3.0  # the prior standard deviation of what centring leaves of an offset, in logits


@dataclass(frozen=True)
class Adaptation(Stored):
    """Blend aligned logits with plain ones, and scale each member's.

    ``logits = origin + gain * (strength * (aligned + offset) + (1 - strength) * plain - origin)``.
    The arrays have a row for each member.
    """

    alignment: Any  # what the ensemble needs to get the aligned scores
    strength: Any = 1.0
    offset: Any = 0.0
    gain: Any = 1.0
    origin: Any = 0.0

    @classmethod
    def learn(cls, reading: Reading, expected: Expected) -> Self:
        """Centre each member on a batch, and weigh it by its shift and its agreement.

        The mean of ``n`` trials is off by ``1 / n`` of their variance. So the strength is
        ``t / (t + 1)``, with ``t = (n - 1) v``, where ``v`` is the usual variance of a session's
        mean, or more if the trials are novel. One trial is not adapted at all.
        """
        aligned, weights = centred(reading.aligned), expected.weights
        variance = USUAL_SHIFT + 2 * (np.median(reading.excess, axis=0) - 1)
        evidence = (len(aligned) - 1) * variance[:, None]
        strength = evidence / (evidence + 1)
        offset = expected.mean - without_outliers(aligned).mean(axis=0)
        # Alignment removes a shift, but a member that has shifted has changed in other ways too.
        steady = np.maximum(np.median(reading.novelty, axis=0) * reading.heeded, 1) ** -2
        gain = np.clip(steady / (weights @ steady), 1 / MOST_MOVED, MOST_MOVED)
        gain *= np.maximum(kept_agreement(aligned, expected, True), 0.05)
        gain = (gain / (weights @ gain))[:, None] ** strength
        return cls(reading.views, strength, offset, gain, expected.undecided)

    def __call__(self, plain: Array, aligned: Array) -> Array:
        """Return the adapted score array, from the plain and the aligned one."""
        logits = self.strength * (centred(aligned) + self.offset)
        logits += (1 - self.strength) * centred(plain)
        return softmax(self.origin + self.gain * (logits - self.origin))


def kept_agreement(logits: Array, expected: Expected, with_spread: bool) -> Array:
    """Return the fraction of its agreement with the others that each member has kept, (members,).

    Members agree by what they know of the classes, as in Wu et al. (2016). One that has lost its
    signal also spreads less, which tells it from those that merely lost it as a partner. A loss
    within one standard error is not counted, nor one that a more uneven mix would explain.
    """
    (now, spread), (then, _) = (_agreement(v, expected) for v in (logits, expected.logits))
    luck = (len(logits) * (logits.shape[2] - 1)) ** -0.5
    now *= np.minimum(spread + luck, 1) if with_spread else 1
    evenness = (1 - expected.mix @ expected.mix) / (1 - expected.usual_mix @ expected.usual_mix)
    return np.minimum(1, (now + luck + 0.05) / (min(evenness, 1) * then + 0.05))


def _agreement(logits: Array, expected: Expected) -> tuple[Array, Array]:
    """Return each member's correlation with the blend of the others, and its relative spread."""
    scores = without_outliers(logits) / expected.spreads[:, None]
    scores -= scores.mean(axis=0)
    covariance = np.einsum("nmk,njk->mj", scores, scores, optimize=True) / len(scores)
    others = expected.weights * (1 - np.eye(len(covariance)))
    variances = np.diag(covariance), (others @ covariance * others).sum(axis=1)
    correlation = (covariance * others).sum(axis=1) / np.sqrt(np.prod(variances, axis=0) + 1e-24)
    return np.maximum(correlation, 0), np.sqrt(variances[0])


@dataclass(frozen=True)
class Recalibration(Stored):
    """A slope and a bias, which make fused logits as sure as they are right on a new session."""

    slope: float
    bias: Array

    @classmethod
    def learn(cls, scores: Array, logits: Array, held_out: Array, expected: Expected) -> Self:
        """Learn from a batch's scores and fused logits, given those of the held-out trials.

        The slope is that of a normal mixture, fitted to the batch. The same fit to the held-out
        trials, whose labels are known, shows its bias. It falls with the members' agreement too.
        """
        logits, held_out = (
            without_outliers(v - v.mean(axis=1)[:, None]) for v in (logits, held_out)
        )
        start = _normal_model(held_out, np.eye(logits.shape[1])[expected.codes])
        ratio = _mixture_slope(logits, expected.mix, start)
        ratio /= _mixture_slope(held_out, expected.usual_mix, start)
        n_values = (len(logits) - 1) * np.sqrt(logits.shape[1] - 1)
        slope = np.clip(ratio * start[0] / start[1], 0.1, 4) ** (
            n_values / (n_values + SLOPE_TRIALS)
        )
        slope *= expected.weights @ kept_agreement(centred(scores), expected, False)
        return cls(float(slope), _mix_bias(slope * logits, expected.mix))

    def __call__(self, logits: Array) -> Array:
        """Apply it to fused logits, shape (trials, classes)."""
        return self.slope * logits + self.bias


def _normal_model(logits: Array, posterior: Array) -> tuple[float, float]:
    """Return the lead of the true class's logit, and the variance of the noise."""
    n_classes = logits.shape[1]
    power = (logits**2).sum(axis=1).mean() + 1e-24
    lead = max((posterior * logits).sum(axis=1).mean() / (1 - 1 / n_classes), 1e-3 * power**0.5)
    return lead, max(power - lead**2 * (1 - 1 / n_classes), 1e-2 * power) / (n_classes - 1)


def _mixture_slope(logits: Array, mix: Array, model: tuple[float, float]) -> float:
    """Refit that model without labels, and return the factor that calibrates the logits."""
    for _ in range(N_STEPS):
        model = _normal_model(logits, softmax(model[0] / model[1] * logits + safe_log(mix)))
    return model[0] / model[1]


def _mix_bias(logits: Array, mix: Array) -> Array:
    """Return the bias that brings the mean posterior toward the mix, shape (classes,).

    A batch's mix differs by chance. So the bias has a prior, and overturns no clear decision.
    """
    bias, usual = np.zeros(len(mix)), np.maximum(mix, 1e-6)
    spread = BIAS * len(logits) / (len(logits) + BIAS_TRIALS)
    for _ in range(20):
        posterior = softmax(logits + bias + np.log(usual))
        counts = posterior.sum(axis=0)
        # How the counts move with the bias, and how precise the mix is as a guess of them.
        response = np.diag(counts) - posterior.T @ posterior
        precision = response / (len(logits) * usual)
        gradient = precision @ (counts - len(logits) * mix) + bias / spread**2
        bias -= 0.5 * np.linalg.solve(precision @ response + np.eye(len(mix)) / spread**2, gradient)
    return bias
