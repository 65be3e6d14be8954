"""The ensemble for a new subject."""

import warnings
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from itertools import starmap
from typing import Any, Self

import numpy as np

from .._core.labels import check_groups, check_labels
from .._core.trials import count_trials, without_rejected
from .._core.types import Array
from ._base import BaseEnsemble
from ._engine.jobs import quiet_and_single_threaded
from ._transfer.domains import Domains
from ._transfer.voters import VoterFactory

MIN_ALIGNED = 6  # target trials, below which their own mean says too little
ENOUGH_LABELS = 10  # of each class, for the target to judge the voters and to have its own


class TransferEnsemble(BaseEnsemble):
    """Decode a new subject from other subjects' labels, with few or none of its own.

    Every subject is aligned by its own unlabelled trials. The bank is then fitted on each source
    subject and on all of them pooled. Each such fit is one voter, and the combiner fuses the
    voters: they are this estimator's members. Labelled target trials join every voter's training
    set. From ten of each class on, the target also gets a voter of its own, and the combiner
    learns from the target's trials instead of the sources'.

    It is **transductive**. Unless ``fit`` was given ``min_batch`` target trials, each test batch
    of at least that size is aligned by its own signals, so a batch should hold one subject and a
    mix of classes. Smaller batches are aligned like the pooled sources.

    Parameters
    ----------
    members : str, dict or list, default="default"
        The bank, as for :class:`EnsembleClassifier`.
    combiner : str, dict or estimator, default="default"
        How the voters' scores are fused, for instance ``"arimle"``. The default weighs them
        almost equally until the target has labels.
    sfreq : float, default=None
        The sampling rate in Hz. Arrays of epochs need it.
    align : bool, default=True
        Whether to whiten each subject's signals and recentre its features.
    pooled : bool, default=True
        Whether a model of all sources is among the voters.
    own_voter : bool, default=True
        Whether ten labels of each class give the target a voter of its own, and train the
        combiner. Without it, and without ``pooled``, the voters are those of Wu et al. (2016).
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

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    member_names_ : list of str
        The voters: ``"subject ..."``, ``"pooled"`` and ``"target"``.
    oof_scores_ : ndarray, shape (n_trials, n_voters, n_classes)
        The held-out probabilities from which the combiner learned, NaN for other trials.
    combiner_ : estimator
        The fitted combiner.
    threshold_ : float or None
        The lead in probability up to which it abstains.
    """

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
        factory = self._prepare(X, y, subjects, [X_target_labeled, X_target_unlabeled], y_target)
        y_target = y_target[: factory.domains.n_target]  # none, if the trials were left out
        return self._fit_voters(factory, np.arange(len(y_target)), y_target)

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
        factory = base._prepare(X, y, subjects, [X_target], np.empty(0))
        if not factory.domains.n_target:
            raise ValueError(f"X_target must hold {MIN_ALIGNED} or more trials.")

        def fit_stage(indices: Any, labels: Any) -> tuple[Self, Array]:
            labeled = np.asarray(indices, dtype=int)
            labels = check_labels(labels, len(labeled), "labels")
            base._check_target_labels(labels)
            fitted = copy(base)._fit_voters(factory, labeled, labels)
            return fitted, fitted._vote(factory.domains.target)

        return starmap(fit_stage, stages)

    def _fit_voters(self, factory: VoterFactory, labeled: Array, y_target: Array) -> Self:
        voters = factory.fit(self.pooled, labeled, y_target)
        rarest = min(np.count_nonzero(y_target == label) for label in self.classes_)
        if self.own_voter and rarest >= ENOUGH_LABELS:
            scores = factory.target_scores(self.pooled, labeled, y_target)
            voters["target"], own = factory.fit_target(labeled, y_target)
            self.oof_scores_ = np.concatenate([scores, own[:, None]], axis=1)
            self._oof_labels = y_target.copy()
        else:
            self.oof_scores_, self._oof_labels = factory.source_scores(voters), factory.y.copy()

        self._voters, self.member_names_ = list(voters.values()), list(voters)
        self._member_priors = np.ones(len(voters))
        views = {view for voter in self._voters for view, _ in voter.members.values()}
        frame = factory.domains.frame
        self._frame = replace(frame, views={view: frame.views[view] for view in views})
        self._adapts = factory.domains.aligned and not factory.domains.knows_target
        self._fit_combiner()
        return self

    def _prepare(
        self, X: Any, y: Any, subjects: Any, targets: list[Any], y_target: Array
    ) -> VoterFactory:
        """Do everything that does not depend on which target trials are labelled."""
        seed = self._begin_fit()
        X, y, subjects = without_rejected(X, y, subjects)
        members, source, y = self._read_training(X, y)
        subjects = check_groups(
            np.zeros(len(y), int) if subjects is None else subjects, len(y), "subjects"
        )
        align = self.align and any(
            len(np.unique(y[subjects == s])) > 1 for s in np.unique(subjects)
        )
        if self.align and not align:
            warnings.warn(
                "Each subject has only one class, so aligning them would remove the difference. "
                "They are not aligned. Prefer EnsembleClassifier, with the subjects as groups.",
                stacklevel=3,
            )
        self._check_target_labels(y_target)
        batches = [self._read(target) for target in targets if _has_trials(target)]
        n_target = sum(map(len, batches))
        mixed = n_target > len(y_target) or len(np.unique(y_target)) == len(self.classes_)
        if align and batches and not (mixed and n_target >= MIN_ALIGNED):
            warnings.warn(
                f"The {n_target} target trials are left out: aligning a subject takes "
                f"{MIN_ALIGNED} or more, of all classes. Add X_target_unlabeled.",
                stacklevel=3,
            )
            batches = []
        domains = Domains(
            members,
            source,
            y,
            subjects,
            batches,
            align=align,
            knows_target=bool(batches) and n_target >= (self.min_batch or 0),
            seed=seed,
            n_jobs=self.n_jobs,
        )
        return VoterFactory(domains, y, subjects, self.classes_, seed, self.n_jobs)

    def _check_target_labels(self, y_target: Array) -> None:
        if unknown := set(y_target.tolist()) - set(self.classes_.tolist()):
            raise ValueError(f"The target's labels {sorted(unknown)} occur in no source subject.")

    def _combiner_context(self) -> dict[str, Any]:
        return {**super()._combiner_context(), "other_subjects": "target" not in self.member_names_}

    def _scores(self, X: Any, needed: Array | None) -> Array:
        batch = self._read(X)
        own = self._adapts and self.min_batch is not None and len(batch) >= self.min_batch
        with quiet_and_single_threaded():
            return self._vote(self._frame.own_rows(batch) if own else self._frame.rows(batch))

    def _vote(self, rows: dict[int, Array]) -> Array:
        return np.stack([voter.scores(rows, self.classes_) for voter in self._voters], axis=1)


def _has_trials(X: Any) -> bool:
    return X is not None and count_trials(X) > 0
