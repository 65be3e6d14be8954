"""Fuzzy measures: the Choquet integral, interaction indices and the least-squares fit."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from math import comb
from typing import Any, Self

import numpy as np
import piqp
import scipy.sparse

from .._core.options import check_count
from .._core.storage.stored import Stored
from .._core.types import Array

MAX_SOURCES = 12
MAX_MASSES = 1023


def check_size(n_sources: int, additivity: int) -> None:
    """Refuse a measure that would take too long or too much memory to fit."""
    if n_sources <= MAX_SOURCES and (
        sum(comb(n_sources, size) for size in range(1, additivity + 1)) <= MAX_MASSES
    ):
        return
    raise ValueError(
        f"A {additivity}-additive fuzzy measure on {n_sources} sources is too large: it has "
        f"{n_sources} * 2^{n_sources - 1} constraints. The limits are {MAX_SOURCES} sources and "
        f"{MAX_MASSES} unknowns. Use fewer sources, or a lower additivity."
    )


def coalitions(n_sources: int, additivity: int) -> Array:
    """List the non-empty sets of at most ``additivity`` sources as bit masks, smallest first."""
    check_size(n_sources, additivity)
    sizes = range(1, min(additivity, n_sources) + 1)
    return np.array(
        [_mask(team) for size in sizes for team in combinations(range(n_sources), size)]
    )


def coalition_minima(values: Array, masks: Array) -> Array:
    """Return each coalition's least value, in which the integral is linear: (trials, masks)."""
    minima = np.empty((len(masks), len(values)))
    row = {mask: index for index, mask in enumerate(masks.tolist())}
    for mask, index in row.items():
        last = mask.bit_length() - 1
        rest = mask ^ (1 << last)
        minima[index] = np.minimum(minima[row[rest]], values[:, last]) if rest else values[:, last]
    return minima.T


def monotonicity_constraints(n_sources: int, masks: Array) -> Any:
    """Return a sparse row for each set and each source in it: what that source adds to it."""
    sets = np.arange(2**n_sources)
    blocks = []
    for source in range(n_sources):
        larger = sets[sets >> source & 1 == 1]
        inside = (masks & ~larger[:, None] == 0) & (masks >> source & 1 == 1)
        blocks.append(scipy.sparse.csr_matrix(inside, dtype=float))
    return scipy.sparse.vstack(blocks, format="csc")


def _mask(sources: Iterable[int]) -> int:
    return sum(1 << int(source) for source in set(sources))


