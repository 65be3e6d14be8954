"""The target subject's own voter, trained on its labelled trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.combining import combiner_logits
from ..._core.folds import make_folds
from ..._core.labels import balanced_weights, effective_trials
from ..._core.scores import softmax
from ..._core.storage.stored import Stored
from ..._core.types import Array
from ...combiners import NonNegativeStacking
from .._banks.default import least_prior
from .._engine.jobs import attempt, report_failures, run_jobs
from .._engine.stages import Learner
from .._engine.training import Training
from .alignment import Rows
from .source_fit import TransferPlan


@dataclass
class TargetModel(Stored):
    """Fitted members, each with the index of its view, and the combiner of their scores."""

    members: dict[int, tuple[int, Learner]]
    blend: NonNegativeStacking | None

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
        return blended(self.blend, scores)


def blended(blend: NonNegativeStacking | None, scores: dict[int, Array]) -> Array:
    """Fuse some members' probabilities into one voter's."""
    first = next(iter(scores.values()))
    if blend is None:
        return first
    stacked = np.full((len(first), len(blend.weights_), first.shape[1]), np.nan)
    for member, values in scores.items():
        stacked[:, member] = values
    return blend.predict_proba(stacked)


def fit_target_model(
    plan: TransferPlan, rows: Rows, y: Array, groups: Array | None, n_jobs: Any
) -> tuple[TargetModel, Array]:
    """Fit the bank on one subject's rows. Return the voter, and its held-out probabilities."""
    classes, codes = np.unique(y, return_inverse=True)
    training = Training(y, groups=groups, seed=plan.seed)
    members = [member for member, view in enumerate(plan.view_of) if view in rows]
    jobs = [(plan.learners[m].cross_fit, rows[plan.view_of[m]], training, classes) for m in members]
    done = dict(zip(members, run_jobs(attempt, jobs, n_jobs, plan.learners), strict=True))
    failed = {m: done.pop(m) for m in members if isinstance(done[m], Exception)}
    report_failures({plan.members[m].label: error for m, error in failed.items()}, len(jobs))
    fitted = {m: (plan.view_of[m], learner) for m, (learner, _) in done.items()}
    if len(done) == 1:
        return TargetModel(fitted, None), next(iter(done.values()))[1]
    scores = np.full((len(y), len(plan.members), len(classes)), np.nan)
    for member, (_, held_out) in done.items():
        scores[:, member] = held_out
    least = least_prior(effective_trials(balanced_weights(codes)), len(classes))
    context: dict[str, Any] = {
        "classes": classes,
        "member_priors": [max(m.prior, least) for m in plan.members],
    }
    blend = NonNegativeStacking().fit(scores, y, **context)
    # The blend is held out too, or the voter would look better than the sources for its luck. It
    # is left uncalibrated, as a few trials would give every fold another scale.
    blend.slope_, logits = 1.0, np.zeros((len(y), len(classes)))
    for train, test in make_folds(y, groups=groups, seed=plan.seed):
        fold = NonNegativeStacking().fit(scores[train], y[train], **context)
        logits[test] = combiner_logits(fold, scores[test], classes) / fold.slope_
    held_out = softmax(logits)
    return TargetModel({m: fitted[m] for m in done if blend.used_members_[m]}, blend), held_out
