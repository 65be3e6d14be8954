"""Turning held-out scores into probabilities that can be believed."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from .diagnostics import evidence
from .labels import balanced_weights, effective_trials
from .scores import softmax
from .types import Array


def calibration_slope(logits: Array, codes: Array, sample_weight: Array | None = None) -> float:
    """Find the positive factor that best turns held-out logits into balanced probabilities.

    The targets are smoothed as in Platt scaling, so separable scores get a finite factor. The
    factor never reaches zero: scores without any information keep their order.
    """
    weights = balanced_weights(codes, sample_weight)
    centred = logits - logits.mean(axis=1, keepdims=True)
    spread = float(np.sqrt(weights @ (centred**2).sum(axis=1)))
    if spread < 1e-12:
        return 1.0
    centred = centred / spread
    confidence = 1 - 1 / (effective_trials(weights) + 1)
    target = confidence * (weights @ centred[np.arange(len(codes)), codes])

    slope, low, high = 1.0, 0.01, 1e3
    for _ in range(50):
        weighted = softmax(slope * centred) * centred
        expected = weighted.sum(axis=1)
        gradient = weights @ expected - target
        curvature = weights @ ((weighted * centred).sum(axis=1) - expected**2)
        low, high = (low, slope) if gradient > 0 else (slope, high)
        newton = slope - gradient / max(curvature, 1e-12)
        if abs(newton - slope) < 1e-10 * slope or high <= low:
            break
        slope = (
            newton if low < newton < high else low if newton <= low == 0.01 else (low + high) / 2
        )
    return float(slope / spread)


def credibility(logits: Array, codes: Array, groups: Array) -> float:
    """Return the probability that held-out logits owe their success to more than luck.

    A few groups of many trials each can all be right by luck. Beforehand the odds are even, and
    a real effect is expected to be about three standard errors.
    """
    size = max(evidence(logits, codes, groups), 0.0)
    return float(expit(0.9 * size**2 / 2 - np.log(10) / 2))


def with_frequencies(logits: Array, codes: Array) -> Callable[[Array], Array]:
    """Return what turns such held-out logits into those of the classes' true frequencies.

    It is a positive slope and an offset for each class, whatever priors the logits had. For
    classes of about equal size it changes nothing.
    """
    counts = np.bincount(codes, minlength=logits.shape[1])
    if counts.max() <= 1.25 * counts.min():
        return lambda values: values
    reach = 10 * np.median(np.ptp(logits, axis=1)) or 1.0

    def scaled(values: Array) -> Array:  # certainties would otherwise decide the slope
        return np.maximum(values - values.max(axis=1, keepdims=True), -reach) * 10 / reach

    known, truth = scaled(logits), np.eye(len(counts))[codes]

    def loss(terms: Array) -> tuple[float, Array]:
        found = softmax(terms[0] * known + terms[1:])
        gradient = np.r_[((found - truth) * known).sum(), (found - truth).sum(axis=0)]
        return -float(np.log(found[truth > 0] + 1e-300).sum()), gradient

    bounds = [(0.01, 30)] + [(-30, 30)] * len(counts)
    terms = minimize(loss, np.r_[1, np.zeros(len(counts))], jac=True, bounds=bounds).x
    return lambda values: terms[0] * scaled(values) + terms[1:]
