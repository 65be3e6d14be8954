"""Fusion by the Choquet integral, with an ensemble and a fuzzy measure for each class."""

from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from .._core.labels import balanced_weights
from .._core.options import check_choice, check_count, check_range
from .._core.predictions import Predictions, centred_logits, probability_floor
from .._core.types import Array
from .._core.warnings import warn
from ._base import BaseCombiner
from ._fuzzy_measure import FuzzyMeasure, check_size
from ._selection import rank_members


def reliability_indices(scores: Array, slope: float) -> Array:
    """Map scores in [-1, 1] to beliefs that sum to one along the last axis (eqs. 6 and 7).

    The sigmoid's crossover lies between the two largest scores. Where no such point makes the
    sum one, the nearer end is taken and the beliefs are rescaled.
    """
    ranked = np.sort(scores, axis=-1)
    step = (ranked[..., -1:] - ranked[..., -2:-1]) / 2
    crossover = ranked[..., -2:-1] + step
    if scores.shape[-1] > 2:  # with two classes the midpoint is the root
        for _ in range(24):
            step = step / 2
            total = expit(slope * (scores - crossover)).sum(axis=-1, keepdims=True)
            crossover = crossover + np.copysign(step, total - 1)
    beliefs = expit(slope * (scores - crossover))
    return beliefs / beliefs.sum(axis=-1, keepdims=True)


def select_team(measure: FuzzyMeasure, size: int) -> list[int]:
    """Grow a team by the source that interacts best with it (algorithm 1)."""
    team: list[int] = []
    while len(team) < size:
        others = [source for source in range(measure.n_sources) if source not in team]
        # Rounding leaves the solver's noise out of it: ties go to the earlier source.
        team.append(max(others, key=lambda source: round(measure.interaction([*team, source]), 4)))
    return team


