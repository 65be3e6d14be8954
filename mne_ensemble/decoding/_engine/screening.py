"""Screening: leaving slow members out, if a quick test says that they will find nothing.

This saves time, and is not meant to change a score.
"""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from ..._core.diagnostics import evidence
from ..._core.labels import draw_by_weight
from ..._core.sampling import sample_trials
from ..._core.scores import safe_log
from ..._core.types import Array
from .._member import Member
from .jobs import attempt, quiet_and_single_threaded, run_jobs
from .layout import Batch
from .stages import build_stages
from .training import Training

N_TRIED = 400  # trials on which a member is tried, if there are over four times as many
FEWEST = 10  # trials of a class, below which a quick test misses even a strong effect
MARGIN = 1.0  # standard errors by which the sample may have underrated a member


def promising_members(
    members: list[Member],
    batch: Batch,
    training: Training,
    fit: Callable[..., Any],
    n_jobs: int | None,
) -> list[Member]:
    """Return the members that pass their screening, or all if none does.

    In a large fit they are also tried on a sample of 400, and the best of them on all ``n`` trials.
    One is left out only if it cannot reach half of that one's held-out z-score:
    ``(z + 1) sqrt(n / 400) < z_best / 2``. So a weak effect leaves none out.

    ``fit(members, batch, training)`` returns each one's held-out scores, or its error.
    """
    passes = run_jobs(passes_screening, [(m, batch, training) for m in members], n_jobs, [])
    tried = list(compress(members, passes)) or members
    small = len(batch) <= 4 * N_TRIED or training.weights is not None
    if small or len(tried) < 2 or not all(member.screen for member in members):
        return tried
    trials = sample_trials(len(batch), N_TRIED, training.y)
    found = _z_scores(fit(tried, batch.take(trials), training.of(trials)), training.y[trials])
    leader = tried[int(np.argmax(np.where(np.isfinite(found), found, -np.inf)))]
    (best,) = _z_scores(fit([leader], batch, training), training.y)
    at_most = (np.maximum(found, 0) + MARGIN) * np.sqrt(len(batch) / N_TRIED)
    kept = (at_most >= best / 2) | np.isinf(best)
    return [member for member, keep in zip(tried, kept, strict=True) if keep or member is leader]


def _z_scores(outcomes: list[Any], y: Array) -> Array:
    """Rate held-out scores. A member that failed is kept, so that its error is reported later."""
    codes = np.unique(y, return_inverse=True)[1]
    return np.array(
        [
            np.inf if isinstance(scores, Exception) else evidence(safe_log(scores), codes, None)
            for scores in outcomes
        ]
    )


def passes_screening(member: Member, batch: Batch, training: Training) -> bool:
    """Tell whether a member that asks to be screened could find anything."""
    if not member.screen or np.unique(training.y, return_counts=True)[1].min() < FEWEST:
        return True
    (view,), _, (learner,) = build_stages([member], batch.signals.sfreq, training.seed)
    tests = [part.screen for part in (view.feature, learner.classifier) if hasattr(part, "screen")]
    if tests and training.weights is not None:  # they take none, so get the trials that weigh
        drawn = np.unique(draw_by_weight(training.y, training.weights))
        batch, training = batch.take(drawn), training.of(drawn)
    with quiet_and_single_threaded():
        verdict = attempt(lambda: all(test(view.segment(batch), training.y) for test in tests))
    # One that cannot be screened is fitted, and then fails with a message if it must.
    return isinstance(verdict, Exception) or bool(verdict)
