"""From the sources' shares to their voters: which members transfer, and who may judge whom."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from ..._core.folds import make_folds
from ..._core.labels import balanced_weights, effective_trials
from ..._core.sampling import sample_trials
from ..._core.scores import softmax
from ..._core.types import Array
from ...combiners import NonNegativeStacking
from .._banks.default import least_prior
from .._engine.jobs import attempt, report_failures, run_jobs
from .._engine.stages import Learner
from .._engine.training import Training
from .frames import Rows
from .panel import Column, Panel, Seat, centred, clip_logits
from .shares import Bench, Share

N_JUDGED = 3000  # source trials that suffice to weigh the members and the voters
N_JUDGED_SLOWLY = 400  # if a member takes bare epochs, and so shares no work between voters
N_JUDGES = 3  # other sources whose nonlinear members score a source's trials
# A member is fitted on all sources together if they are so few, or its features are. Beyond that
# the mean of the sources' own models is as good, and costs nothing.
FEW_SOURCES, FEW_FEATURES = 8, 450


class VoterFactory:
    """The sources' voters. Each blends the same members in the same way.

    The blend is learned from how well each member decodes a source, as the other sources trained
    it. With a single voter, its folds stand in for those.
    """

    def __init__(
        self, bench: Bench, shares: list[Share], classes: Array, pooled: bool, n_jobs: Any
    ) -> None:
        self.bench, self.shares, self.classes, self.n_jobs = bench, shares, classes, n_jobs
        self.voters = [share for share in shares if share.votes]
        self.pooled = len(shares) > 1 and pooled or not self.voters
        self.names = [f"subject {share.name}" for share in self.voters] + ["pooled"] * self.pooled
        self.members = self._usable_members()
        self.judged = self._choose_judged()
        self.y = np.concatenate([s.y[own] for s, own in zip(shares, self.judged, strict=True)])
        self.owners = np.repeat(np.arange(len(shares)), list(map(len, self.judged)))
        self._pooled_held_out: dict[int, Array] = {}
        self.panel = self._seat_members()

    def joined(self, rows: Rows, labeled: Array, y_target: Array, who: str = "") -> Panel:
        """Return the voters after they have seen the target.

        Members that ask for its trials get them. For the other members, its labelled trials join
        the training set of ``"every"`` voter, or only that of the ``"pooled"`` one.
        """
        unlabeled = np.setdiff1d(np.arange(len(next(iter(rows.values())))), labeled)

        def refit(member: int, shares: list[Share]) -> Learner | None:
            view, learner = self.bench.view_of[member], self.bench.learners[member]
            if not (shares := [share for share in shares if view in share.rows]):
                return None
            known, y = _stacked(shares, view)
            new, target = rows[view], {}
            if has_fit_parameter(learner.classifier, "X_target_unlabeled") and len(unlabeled):
                target["X_target_unlabeled"] = new[unlabeled]
            if has_fit_parameter(learner.classifier, "X_target_labeled") and len(labeled):
                target.update(X_target_labeled=new[labeled], y_target_labeled=y_target)
            elif len(labeled):
                known, y = np.concatenate([known, new[labeled]]), np.concatenate([y, y_target])
            return learner.fitted(known, Training(y), **target)

        seats = dict(self.panel.seats)
        for member, seat in seats.items():
            wanted = who if len(labeled) else ""
            if self.asks_for_target(member) or wanted == "every":
                jobs = [(member, [share]) for share in self.voters]
                done = run_jobs(refit, jobs, self.n_jobs, self.bench.learners)
                seat = replace(seat, column=self._column(member, done))
            if seat.pooled and (self.asks_for_target(member) or wanted):
                seat = replace(seat, pooled=self._column(member, [refit(member, self.shares)]))
            seats[member] = seat
        return replace(self.panel, seats=seats)

    def asks_for_target(self, member: int) -> bool:
        """Tell whether a member's classifier takes the target's trials apart from the source's."""
        classifier = self.bench.learners[member].classifier
        return any(has_fit_parameter(classifier, f"X_target_{k}labeled") for k in ("", "un"))

    def held_out_logits(self) -> Array:
        """Return every voter's logits for the judged trials, shape (trials, voters, classes).

        Where a voter may not judge, the other sources' mean stands in for it.
        """
        parts = []
        for index, (share, trials) in enumerate(zip(self.shares, self.judged, strict=True)):
            own = self.owners == index
            pooled = {member: values[own] for member, values in self._pooled_held_out.items()}
            logits = np.zeros((len(trials), len(self.voters) + 1, len(self.classes)))
            for member, seat in self.panel.seats.items():
                if seat.column.view in share.rows:
                    rows = share.rows[seat.column.view][trials]
                    logits += self.without_own(
                        seat.logits(rows, True, pooled.get(member)), share, seat
                    )
            parts.append(logits[:, : len(self.names)])
        return np.concatenate(parts)

    def without_own(self, logits: Array, share: Share, seat: Seat | None = None) -> Array:
        """Replace what a share's own voter said of its trials. The pooled voter comes last."""
        if not share.votes:
            return logits
        own, n_voters = [voter is share for voter in self.voters].index(True), len(self.voters)
        if n_voters == 1:
            return np.repeat(logits[:, -1:], logits.shape[1], axis=1)
        logits[:, own] = np.delete(logits[:, :n_voters], own, axis=1).mean(axis=1)
        if seat is None or seat.pooled is None:
            logits[:, n_voters:] = logits[:, own, None]
        return logits

    def _usable_members(self) -> list[int]:
        """Return the members that no source failed to fit, and that at least half of them have."""
        bench, failures = self.bench, {}
        for share in self.shares:
            failures.update(share.failures)
        report_failures(
            {bench.members[m].label: failures[m] for m in sorted(failures)}, len(bench.members)
        )
        sound = [member for member in range(len(bench.members)) if member not in failures]
        return [
            member
            for member in sound
            if 2 * sum(member in share.learners for share in self.voters) >= len(self.voters)
            and any(bench.view_of[member] in share.rows for share in self.shares)
        ]

    def _choose_judged(self) -> list[Array]:
        views = self.bench.frame.views
        slow = any(views[self.bench.view_of[member]].feature is None for member in self.members)
        most = (N_JUDGED_SLOWLY if slow else N_JUDGED) // len(self.shares)
        most = max(most, 2 * len(self.classes), 10) if len(self.voters) > 1 else sys.maxsize
        return [sample_trials(len(share.y), most, share.y) for share in self.shares]

    def _column(self, member: int, learners: list[Learner | None]) -> Column:
        return Column.stack(self.bench.view_of[member], learners, self.classes)

    def _seat_members(self) -> Panel:
        columns = {
            member: self._column(member, [share.learners.get(member) for share in self.voters])
            for member in self.members
        }
        alone = len(self.voters) < 2
        pooled = self._fit_pooled(self.members) if alone else {}
        if alone:
            held_out = dict(self._pooled_held_out)
        else:
            held_out = {member: self._by_others(column) for member, column in columns.items()}
        terms = self._blend(held_out)
        if self.pooled and not alone:
            pooled = self._fit_pooled([m for m in terms if self._worth_pooling(m)])
        seats = {}
        weights = balanced_weights(self.classes.searchsorted(self.y))
        for member, (weight, centre) in terms.items():
            seats[member] = Seat(columns[member], weight, centre)
            if member in pooled:
                scale, own_centre = weight, centre
                if len(held_out) > 1:  # as the scores that the blend was learned from
                    theirs, own = (
                        clip_logits(held_out[member]),
                        clip_logits(self._pooled_held_out[member]),
                    )
                    own_centre = weights @ own
                    spreads = [
                        weights @ (v**2).sum(axis=1) for v in (theirs - centre, own - own_centre)
                    ]
                    scale *= np.sqrt(spreads[0] / spreads[1]) if spreads[1] > 0 else 0.0
                seats[member] = Seat(
                    columns[member], weight, centre, pooled[member], scale, own_centre
                )
        return Panel(seats, self.pooled)

    def _by_others(self, column: Column) -> Array:
        """Return a member's mean logits for each source's judged trials, from the other sources."""
        parts, n_voters = [], len(self.voters)
        summary = None if column.weights is None else _summed(column)
        for share, trials in zip(self.shares, self.judged, strict=True):
            own = next((k for k, voter in enumerate(self.voters) if voter is share), n_voters)
            judges = [
                k for k in np.roll(range(n_voters), -own) if k in column.learners and k != own
            ]
            if column.view not in share.rows or not (summary or judges):
                parts.append(np.zeros((len(trials), len(self.classes))))
                continue
            rows = share.rows[column.view][trials]
            if summary is None:
                logits = column.logits(rows, judges[:N_JUDGES])[:, judges[:N_JUDGES]]
                parts.append(logits.mean(axis=1) * len(column.learners) / n_voters)
            else:
                parts.append(summary(rows, own))
        return np.concatenate(parts)

    def _blend(self, held_out: dict[int, Array]) -> dict[int, tuple[float, Array]]:
        """Return the weight and the centre of each member that is worth keeping."""
        if len(held_out) == 1:
            return dict.fromkeys(held_out, (1.0, np.zeros(len(self.classes))))
        scores = softmax(np.stack(list(held_out.values()), axis=1))
        weights = balanced_weights(self.classes.searchsorted(self.y))
        least = least_prior(effective_trials(weights), len(self.classes))
        priors = [max(self.bench.members[member].prior, least) for member in held_out]
        blend = NonNegativeStacking().fit(
            scores, self.y, classes=self.classes, member_priors=priors
        )
        weights = blend.slope_ * blend.weights_ / blend.scale_
        return {
            member: (float(weights[k]), blend.center_[k])
            for k, member in enumerate(held_out)
            if blend.used_members_[k]
        }

    def _worth_pooling(self, member: int) -> bool:
        view = self.bench.view_of[member]
        size = next(share.rows[view][0].size for share in self.shares if view in share.rows)
        return len(self.shares) <= FEW_SOURCES or size <= FEW_FEATURES

    def _fit_pooled(self, members: list[int]) -> dict[int, Column]:
        """Fit members on all sources, and keep their scores on the subjects that were held out."""

        def fit(member: int) -> tuple[Learner, Array]:
            view = self.bench.view_of[member]
            has = [view in share.rows for share in self.shares]
            shares = [share for share in self.shares if view in share.rows]
            rows, y = _stacked(shares, view)
            owner = np.repeat(range(len(shares)), [len(share.y) for share in shares])
            groups = owner if len(shares) > 1 else None
            given = None if groups is None else make_folds(y, groups=groups)
            training = Training(y, groups=groups, seed=self.bench.seed, given=given)
            fitted, scores = self.bench.learners[member].cross_fit(rows, training, self.classes)
            parts = iter(centred(scores[owner == k]) for k in range(len(shares)))
            held_out = [
                next(parts)[trials] if present else np.zeros((len(trials), len(self.classes)))
                for present, trials in zip(has, self.judged, strict=True)
            ]
            return fitted, np.concatenate(held_out)

        jobs = [(fit, member) for member in members]
        done = dict(
            zip(members, run_jobs(attempt, jobs, self.n_jobs, self.bench.learners), strict=True)
        )
        failed = {m: done.pop(m) for m in members if isinstance(done[m], Exception)}
        n_members = len(members) + (len(self.voters) > 1)  # the sources' own models can stand in
        report_failures({self.bench.members[m].label: e for m, e in failed.items()}, n_members)
        self._pooled_held_out = {member: held_out for member, (_, held_out) in done.items()}
        return {member: self._column(member, [fitted]) for member, (fitted, _) in done.items()}


def _stacked(shares: list[Share], view: int) -> tuple[Array, Array]:
    rows = np.concatenate([share.rows[view] for share in shares], dtype=float)
    return rows, np.concatenate([share.y for share in shares])


def _summed(column: Column) -> Any:
    """Return a function that gives the mean logits of all linear voters but one, in one product."""
    assert column.weights is not None
    assert column.offsets is not None
    weights = column.weights.T.reshape(column.n_voters, len(column.classes), -1)
    offsets = column.offsets.reshape(column.n_voters, -1)
    totals = weights.sum(axis=0), offsets.sum(axis=0)

    def mean_without(rows: Array, own: int) -> Array:
        if own == column.n_voters:
            return (rows @ totals[0].T + totals[1]) / column.n_voters
        logits = rows @ (totals[0] - weights[own]).T + totals[1] - offsets[own]
        return logits / (column.n_voters - 1)

    return mean_without