class FuzzyMeasure(Stored):
    """A set function on a few sources, held as its Möbius masses.

    The worth of a set is the sum of the masses of its subsets. A measure is k-additive when no
    coalition of more than k sources has mass.

    Parameters
    ----------
    n_sources : int
        The number of sources, at most 12. They are numbered from 0.
    masses : mapping of tuple of int to float
        The mass of each coalition. Those left out have none.

    Attributes
    ----------
    n_sources : int
        The number of sources.
    masses : dict
        The mass of each coalition.

    References
    ----------
    Grabisch (1997). k-order additive discrete fuzzy measures and their representation. Fuzzy Sets
    and Systems 92(2), 167-189.

    Examples
    --------
    >>> both = FuzzyMeasure(2, {(0,): 0.25, (1,): 0.25, (0, 1): 0.5})
    >>> both([0]), both.integral([[1.0, 0.5]]).tolist(), both.interaction([0, 1])
    (0.25, [0.625], 0.5)
    """

    def __init__(self, n_sources: int, masses: Mapping[tuple[int, ...], float]) -> None:
        check_count("n_sources", n_sources)
        check_size(n_sources, 1)
        self.n_sources = n_sources
        self.masses = {tuple(sorted(team)): float(mass) for team, mass in masses.items()}
        self._worth = np.zeros(2**n_sources)
        sets = np.arange(2**n_sources)
        for team, mass in self.masses.items():
            self._worth[sets & self._checked(team) == _mask(team)] += mass

    @classmethod
    def fit(
        cls,
        values: Any,
        target: Any,
        *,
        additivity: int | None = None,
        sample_weight: Any = None,
        ridge: float = 1e-6,
    ) -> Self:
        """Find the monotone, normalised measure whose integral is nearest to a target.

        Parameters
        ----------
        values : array-like, shape (n_trials, n_sources)
            What the sources said.
        target : array-like, shape (n_trials,)
            What the integral should be.
        additivity : int, default=None
            The largest coalition with mass. By default the measure is full, which works for up
            to 10 sources.
        sample_weight : array-like, shape (n_trials,), default=None
            The weight of each trial's squared error.
        ridge : float, default=1e-6
            A penalty on the masses. It picks one answer when hard or duplicated votes leave many.

        Returns
        -------
        measure : FuzzyMeasure
            The solution of the quadratic program, under every monotonicity constraint.
        """
        values, target = np.asarray(values, dtype=float), np.asarray(target, dtype=float)
        if values.ndim != 2 or target.shape != values.shape[:1]:
            raise ValueError("values must be (trials, sources), with one target a trial.")
        if not (np.isfinite(values).all() and np.isfinite(target).all()):
            raise ValueError("The values or the target contain NaN or infinity.")
        n_sources = values.shape[1]
        additivity = n_sources if additivity is None else additivity
        check_count("additivity", additivity)
        masks = coalitions(n_sources, additivity)
        weights = np.ones(len(values)) if sample_weight is None else np.asarray(sample_weight)
        minima = coalition_minima(values, masks)
        weighted = minima.T * (weights / weights.sum())
        constraints = monotonicity_constraints(n_sources, masks)

        solver = piqp.SparseSolver()
        solver.setup(
            P=scipy.sparse.csc_matrix(weighted @ minima + ridge * np.eye(len(masks))),
            c=-weighted @ target,
            A=scipy.sparse.csc_matrix(np.ones((1, len(masks)))),
            b=np.ones(1),
            G=constraints,
            h_l=np.zeros(constraints.shape[0]),
        )
        status = solver.solve()
        if status != piqp.PIQP_SOLVED:
            raise RuntimeError(f"piqp did not find the fuzzy measure: {status}. Raise the ridge.")
        teams = [tuple(i for i in range(n_sources) if mask >> i & 1) for mask in masks.tolist()]
        return cls(n_sources, dict(zip(teams, solver.result.x, strict=True)))

    def __call__(self, sources: Iterable[int]) -> float:
        """Return the worth of a set of sources."""
        return float(self._worth[self._checked(sources)])

    def integral(self, values: Any) -> Array:
        """Integrate in Choquet's sense.

        Parameters
        ----------
        values : array-like, shape (n_trials, n_sources)
            What the sources said.

        Returns
        -------
        integral : ndarray, shape (n_trials,)
            The sum over the rising values of each step times the worth of those that reach it.
        """
        values = np.asarray(values, dtype=float)
        if values.shape[-1:] != (self.n_sources,):
            raise ValueError(f"Expected {self.n_sources} sources, but got shape {values.shape}.")
        falling = np.argsort(-values, axis=-1)
        worth = self._worth[np.cumsum(1 << falling, axis=-1)]
        worth[..., 1:] -= worth[..., :-1].copy()
        return (np.take_along_axis(values, falling, axis=-1) * worth).sum(axis=-1)

    def interaction(self, sources: Iterable[int]) -> float:
        """Return Grabisch's interaction index of a coalition of any size.

        Parameters
        ----------
        sources : iterable of int
            The coalition.

        Returns
        -------
        index : float
            Positive for synergy and negative for redundancy. For one source, its Shapley value.
        """
        team = set(sources)
        self._checked(team)
        return sum(
            mass / (len(larger) - len(team) + 1)
            for larger, mass in self.masses.items()
            if team.issubset(larger)
        )

    def shapley_values(self) -> Array:
        """Return each source's importance, shape (n_sources,). They sum to the total worth."""
        return np.array([self.interaction([source]) for source in range(self.n_sources)])

    def _checked(self, sources: Iterable[int]) -> int:
        sources = list(sources)
        if not all(0 <= source < self.n_sources for source in sources):
            raise ValueError(f"The sources are numbered 0 to {self.n_sources - 1}; got {sources}.")
        return _mask(sources)
