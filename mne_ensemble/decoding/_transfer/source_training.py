"""Joining the fitted sources: the members are weighed by their leave-one-source-out scores."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import nnls
from sklearn.utils.validation import has_fit_parameter

from ..._core.combining import combiner_logits, fit_combiner
from ..._core.failures import NoMemberError, report_failures
from ..._core.folds import make_folds
from ..._core.labels import balanced_weights, effective_trials
from ..._core.sampling import sample_trials
from ..._core.scores import centred, softmax
from ..._core.types import Array
from .._banks.default import least_prior
from .._engine.jobs import attempt, run_jobs
from .._engine.stages import Learner
from .._engine.training import Training
from .alignment import Rows
from .source_fit import SourceFit, TransferPlan
from .source_models import SourceModels, StackedModels, WeightedMember

N_VALIDATION = 3000  # source trials that suffice to weigh the members and the voters
N_VALIDATION_SLOW = 400  # if a member takes bare epochs, and so shares no work between voters
N_SCORERS = 3  # other sources whose nonlinear members score a source's trials
# The members are fitted on all sources together if there are at most so many. Beyond that, the
# mean of the sources' own models is as good, and costs nothing.
FEW_SOURCES = 8


class SourceTraining:
    """Learn one weight a member, and build the sources' voters, ``models``, with those weights.

    Each source's ``validation`` trials are scored by the members as the other sources trained
    them. The ``combiner`` learns the weights from these scores. A single source is
    cross-validated instead.
    """

    def __init__(
        self,
        plan: TransferPlan,
        sources: list[SourceFit],
        classes: Array,
        pooled: bool,
        n_jobs: Any,
        combiner: Any,
    ) -> None:
        self.combiner = combiner
        self.plan, self.sources, self.classes, self.n_jobs = plan, sources, classes, n_jobs
        self.voters = [source for source in sources if source.votes]
        self.pooled = len(sources) > 1 and pooled or not self.voters
        self.names = [f"subject {source.name}" for source in self.voters] + ["pooled"] * self.pooled
        self.members = self._usable_members()
        self.validation = self._validation_trials()
        self.y = np.concatenate([s.y[own] for s, own in zip(sources, self.validation, strict=True)])
        self.owners = np.repeat(np.arange(len(sources)), list(map(len, self.validation)))
        self._pooled_held_out: dict[int, Array] = {}
        self.models = self._weigh_members()

    def joined(self, rows: Rows, labeled: Array, y_target: Array, who: str = "") -> SourceModels:
        """Return the voters after they have seen the target.

        Members that ask for its trials get them. For the other members, its labelled trials join
        the training set of ``"every"`` voter, or only that of the ``"pooled"`` one.
        """
        unlabeled = np.setdiff1d(np.arange(len(next(iter(rows.values())))), labeled)

        def refit(member: int, sources: list[SourceFit]) -> Learner | None:
            view, learner = self.plan.view_of[member], self.plan.learners[member]
            if not (sources := [source for source in sources if view in source.rows]):
                return None
            known, y = _stacked(sources, view)
            new, target = rows[view], {}
            if has_fit_parameter(learner.classifier, "X_target_unlabeled") and len(unlabeled):
                target["X_target_unlabeled"] = new[unlabeled]
            if has_fit_parameter(learner.classifier, "X_target_labeled") and len(labeled):
                target.update(X_target_labeled=new[labeled], y_target_labeled=y_target)
            elif len(labeled):
                known, y = np.concatenate([known, new[labeled]]), np.concatenate([y, y_target])
            return learner.fitted(known, Training(y), **target)

        members = dict(self.models.members)
        for member, weighted in members.items():
            wanted = who if len(labeled) else ""
            if self.asks_for_target(member) or wanted == "every":
                jobs = [(member, [source]) for source in self.voters]
                done = run_jobs(refit, jobs, self.n_jobs, self.plan.learners)
                weighted = replace(weighted, stack=self._stack(member, done))
            if weighted.pooled and (self.asks_for_target(member) or wanted):
                weighted = replace(
                    weighted, pooled=self._stack(member, [refit(member, self.sources)])
                )
            members[member] = weighted
        return replace(self.models, members=members)

    def asks_for_target(self, member: int) -> bool:
        """Tell whether a member's classifier takes the target's trials apart from the source's."""
        classifier = self.plan.learners[member].classifier
        return any(has_fit_parameter(classifier, f"X_target_{k}labeled") for k in ("", "un"))

    def held_out_logits(self) -> Array:
        """Return every voter's logits for the validation trials, shape (trials, voters, classes).

        For a voter's own trials, the mean of the other sources replaces it.
        """
        parts = []
        for index, (source, trials) in enumerate(zip(self.sources, self.validation, strict=True)):
            own = self.owners == index
            pooled = {member: values[own] for member, values in self._pooled_held_out.items()}
            logits = np.zeros((len(trials), len(self.voters) + 1, len(self.classes)))
            for member, weighted in self.models.members.items():
                if weighted.stack.view in source.rows:
                    rows = source.rows[weighted.stack.view][trials]
                    logits += self.without_own(
                        weighted.logits(rows, True, pooled.get(member)), source, weighted
                    )
            parts.append(logits[:, : len(self.names)])
        return np.concatenate(parts)

    def without_own(
        self, logits: Array, source: SourceFit, weighted: WeightedMember | None = None
    ) -> Array:
        """Replace what a source's own voter said of its trials. The pooled voter comes last."""
        if not source.votes:
            return logits
        own, n_voters = [voter is source for voter in self.voters].index(True), len(self.voters)
        if n_voters == 1:
            return np.repeat(logits[:, -1:], logits.shape[1], axis=1)
        logits[:, own] = np.delete(logits[:, :n_voters], own, axis=1).mean(axis=1)
        if weighted is None or weighted.pooled is None:
            logits[:, n_voters:] = logits[:, own, None]
        return logits

    def _usable_members(self) -> list[int]:
        """Return the members that no source failed to fit, and that at least half of them have."""
        plan, failures = self.plan, {}
        for source in self.sources:
            failures.update(source.failures)
        asked = [member for member in range(len(plan.members)) if member not in plan.left_out]
        failed = {plan.members[m].label: failures[m] for m in asked if m in failures}
        report_failures(failed, len(asked))
        sound = [member for member in asked if member not in failures]
        usable = [
            member
            for member in sound
            if 2 * sum(member in source.learners for source in self.voters) >= len(self.voters)
            and any(plan.view_of[member] in source.rows for source in self.sources)
        ]
        if not usable:
            raise NoMemberError("Most sources screened out every member. Add one without screen.")
        return usable

    def _validation_trials(self) -> list[Array]:
        views = self.plan.alignment.views
        slow = any(views[self.plan.view_of[member]].feature is None for member in self.members)
        most = (N_VALIDATION_SLOW if slow else N_VALIDATION) // len(self.sources)
        most = max(most, 2 * len(self.classes), 10) if len(self.voters) > 1 else sys.maxsize
        return [sample_trials(len(source.y), most, source.y) for source in self.sources]

    def _stack(self, member: int, learners: list[Learner | None]) -> StackedModels:
        return StackedModels.of(self.plan.view_of[member], learners, self.classes)

    def _weigh_members(self) -> SourceModels:
        stacks = {
            member: self._stack(member, [source.learners.get(member) for source in self.voters])
            for member in self.members
        }
        alone = len(self.voters) < 2
        pooled = self._fit_pooled(self.members) if alone else {}
        if alone:
            held_out = dict(self._pooled_held_out)
        else:
            held_out = {member: self._by_others(stack) for member, stack in stacks.items()}
        terms = self._blend(held_out)
        self.shares = {m: weight * held_out[m].std() for m, (weight, _) in terms.items()}
        if self.pooled and not alone and len(self.sources) <= FEW_SOURCES:
            pooled = self._fit_pooled(list(terms))
        members = {}
        weights = balanced_weights(self.classes.searchsorted(self.y))
        for member, (weight, centre) in terms.items():
            members[member] = WeightedMember(stacks[member], weight, centre)
            if member in pooled:
                scale, own_centre = weight, centre
                if len(held_out) > 1:  # as the scores that the blend was learned from
                    theirs, own = held_out[member], self._pooled_held_out[member]
                    own_centre = weights @ own
                    spreads = [
                        weights @ (v**2).sum(axis=1) for v in (theirs - centre, own - own_centre)
                    ]
                    scale *= np.sqrt(spreads[0] / spreads[1]) if spreads[1] > 0 else 0.0
                members[member] = WeightedMember(
                    stacks[member], weight, centre, pooled[member], scale, own_centre
                )
        return SourceModels(members, self.pooled)

    def _by_others(self, stack: StackedModels) -> Array:
        """Return the other sources' mean logits of a member, for each source's validation set."""
        parts, n_voters = [], len(self.voters)
        summary = None if stack.weights is None else _summed(stack)
        for source, trials in zip(self.sources, self.validation, strict=True):
            own = next((k for k, voter in enumerate(self.voters) if voter is source), n_voters)
            scorers = [
                k for k in np.roll(range(n_voters), -own) if k in stack.learners and k != own
            ]
            if stack.view not in source.rows or not (summary or scorers):
                parts.append(np.zeros((len(trials), len(self.classes))))
                continue
            rows = source.rows[stack.view][trials]
            if summary is None:
                logits = stack.logits(rows, scorers[:N_SCORERS])[:, scorers[:N_SCORERS]]
                parts.append(logits.mean(axis=1) * len(stack.learners) / n_voters)
            else:
                parts.append(summary(rows, own))
        return np.concatenate(parts)

    def _blend(self, held_out: dict[int, Array]) -> dict[int, tuple[float, Array]]:
        """Return the weight and the centre of each member that is worth keeping.

        A voter is a weighted sum of its members, so the weights are those of the sum that comes
        nearest to the combiner's logits.
        """
        if len(held_out) == 1:
            return dict.fromkeys(held_out, (1.0, np.zeros(len(self.classes))))
        logits, members = np.stack(list(held_out.values()), axis=1), np.array(list(held_out))
        weights = balanced_weights(self.classes.searchsorted(self.y))
        least = least_prior(effective_trials(weights), len(self.classes))
        priors = [max(self.plan.members[member].prior, least) for member in held_out]
        scores = softmax(logits)
        blend = fit_combiner(
            self.combiner, scores, self.y, classes=self.classes, member_priors=priors
        )
        fused = centred(softmax(combiner_logits(blend, scores, self.classes)))
        used = getattr(blend, "used_members_", slice(None))
        centres = np.einsum("n,nmk->mk", weights, logits[:, used])
        terms = (logits[:, used] - centres).swapaxes(1, 2).reshape(fused.size, -1)
        found = nnls(terms, (fused - weights @ fused).ravel(), maxiter=50 * len(centres))[0]
        return {
            int(member): (float(weight), centre)
            for member, weight, centre in zip(members[used], found, centres, strict=True)
            if weight > 0 or not found.any()
        }

    def _fit_pooled(self, members: list[int]) -> dict[int, StackedModels]:
        """Fit members on all sources, and keep their scores on the subjects that were held out."""

        def fit(member: int) -> tuple[Learner, Array]:
            view = self.plan.view_of[member]
            has = [view in source.rows for source in self.sources]
            sources = [source for source in self.sources if view in source.rows]
            rows, y = _stacked(sources, view)
            owner = np.repeat(range(len(sources)), [len(source.y) for source in sources])
            groups = owner if len(sources) > 1 else None
            given = None if groups is None else make_folds(y, groups=groups)
            training = Training(y, groups=groups, seed=self.plan.seed, given=given)
            fitted, scores = self.plan.learners[member].cross_fit(rows, training, self.classes)
            parts = iter(centred(scores[owner == k]) for k in range(len(sources)))
            held_out = [
                next(parts)[trials] if present else np.zeros((len(trials), len(self.classes)))
                for present, trials in zip(has, self.validation, strict=True)
            ]
            return fitted, np.concatenate(held_out)

        jobs = [(fit, member) for member in members]
        done = dict(
            zip(members, run_jobs(attempt, jobs, self.n_jobs, self.plan.learners), strict=True)
        )
        failed = {m: done.pop(m) for m in members if isinstance(done[m], Exception)}
        n_members = len(members) + (len(self.voters) > 1)  # the sources' own models can stand in
        report_failures({self.plan.members[m].label: e for m, e in failed.items()}, n_members)
        self._pooled_held_out = {member: held_out for member, (_, held_out) in done.items()}
        return {member: self._stack(member, [fitted]) for member, (fitted, _) in done.items()}


def _stacked(sources: list[SourceFit], view: int) -> tuple[Array, Array]:
    rows = np.concatenate([source.rows[view] for source in sources], dtype=float)
    return rows, np.concatenate([source.y for source in sources])


def _summed(stack: StackedModels) -> Any:
    """Return a function that gives the mean logits of all linear voters but one, in one product."""
    assert stack.weights is not None
    assert stack.offsets is not None
    weights = stack.weights.T.reshape(stack.n_voters, len(stack.classes), -1)
    offsets = stack.offsets.reshape(stack.n_voters, -1)
    totals = weights.sum(axis=0), offsets.sum(axis=0)

    def mean_without(rows: Array, own: int) -> Array:
        if own == stack.n_voters:
            return (rows @ totals[0].T + totals[1]) / stack.n_voters
        logits = rows @ (totals[0] - weights[own]).T + totals[1] - offsets[own]
        return logits / (stack.n_voters - 1)

    return mean_without
