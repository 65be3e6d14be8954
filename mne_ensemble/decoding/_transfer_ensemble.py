"""The ensemble for a new subject."""

from collections.abc import Iterable, Iterator
from copy import copy
from itertools import starmap
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.combining import adapts_to, comparable_logits, fit_combiner
from .._core.inputs import count_trials, without_rejected
from .._core.labels import check_groups, check_labels
from .._core.progress import steps
from .._core.scores import safe_log, softmax
from .._core.types import Array
from .._core.warnings import warn
from ._base import BaseEnsemble, inside_time_decoder
from ._engine.jobs import quiet_and_single_threaded, run_jobs
from ._member import Member
from ._transfer.assembly import Assembly, skew_shift
from ._transfer.frames import Rows
from ._transfer.shares import Bench, Share
from ._transfer.skew import Gauge
from ._transfer.voter import fit_voter
from ._transfer.voters import VoterFactory

MIN_ALIGNED = 6  # target trials, below which their own mean says too little
ENOUGH_LABELS = 3  # of each class, for the target to judge the voters and to have its own
TARGET_PRIOR = 0.5  # of that voter against the sources, which matters only while labels are few


class TransferEnsemble(BaseEnsemble):
    """Decode a new subject from other subjects' labels, with few or none of its own.

    Every subject is aligned by its own unlabelled trials. The bank is then fitted on each source
    subject and on all of them pooled. Each such fit is one voter, and the combiner fuses the
    voters: they are this estimator's members. From three labelled trials of each class on, the
    target gets a voter of its own, and the combiner learns from the target's trials instead of the
    sources'.

    It is **transductive**. Unless ``fit`` was given ``min_batch`` target trials, each test batch
    of at least that size is aligned by its own signals, so a batch should hold one subject. If it
    seems to hold mostly one class, that is allowed for. Smaller batches, and any inside MNE's time
    decoders, are aligned like the pooled sources.

    Parameters
    ----------
    members : str, dict or list, default="default"
        The bank, as for :class:`EnsembleClassifier`.
    combiner : str, dict or estimator, default="default"
        How the voters' scores are fused, for instance ``"arimle"``. The default gives the
        sources' mean and the pooled voter equal shares, and learns only that of the target's.
    sfreq : float, default=None
        The sampling rate in Hz. Arrays of epochs need it.
    align : bool, default=True
        Whether to whiten each subject's signals and recentre its features.
    pooled : bool, default=True
        Whether a model of all sources is among the voters. With more than eight sources, a member
        with many features is not fitted again for it, but is the mean of the sources' models.
    own_voter : bool, default=True
        Whether the target's labels give it a voter of its own, and train the combiner. While they
        are too few, they join the pooled voter's training set, and with ``False`` every voter's.
        Without this and without ``pooled``, the voters are those of Wu et al. (2016).
    min_batch : int or None, default=20
        The fewest trials from which the alignment of test trials is learned. With ``None``, test
        batches are never used for it.
    abstention_cost : float, default=None
        The cost of not answering, from 0 to 1, where an error costs 1.
    priors : "balanced", "empirical" or array-like, shape (n_classes,), default="balanced"
        The classes' probabilities.
    n_jobs : int, default=None
        How many fits run side by side. The result does not depend on it.
    random_state : int, default=0
        Seeds the inner folds, and members whose own ``random_state`` is ``None``.
    tmin : float, default=None
        When an array's epochs start, in seconds from the event: negative if they have a baseline.
        By default 0. Epochs carry their own.
    max_error : float, default=None
        The share of wrong answers that can be tolerated. :meth:`predict_or_abstain` then answers
        as many trials as it can while staying below it. That holds if new trials are like those
        that trained the combiner, which a new subject breaks.
        If no threshold can be shown to meet it, a warning says so, and it always abstains.
    confidence : float, default=0.9
        The probability with which ``max_error`` is met.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    member_names_ : list of str
        The voters: ``"subject ..."``, ``"pooled"`` and ``"target"``.
    oof_scores_ : ndarray, shape (n_trials, n_voters, n_classes)
        The held-out probabilities from which the combiner learned: for the target's labelled
        trials, or else for some thousands of the sources' at most.
    combiner_ : estimator
        The fitted combiner.
    threshold_ : float or None
        The lead in probability up to which it abstains.

    References
    ----------
    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.

    He and Wu. Transfer learning for brain-computer interfaces: a Euclidean space data alignment
    approach. As documented in pyRiemann.

    Angelopoulos, Bates, Candès et al. Learn then test: calibrating predictive algorithms to achieve
    risk control. As documented in MAPIE; it is the basis of ``max_error``.
    """

    _gauge: Gauge | None = None
    _shift: Any = 0.0
    _oof_subjects: Array | None = None

    # On the class, so that MOABB finds the requests without `set_fit_request`.
    __metadata_request__fit = {
        "subjects": True,
        "X_target_unlabeled": True,
        "X_target_labeled": True,
        "y_target_labeled": True,
    }

    def __init__(
        self,
        members: Any = "default",
        combiner: Any = "default",
        sfreq: float | None = None,
        *,
        align: bool = True,
        pooled: bool = True,
        own_voter: bool = True,
        min_batch: int | None = 20,
        abstention_cost: float | None = None,
        priors: Any = "balanced",
        n_jobs: int | None = None,
        random_state: Any = 0,
        tmin: float | None = None,
        max_error: float | None = None,
        confidence: float = 0.9,
    ) -> None:
        self.members = members
        self.combiner = combiner
        self.sfreq = sfreq
        self.align = align
        self.pooled = pooled
        self.own_voter = own_voter
        self.min_batch = min_batch
        self.abstention_cost = abstention_cost
        self.priors = priors
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.tmin = tmin
        self.max_error = max_error
        self.confidence = confidence

    def fit(
        self,
        X: Any,
        y: Any,
        subjects: Any = None,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: Any = None,
    ) -> Self:
        """Fit the voters and the combiner.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            The source subjects' trials, as for :meth:`EnsembleClassifier.fit`.
        y : array-like, shape (n_trials,)
            Their labels.
        subjects : array-like, shape (n_trials,), default=None
            Whose trial each one is. Without it they are all one source. Sessions do as well.
        X_target_unlabeled : array-like, shape (n_unlabeled, ...), or Epochs, default=None
            Trials of the new subject, without labels.
        X_target_labeled : array-like, shape (n_labeled, ...), or Epochs, default=None
            Other trials of the new subject.
        y_target_labeled : array-like, shape (n_labeled,), default=None
            Their labels. They may lack a class if there are unlabelled trials to align by.

        Returns
        -------
        self : object
            The fitted ensemble.
        """
        y_target = np.empty(0)
        X_target_labeled, y_target_labeled = without_rejected(X_target_labeled, y_target_labeled)
        if _has_trials(X_target_labeled) or _has_trials(y_target_labeled):
            n_labeled = 0 if X_target_labeled is None else count_trials(X_target_labeled)
            y_target = check_labels(y_target_labeled, n_labeled, "y_target_labeled")
        targets = [X_target_labeled, X_target_unlabeled]
        with steps(1, 0.85) as advance:
            bench, shares = self._make_shares(X, y, subjects)
            advance(0.15)
            return self._fit_shares(bench, shares, targets, y_target)

    def staged_fit(
        self, X: Any, y: Any, subjects: Any, X_target: Any, stages: Iterable[tuple[Any, Any]]
    ) -> Iterator[tuple[Self, Array]]:
        """Fit for one choice of labelled target trials after another, as for a learning curve.

        Each result is that of :meth:`fit`, but the work that needs no target label is done once.

        Parameters
        ----------
        X, y, subjects
            The sources, as for :meth:`fit`.
        X_target : array-like, shape (n_target, ...), or Epochs
            All trials of the new subject.
        stages : iterable of (indices, labels)
            Which of those are labelled, and how, each of shape (n_labeled,).

        Returns
        -------
        fits : iterator of (TransferEnsemble, ndarray)
            For each stage a fitted copy, and its voters' probabilities for all target trials,
            shape (n_target, n_voters, n_classes). Those of labelled trials are not held out.
        """
        base = copy(self)
        return base._stages(*base._make_shares(X, y, subjects), X_target, stages)

    def _stages(
        self, bench: Bench, shares: list[Share], X_target: Any, stages: Iterable[tuple[Any, Any]]
    ) -> Iterator[tuple[Self, Array]]:
        assembly = self._assemble(bench, shares, [X_target], np.empty(0), True)
        if not assembly.n_target:
            raise ValueError(f"X_target must hold {MIN_ALIGNED} or more trials.")

        def fit_stage(indices: Any, labels: Any) -> tuple[Self, Array]:
            labeled = np.asarray(indices, dtype=int)
            labels = check_labels(labels, len(labeled), "labels")
            self._check_target_labels(labels)
            fitted = copy(self)._fit_voters(assembly, labeled, labels)
            return fitted, fitted._vote(assembly.target_rows, fitted._shift)

        return starmap(fit_stage, stages)

    def _make_shares(self, X: Any, y: Any, subjects: Any) -> tuple[Bench, list[Share]]:
        seed = self._begin_fit()
        X, y, subjects = without_rejected(X, y, subjects)
        source, y = self._read_training(X, y)
        subjects = check_groups(
            np.zeros(len(y), int) if subjects is None else subjects, len(y), "subjects"
        )
        groups = {name: np.flatnonzero(subjects == name) for name in pd.unique(subjects)}
        align = self.align and any(len(np.unique(y[own])) > 1 for own in groups.values())
        if self.align and not align:
            warn(
                "Each subject has only one class, so aligning them would remove the difference. "
                "They are not aligned. Prefer EnsembleClassifier, with the subjects as groups."
            )
        members = self._bank_members(len(self.classes_))
        bench = Bench.plan(members, source, align, seed, len(groups))
        bench = bench.with_common_views(source, list(groups.values()))
        jobs = ((name, source.take(own), y[own]) for name, own in groups.items())
        return bench, run_jobs(bench.share, jobs, self.n_jobs, bench.learners, len(groups))

    def _bank_members(self, n_classes: int) -> list[Member]:
        return self._resolve_members(n_classes=n_classes, transfer=True)

    def _fit_shares(
        self, bench: Bench, shares: list[Share], targets: list[Any], y_target: Array
    ) -> Self:
        assembly = self._assemble(bench, shares, targets, y_target, self._has_own_voter(y_target))
        y_target = y_target[: assembly.n_target]  # none, if the trials were left out
        return self._fit_voters(assembly, np.arange(len(y_target)), y_target)

    def _assemble(
        self, bench: Bench, shares: list[Share], targets: list[Any], y_target: Array, whole: bool
    ) -> Assembly:
        """Do everything that does not depend on which target trials are labelled."""
        self._check_target_labels(y_target)
        batches = [self._read(target) for target in targets if _has_trials(target)]
        n_target = sum(map(len, batches))
        mixed = n_target > len(y_target) or len(np.unique(y_target)) == len(self.classes_)
        if bench.align and batches and not (mixed and n_target >= MIN_ALIGNED):
            warn(
                f"The {n_target} target trials are left out: aligning a subject takes "
                f"{MIN_ALIGNED} or more, of all classes. Add X_target_unlabeled."
            )
            batches = []
        target = None
        if batches:
            target = self._layout.batch_of(np.concatenate([b.given * b.unit for b in batches]))
        with quiet_and_single_threaded():
            factory = VoterFactory(bench, shares, self.classes_, self.pooled, self.n_jobs)
            return Assembly(factory, self._layout, target, self.min_batch, whole and self.own_voter)

    def _fit_voters(self, assembly: Assembly, labeled: Array, y_target: Array) -> Self:
        factory, rows = assembly.factory, assembly.target_rows
        self.member_names_, self._oof_groups = list(factory.names), None
        with quiet_and_single_threaded():
            # In every voter, the luck of a few trials would outweigh what the sources know.
            who = "pooled" if self.own_voter and factory.pooled else "every"
            who = "" if self._has_own_voter(y_target) else who
            panel = factory.joined(rows, labeled, y_target, who) if rows else factory.panel
            self._voters: list[Any] = [panel]
            if self._has_own_voter(y_target):
                own_rows = {view: table[labeled] for view, table in rows.items()}
                voter, own = fit_voter(factory.bench, own_rows, y_target, self.n_jobs)
                self._voters.append(voter)
                self.member_names_.append("target")
                sources = assembly.held_out_on_target(labeled, y_target)
                self.oof_scores_ = np.concatenate([sources, own[:, None]], axis=1)
                self._oof_labels, self._shift = y_target.copy(), 0.0
            else:
                self.oof_scores_, self._oof_labels = softmax(assembly.held_out), factory.y.copy()
                self._oof_subjects, self._shift = factory.owners, assembly.shift
        self._member_priors = np.where(np.array(self.member_names_) == "target", TARGET_PRIOR, 1.0)
        self._adapts = factory.bench.align and not assembly.knows_target
        self._gauge = assembly.gauge if self._adapts else None
        self._frame = assembly.frame.of(set().union(*(voter.views for voter in self._voters)))
        self._fit_combiner()
        return self

    def _has_own_voter(self, y_target: Array) -> bool:
        rarest = min(np.count_nonzero(y_target == label) for label in self.classes_)
        return bool(self.own_voter and rarest >= ENOUGH_LABELS)

    def _check_target_labels(self, y_target: Array) -> None:
        if unknown := set(y_target.tolist()) - set(self.classes_.tolist()):
            raise ValueError(f"The target's labels {sorted(unknown)} occur in no source subject.")

    def _combiner_context(self) -> dict[str, Any]:
        """Make a team of the sources, half of it the pooled voter, and one of the target."""
        names = np.array(self.member_names_)
        teams = np.array([np.char.startswith(names, "subject "), names == "pooled"], dtype=float)
        teams /= np.maximum(teams.sum(axis=1, keepdims=True), 1)
        teams = np.column_stack([teams.sum(axis=0) / teams.sum(), names == "target"])
        return {**super()._combiner_context(), "member_teams": teams[:, teams.any(axis=0)]}

    def _blind_logits(self, combiner: Any, scores: Array, trials: Array) -> Array:
        logits = super()._blind_logits(combiner, scores, trials)
        if self._oof_subjects is not None and "target" not in self.member_names_:
            subjects = self._oof_subjects[trials]
            for own in (subjects == subject for subject in np.unique(subjects)):
                if adapts_to(combiner, own.sum()):
                    own_fit = fit_combiner(combiner, scores[own], None, classes=self.classes_)
                    logits[own] = comparable_logits(own_fit, scores[own], self.classes_)
        return logits

    def _scores(self, X: Any, needed: Array | None) -> Array:
        batch = self._read(X)
        own = self._adapts and self.min_batch is not None and len(batch) >= self.min_batch
        with quiet_and_single_threaded():
            if not own or inside_time_decoder():
                return self._vote(self._frame.rows(batch), 0.0 if self._adapts else self._shift)
            rows = self._frame.own(batch)[1]
            shift = skew_shift(
                self._gauge, self._voters[0], rows, self._frame, batch, self.classes_
            )
            return self._vote(rows, shift)

    def _vote(self, rows: Rows, shift: Any) -> Array:
        parts = [voter.scores(rows, self.classes_) for voter in self._voters]
        scores = np.hstack([part.reshape(len(part), -1, len(self.classes_)) for part in parts])
        return softmax(safe_log(scores) + shift) if np.any(shift) else scores


def _has_trials(X: Any) -> bool:
    return X is not None and count_trials(X) > 0
