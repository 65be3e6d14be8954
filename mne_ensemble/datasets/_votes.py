"""Simulated votes: the five scenarios of Karch (2012), section 4.3."""

from typing import Any

import numpy as np

from .._core.options import check_choice, check_count
from .._core.types import Array

SCENARIOS = ("base", "noise", "constant", "doubles", "all")


def simulate_votes(
    scenario: str = "base", n_per_class: int = 1000, random_state: Any = 0
) -> tuple[Array, Array]:
    """Simulate the votes of two-class members.

    Every scenario starts with 15 independent members, whose accuracies are drawn from 0.55 to 0.8
    and hold exactly in each class. The same seed gives the same 15 in all scenarios.

    Parameters
    ----------
    scenario : {"base", "noise", "constant", "doubles", "all"}, default="base"
        What is added: nothing, 45 members that guess, 45 that always name the first class, five
        copies of a member drawn nine times, or all of these.
    n_per_class : int, default=1000
        The trials of each class.
    random_state : int, default=0
        Seeds the simulation.

    Returns
    -------
    votes : ndarray, shape (2 * n_per_class, n_members)
        Zeros and ones.
    y : ndarray, shape (2 * n_per_class,)
        The true labels.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """
    check_choice("scenario", scenario, SCENARIOS)
    check_count("n_per_class", n_per_class)
    rng = np.random.default_rng(random_state)
    y = np.repeat([0, 1], n_per_class)
    right = np.arange(n_per_class)[:, None] < np.round(rng.uniform(0.55, 0.8, 15) * n_per_class)
    right = np.vstack([rng.permuted(right, axis=0) for _ in range(2)])
    base = np.where(right, y[:, None], 1 - y[:, None])
    extras = {
        "noise": rng.integers(2, size=(len(y), 45)),
        "doubles": base[:, np.repeat(rng.integers(15, size=9), 5)],
        "constant": np.zeros((len(y), 45), dtype=int),
    }
    added = [votes for name, votes in extras.items() if scenario in (name, "all")]
    return np.hstack([base, *added]), y
