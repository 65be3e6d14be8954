"""The target subject's own voter, trained on its labelled trials."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ..._core.combining import combiner_logits, fit_combiner
from ..._core.failures import report_failures
from ..._core.folds import make_folds
from ..._core.labels import balanced_weights, effective_trials
from ..._core.scores import softmax
from ..._core.storage.stored import Stored
from ..._core.types import Array
from .._banks.default import least_prior
from .._engine.jobs import attempt, run_jobs
from .._engine.stages import Learner
from .._engine.training import Training
from .alignment import Rows
from .source_fit import TransferPlan


@dataclass
class TargetModel(Stored):
    """Fitted members, each with the index of its view, and the combiner of their scores."""

    members: dict[int, tuple[int, Learner]]
    blend: Any  # None for a single member
    # The members that the blend was given. In formats 1 and 2 those are all of the bank's.
    given: tuple[int, ...] = ()

    @property
    def views(self) -> set[int]:
        """The views whose rows it reads."""
        return {view for view, _ in self.members.values()}

    def scores(self, rows: Rows, classes: Array, trials: Any = slice(None)) -> Array:
        """Return probabilities, shape (trials, classes)."""
        scores = {
            member: learner.probabilities(rows[view][trials], classes)
            for member, (view, learner) in self.members.items()
        }
        first = next(iter(scores.values()))
        if self.blend is None:
            return first
        given = self.given or range(len(self.blend.weights_))
        stacked = np.full((len(first), len(given), len(classes)), np.nan)
        for member, values in scores.items():
            stacked[:, given.index(member)] = values
        return softmax(combiner_logits(self.blend, stacked, classes))


def fit_target_model(
    plan: TransferPlan, rows: Rows, y: Array, groups: Array | None, combiner: Any, n_jobs: Any
) -> tuple[TargetModel, Array]:
    """Fit the bank on one subject's rows. Return the voter, and its held-out probabilities."""
    classes, codes = np.unique(y, return_inverse=True)
    training = Training(y, groups=groups, seed=plan.seed)
    members = [member for member, view in enumerate(plan.view_of) if view in rows]
    members = [member for member in members if member not in plan.left_out]
    jobs = [(plan.learners[m].cross_fit, rows[plan.view_of[m]], training, classes) for m in members]
    done = dict(zip(members, run_jobs(attempt, jobs, n_jobs, plan.learners), strict=True))
    failed = {m: done.pop(m) for m in members if isinstance(done[m], Exception)}
    report_failures({plan.members[m].label: error for m, error in failed.items()}, len(jobs))
    fitted = {m: (plan.view_of[m], learner) for m, (learner, _) in done.items()}
    if len(done) == 1:
        return TargetModel(fitted, None), next(iter(done.values()))[1]
    scores = np.stack([held_out for _, held_out in done.values()], axis=1)
    least = least_prior(effective_trials(balanced_weights(codes)), len(classes))
    priors = [max(plan.members[member].prior, least) for member in done]

    def blend_of(trials: Any) -> Any:
        blend = fit_combiner(
            combiner, scores[trials], y[trials], classes=classes, member_priors=priors
        )
        if hasattr(blend, "slope_"):  # a few trials would give every fold another scale
            blend.slope_ = 1.0
        return blend

    # The blend is held out too, or the voter would look better than the sources for its luck.
    blend, logits = blend_of(slice(None)), np.zeros((len(y), len(classes)))
    for train, test in make_folds(y, groups=groups, seed=plan.seed):
        logits[test] = combiner_logits(blend_of(train), scores[test], classes)
    used = compress(done, getattr(blend, "used_members_", np.ones(len(done))))
    return TargetModel({m: fitted[m] for m in used}, blend, tuple(done)), softmax(logits)
