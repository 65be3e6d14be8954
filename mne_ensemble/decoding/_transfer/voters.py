"""The voters of a transfer ensemble: a bank fitted on each source, on all, and on the target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from ..._core.folds import make_folds
from ..._core.storage.stored import Stored
from ..._core.types import Array
from ...combiners import NonNegativeStacking
from .._engine.jobs import attempt, report_failures, run_jobs
from .._engine.stages import Learner
from .._engine.training import Training
from .domains import Domains

TARGET_FOLDS = 3
N_JUDGED = 150  # source trials that suffice to weigh the voters


@dataclass
class Voter(Stored):
    """Some fitted members, each with the index of its view, and the blend of their scores."""

    members: dict[int, tuple[int, Learner]]
    blend: NonNegativeStacking | None

    def scores(self, rows: dict[int, Array], classes: Array, trials: Any = slice(None)) -> Array:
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


class VoterFactory:
    """The half of a transfer fit that uses labels.

    Which members transfer is learned once, from pooled models scored on subjects that they have
    not seen. Every source's voter then blends those members in the same way.
    """

    def __init__(
        self, domains: Domains, y: Array, subjects: Array, classes: Array, seed: int, n_jobs: Any
    ) -> None:
        self.domains, self.y, self.classes = domains, y, classes
        self.seed, self.n_jobs = seed, n_jobs
        names, first, index = np.unique(subjects, return_index=True, return_inverse=True)
        self.groups = {
            f"subject {names[k]}": np.flatnonzero(index == k)
            for k in np.argsort(first)
            if len(np.unique(y[index == k])) > 1
        }
        training = Training(y, given=make_folds(y, groups=subjects, seed=seed))
        self.blend, self.used, self.pooled_held_out = self._survey(domains.sources, training, False)

    def fit(self, pooled: bool, labeled: Array, y_target: Array) -> dict[str, Voter]:
        """Fit a voter a source, and the pooled one. Each also learns from the labelled target."""
        groups = dict(self.groups)
        if not groups or (pooled and len(np.unique(self.y)) > 1 and not self._one_source()):
            groups["pooled"] = np.arange(len(self.y))
        jobs = [(trials, labeled, y_target) for trials in groups.values()]
        return dict(
            zip(
                groups,
                run_jobs(self._fit_voter, jobs, self.n_jobs, self.domains.learners),
                strict=True,
            )
        )

    def fit_target(self, labeled: Array, y_target: Array) -> tuple[Voter, Array]:
        """Fit a voter on the labelled target trials alone. Return its out-of-fold scores too."""
        rows = {view: table[labeled] for view, table in self.domains.target.items()}
        training = Training(y_target, seed=self.seed)
        blend, used, held_out = self._survey(rows, training, True)
        members = {}
        for member in used:
            view = self.domains.view_of[member]
            members[member] = view, self.domains.learners[member].fitted(rows[view], training)
        return Voter(members, blend), held_out

    def source_scores(self, voters: dict[str, Voter]) -> Array:
        """Score the source trials, each by voters that have not seen its subject.

        Members that take bare epochs share no work, so then only some trials get a score.
        """
        domains, judged = self.domains, np.arange(len(self.y))
        if any(domains.frame.views[domains.view_of[m]].feature is None for m in self.used):
            n_parts = len(self.y) // max(N_JUDGED, 20 * len(self.classes))
            judged = make_folds(self.y, n_parts)[0][1] if n_parts > 1 else judged
        scores = np.full((len(judged), len(voters), len(self.classes)), np.nan)
        for column, (name, voter) in enumerate(voters.items()):
            if name in self.groups and not self._one_source():
                scores[:, column] = voter.scores(domains.sources, self.classes, judged)
                scores[np.isin(judged, self.groups[name]), column] = np.nan
        # Where a voter may not judge, the other sources' mean, or else the pooled model, stands in.
        allowed, pooled = ~np.isnan(scores), self.pooled_held_out[judged]
        mean = np.nansum(scores, axis=1) / np.maximum(allowed.sum(axis=1), 1)
        scores = np.where(allowed, scores, np.where(allowed.any(axis=1), mean, pooled)[:, None])
        if "pooled" in voters:
            scores[:, -1] = pooled
        everyone = np.full((len(self.y), *scores.shape[1:]), np.nan)
        everyone[judged] = scores
        return everyone

    def target_scores(self, pooled: bool, labeled: Array, y_target: Array) -> Array:
        """Score the labelled target trials, each by voters that have not seen its label."""
        parts, order = [], []
        for train, test in make_folds(y_target, TARGET_FOLDS, seed=self.seed):
            voters = self.fit(pooled, labeled[train], y_target[train]).values()
            rows = self.domains.target
            parts.append(np.stack([v.scores(rows, self.classes, labeled[test]) for v in voters], 1))
            order.append(test)
        return np.concatenate(parts)[np.argsort(np.concatenate(order))]

    def _one_source(self) -> bool:
        return [len(trials) for trials in self.groups.values()] == [len(self.y)]

    def _survey(
        self, rows: dict[int, Array], training: Training, leave_one_out: bool
    ) -> tuple[NonNegativeStacking | None, list[int], Array]:
        """Learn a blend from held-out scores. Return it, its members and its own scores."""
        domains, y = self.domains, training.y

        def held_out(view: int, learner: Learner) -> Array:
            if leave_one_out:
                return learner.cross_fit(rows[view], training, self.classes)[1]
            return learner.held_out(rows[view], training, self.classes)

        jobs = [(held_out, *pair) for pair in zip(domains.view_of, domains.learners, strict=True)]
        done = dict(enumerate(run_jobs(attempt, jobs, self.n_jobs, domains.learners)))
        failed = {m: done.pop(m) for m in list(done) if isinstance(done[m], Exception)}
        report_failures({domains.members[m].label: e for m, e in failed.items()}, len(jobs))
        if len(done) == 1:
            return None, list(done), blended(None, done)
        missing = np.full((len(y), len(self.classes)), np.nan)
        scores = np.stack([done.get(member, missing) for member in range(len(jobs))], axis=1)
        priors = [member.prior for member in domains.members]
        blend = NonNegativeStacking().fit(scores, y, classes=self.classes, member_priors=priors)
        used = [member for member in done if blend.used_members_[member]]
        return blend, used, blend.predict_proba(scores)

    def _fit_voter(self, trials: Array, labeled: Array, y_target: Array) -> Voter:
        unlabeled = np.setdiff1d(np.arange(self.domains.n_target), labeled)
        members = {}
        for member in self.used:
            view, learner = self.domains.view_of[member], self.domains.learners[member]
            rows, y, new = (
                self.domains.sources[view][trials],
                self.y[trials],
                self.domains.target[view],
            )
            target = {}
            if has_fit_parameter(learner.classifier, "X_target_unlabeled") and len(unlabeled):
                target["X_target_unlabeled"] = new[unlabeled]
            if has_fit_parameter(learner.classifier, "X_target_labeled") and len(labeled):
                target.update(X_target_labeled=new[labeled], y_target_labeled=y_target)
            elif len(labeled):
                rows, y = np.concatenate([rows, new[labeled]]), np.concatenate([y, y_target])
            members[member] = view, learner.fitted(rows, Training(y), **target)
        return Voter(members, self.blend)
