"""Tests of cross-validated scores, whose trials are not independent in two ways.

Trials of one group are right or wrong together, which multiplies a mean's variance by the design
effect, and leaves as many degrees of freedom as there are groups. And each trial helps to train
the model that decides another, and the other way round. Each pair then counts twice, which
about doubles the variance. ``tests/benchmarks/false_alarms.py`` measures the resulting rates.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from .diagnostics import INFLATION, design_effect
from .labels import balanced_weights, effective_trials
from .predictions import Predictions
from .types import Array

SHARED_TRAINING = 2.0
# The ROC AUC follows the continuous scores, whose variance grows more than that of the labels.
AUC_VARIANCE = INFLATION**2 / SHARED_TRAINING


@dataclass(frozen=True)
class ChanceTest:
    """A one-sided t-test of a held-out balanced accuracy against guessing."""

    score: float
    chance: float
    n_independent: float  # how many independent trials of balanced classes the trials are worth
    freedom: int

    @classmethod
    def of(cls, right: Array, codes: Array, groups: Array | None, inner: bool = False) -> Self:
        """Set it up from whether each trial is right, and its class index and group.

        ``inner`` scores are those of a member, which has centred and tuned itself on them. A group
        of one class then counts as a single trial at most.
        """
        codes = np.unique(codes, return_inverse=True)[1]
        weights = balanced_weights(codes)
        n_trials = effective_trials(weights) / design_effect(right, codes, groups)[0]
        n_groups, pure = _count_groups(codes, groups)
        n_trials = min(n_trials, n_groups) if inner and pure else n_trials
        chance = 1 / max(2, codes.max() + 1)
        return cls(float(weights @ right), chance, n_trials, _freedom(codes, groups))

    @property
    def error(self) -> float:
        """The standard error of the score of guessing."""
        return (SHARED_TRAINING * self.chance * (1 - self.chance) / self.n_independent) ** 0.5

    @property
    def p_value(self) -> float:
        """The probability that guessing scores as much."""
        return float(stdtr(self.freedom, (self.chance - self.score) / self.error))

    def level(self, alpha: float) -> float:
        """Return the score that guessing exceeds with probability ``alpha``."""
        return min(1.0, self.chance + float(stdtrit(self.freedom, 1 - alpha)) * self.error)


def lead_p_value(
    lead: float, terms: Array, codes: Array, groups: Array | None, balanced: bool = True
) -> float:
    """Test whether a held-out lead is zero, by a two-sided paired t-test.

    ``terms``, shape (trials,), are the trials' paired differences. The lead varies as their mean
    does, in which the classes count alike if it is ``balanced``.
    """
    codes = np.unique(codes, return_inverse=True)[1]
    counts = np.bincount(codes)
    weights = balanced_weights(codes) if balanced else np.full(len(codes), 1 / len(codes))
    residuals = terms - (np.bincount(codes, terms) / counts)[codes]
    # One more discordant trial a class, so that a few equal differences are not taken for certain.
    squares = residuals**2 + 1 / counts[codes]
    variance = SHARED_TRAINING * design_effect(terms, codes, groups)[0] * (weights**2 @ squares)
    return float(2 * stdtr(_freedom(codes, groups), -abs(lead) / np.sqrt(variance)))


def _count_groups(codes: Array, groups: Array | None) -> tuple[int, bool]:
    """Return the number of groups, and whether each has only one class."""
    group = np.arange(len(codes)) if groups is None else np.unique(groups, return_inverse=True)[1]
    n_groups = int(group.max() + 1)
    return n_groups, len(np.unique(group * (codes.max() + 1) + codes)) == n_groups


def _freedom(codes: Array, groups: Array | None) -> int:
    """Count the units less the classes: groups of one class, or else stretches of one class.

    A run that mixes the classes is no such unit, since its offset tells nothing of the class.
    """
    n_units, pure = _count_groups(codes, groups)
    if not pure:
        n_units = max(n_units, 1 + int(np.count_nonzero(np.diff(codes))))
    return max(1, n_units - int(codes.max() + 1))


def member_p_values(predictions: Predictions, codes: Array, groups: Array | None) -> list[float]:
    """Test each member's out-of-fold votes against chance, on the trials that it voted on."""
    groups = np.arange(len(codes)) if groups is None else groups
    return [
        ChanceTest.of(votes[own] == codes[own], codes[own], groups[own], inner=True).p_value
        if len(np.unique(codes[own])) > 1
        else 1.0
        for votes, own in zip(predictions.votes.T, predictions.present.T, strict=True)
    ]


def wilson_interval(fraction: float, n_units: float) -> tuple[float, float]:
    """Return Wilson's 95% interval. SciPy's takes only whole counts."""
    prior = ndtri(0.975) ** 2 / n_units
    centre, reach = fraction + prior / 2, np.sqrt(prior * (fraction * (1 - fraction) + prior / 4))
    return (centre - reach) / (1 + prior), (centre + reach) / (1 + prior)