def minimum_trials(size: int) -> int:
    """Return the fewest trials that can involve every coefficient of a measure (eq. 5)."""
    return comb(size, size // 2)


class ChoquetFusion(BaseCombiner):
    """Fuzzy-integral fusion (``"choquet"``), after Cavrini et al. (2014).

    Each member's logits become decision reliability indices. For each class, a k-additive
    measure on the candidates picks a small ensemble, and a full measure on that ensemble
    integrates their indices. The probabilities are the integrals, divided by their sum.

    Parameters
    ----------
    ensemble_size : int, default=4
        The members in each class's ensemble.
    max_members : int, default=10
        A larger bank is first screened down to this many, by balanced accuracy. At most 12.
    scaling : {"member", "trial"}, default="member"
        Scale the logits to [-1, 1] by a range learned for each member, or as in the paper by
        each trial's own extremes, which with two classes leaves only hard votes.
    slope : float, default=20.0
        The slope of the sigmoid.
    balanced : bool, default=False
        Whether all classes weigh the same in the squared error. By default all trials do, as in
        the paper and in its weighted accuracy, so the fusion leans toward a frequent class.

    Attributes
    ----------
    ensembles_ : dict
        For each class, the names of its members, in the order of their selection.
    measures_ : dict
        For each class, the :class:`FuzzyMeasure` on those members.
    weights_ : ndarray, shape (n_members,)
        Each member's Shapley value, averaged over the classes.

    Notes
    -----
    The integral of the sorted indices ``x`` is ``sum((x[i] - x[i - 1]) mu(members with at least
    x[i]))``. Each measure ``mu`` is a least-squares fit under every monotonicity constraint, with a
    ridge of 1e-6 that makes it unique.

    Eq. 7 of the paper is one equation in two unknowns: the slope is fixed at its bound, and the
    crossover is solved for. The default ``scaling`` and ``max_members`` depart from the paper too.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.

    Grabisch (1997). k-order additive discrete fuzzy measures and their representation. Fuzzy Sets
    and Systems 92(2), 167-189.
    """

    def __init__(
        self,
        ensemble_size: int = 4,
        *,
        max_members: int = 10,
        scaling: str = "member",
        slope: float = 20.0,
        balanced: bool = False,
    ) -> None:
        self.ensemble_size = ensemble_size
        self.max_members = max_members
        self.scaling = scaling
        self.slope = slope
        self.balanced = balanced

    def learn(self, predictions: Predictions, y: Array) -> None:
        """Choose each class's ensemble and fit its measure."""
        check_count("ensemble_size", self.ensemble_size)
        check_count("max_members", self.max_members)
        check_choice("scaling", self.scaling, ["member", "trial"])
        check_range("slope", self.slope, 1e-6)
        n_candidates = min(self.max_members, predictions.shape[1])
        size = min(self.ensemble_size, n_candidates)
        check_size(n_candidates, size)
        if len(y) < minimum_trials(size):
            warn(
                f"{len(y)} trials cannot involve every coefficient of a measure on {size} "
                f"members; that takes {minimum_trials(size)}. Lower ensemble_size."
            )
        self.floor_ = probability_floor(predictions)
        self.range_ = np.abs(centred_logits(predictions, self.floor_)).max(axis=(0, 2)) + 1e-12
        candidates = rank_members(predictions, y)[:n_candidates]
        beliefs = self._beliefs(predictions, slice(None))
        weights = balanced_weights(y) if self.balanced else None

        self.teams_, self.measures_, self.ensembles_ = [], {}, {}
        for code, label in enumerate(self.classes_.tolist()):
            team, values = candidates, beliefs[:, :, code]
            if size < n_candidates:
                survey = FuzzyMeasure.fit(
                    values[:, candidates], y == code, additivity=size, sample_weight=weights
                )
                team = candidates[select_team(survey, size)]
            self.teams_.append(team)
            self.ensembles_[label] = [self.member_names_[member] for member in team]
            self.measures_[label] = FuzzyMeasure.fit(
                values[:, team], y == code, sample_weight=weights
            )
        self.used_members_ = np.isin(np.arange(predictions.shape[1]), self.teams_)
        self.weights_ = self.importances().to_numpy().mean(axis=1)

    def combine(self, predictions: Predictions) -> Array:
        """Return the logarithm of each class's integral, shape (n_trials, n_classes)."""
        beliefs = np.empty(predictions.shape)
        beliefs[:, self.used_members_] = self._beliefs(predictions, self.used_members_)
        integrals = [
            measure.integral(beliefs[:, self.teams_[code], code])
            for code, measure in enumerate(self.measures_.values())
        ]
        return np.log(np.maximum(np.column_stack(integrals), 1e-12))

    def importances(self) -> pd.DataFrame:
        """Tabulate the Shapley values.

        Returns
        -------
        importances : DataFrame, shape (n_members, n_classes)
            Indexed by member name. A member outside a class's ensemble has zero.
        """
        check_is_fitted(self, "measures_")
        values = np.zeros((len(self.member_names_), len(self.classes_)))
        for code, measure in enumerate(self.measures_.values()):
            values[self.teams_[code], code] = measure.shapley_values()
        return pd.DataFrame(values, index=self.member_names_, columns=self.classes_)

    def interactions(self, label: Any) -> pd.DataFrame:
        """Tabulate the pairwise interaction indices in one class's ensemble.

        Parameters
        ----------
        label : object
            The class.

        Returns
        -------
        interactions : DataFrame, shape (ensemble_size, ensemble_size)
            Indexed by member name on both axes. Positive means synergy; the diagonal is zero.
        """
        check_is_fitted(self, "measures_")
        check_choice("label", label, self.measures_)
        names = self.ensembles_[label]
        values = np.zeros((len(names), len(names)))
        for pair in combinations(range(len(names)), 2):
            values[pair] = self.measures_[label].interaction(pair)
        return pd.DataFrame(values + values.T, index=names, columns=names)

    def _beliefs(self, predictions: Predictions, members: Any) -> Array:
        logits = centred_logits(predictions, self.floor_)[:, members]
        if self.scaling == "member":
            scores = np.clip(logits / self.range_[members, None], -1, 1)
        else:
            lifted = logits - logits.min(axis=2, keepdims=True)
            scores = 2 * lifted / (lifted.max(axis=2, keepdims=True) + 1e-12) - 1
        return reliability_indices(scores, self.slope)
