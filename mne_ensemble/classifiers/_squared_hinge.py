"""A Newton solver for the squared-hinge SVM, warm-started along a path of C."""

import numpy as np
from scipy.linalg.lapack import dposv

from .._core.types import Array

SETTLED = 1e-3  # the path stops when no decision value moves by more than this
MAX_STEPS = 50


class SquaredHingePath:
    """Minimise ``|w|^2 / 2 + C * sum(cost * max(0, 1 - sign * (rows @ w))^2)`` for many subsets.

    With the set of margin violators fixed this is ridge regression, so Newton's method ends in
    a few exact solves (Keerthi and DeCoste 2005). Each is done in the smaller of the features'
    space and the violators' space, from one Gram matrix that all folds and all C share.
    """

    def __init__(self, X: Array) -> None:
        rows = np.column_stack([X, np.ones(len(X))])
        self._basis = None
        if rows.shape[1] > len(rows):
            # The solution lies in the span of the trials.
            self._basis, triangle = np.linalg.qr(rows.T)
            rows = np.ascontiguousarray(triangle.T)
        self.rows = rows
        self._gram = rows @ rows.T if len(rows) <= 20 * rows.shape[1] else None
        self._jitter = 1e-11 * np.einsum("ij,ij->", rows, rows) / len(rows)

    def expand(self, weights: Array) -> Array:
        """Map solutions, shape (..., n), to the features' weights followed by the intercept."""
        return weights if self._basis is None else weights @ self._basis.T

    def solve(self, signs: Array, costs: Array, Cs: Array) -> Array:
        """Return a solution for each C, ascending. A trial of cost zero is left out."""
        path = np.zeros((len(Cs), self.rows.shape[1]))
        weights, decision = path[0].copy(), np.zeros(len(signs))
        for index, C in enumerate(Cs):
            weights, moved = self._newton(signs, 2 * C * costs, weights, decision)
            change, decision = np.abs(moved - decision).max(), moved
            path[index:] = weights
            if change < SETTLED * np.abs(decision).max():
                break
        return path

    def _newton(
        self, signs: Array, costs: Array, weights: Array, decision: Array
    ) -> tuple[Array, Array]:
        used = costs > 0
        violators = used & (signs * decision < 1)
        for _ in range(MAX_STEPS):
            target = self._ridge(violators.nonzero()[0], signs, costs)
            reached = self.rows @ target
            now = used & (signs * reached < 1)
            if (now == violators).all():
                return target, reached
            step = _line_search(
                weights, target - weights, 1 - signs * decision, signs * (reached - decision), costs
            )
            weights = weights + step * (target - weights)
            decision = decision + step * (reached - decision)
            before, violators = violators, used & (signs * decision < 1)
            if (before == violators).all():
                break
        return weights, decision

    def _ridge(self, chosen: Array, signs: Array, costs: Array) -> Array:
        rows = self.rows.take(chosen, axis=0)
        if not len(chosen):
            return np.zeros(rows.shape[1])
        if len(chosen) <= rows.shape[1]:
            if self._gram is None:
                system = rows @ rows.T
            else:
                system = self._gram.take(chosen, axis=0).take(chosen, axis=1)
            return _solve(system, np.maximum(1 / costs[chosen], self._jitter), signs[chosen]) @ rows
        root = np.sqrt(costs[chosen])
        rows *= root[:, None]
        ridge = max(1.0, self._jitter * root.max() ** 2)
        return _solve(rows.T @ rows, ridge, (root * signs[chosen]) @ rows)


def _solve(system: Array, diagonal: Array | float, right: Array) -> Array:
    system.ravel()[:: len(system) + 1] += diagonal
    _, solution, failed = dposv(system.T, right, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The SVM's Newton system is singular. Try a smaller C.")
    return solution


def _line_search(weights: Array, move: Array, slack: Array, rate: Array, costs: Array) -> float:
    """Minimise the objective exactly along a direction, over which it is piecewise quadratic."""
    start, curvature, pull = weights @ move, move @ move, costs * rate
    step, low, high = 1.0, 0.0, np.inf
    for _ in range(20):
        active = pull * (slack > step * rate)
        best = (active @ slack - start) / (active @ rate + curvature + 1e-300)
        if abs(best - step) <= 1e-6 * step:
            break
        low, high = (step, high) if best > step else (low, step)
        step = best if low < best < high else (low + high) / 2
    return float(step)
