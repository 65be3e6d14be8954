"""The ensemble for a new subject."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from itertools import starmap
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core.combining import adapts_to, comparable_logits, fit_combiner
from .._core.eyes import check_without
from .._core.failures import recorded_failures
from .._core.inputs import count_trials, epochs_parts, with_bad_channels_filled, without_rejected
from .._core.labels import balanced_weights, check_groups, check_labels, effective_trials
from .._core.progress import steps
from .._core.scores import softmax
from .._core.types import Array
from .._core.warnings import warn
from .._host.registry import spec_name
from ._base import BaseEnsemble
from ._engine.jobs import quiet_and_single_threaded, run_jobs
from ._engine.layout import Batch, Layout
from ._member import ResolvedBank
from ._preprocessing import Preprocessing
from ._session.adaptation import Adaptation
from ._transfer.source_fit import N_SAMPLED_SOURCES, SourceFit, TransferPlan
from ._transfer.source_training import SourceTraining
from ._transfer.target_model import fit_target_model
from ._transfer.unlabeled_fit import UnlabeledFit
from ._transfer.voters import Voters, batch_strength

MIN_ALIGNED = 6  # target trials, below which their own mean says too little
ENOUGH_LABELS = 3  # of each class, for the target to weigh the voters and to have its own
ONE_CLASS_EACH = "Each subject has only one class, so aligning them would remove the difference."
USE_GROUPS = "Prefer EnsembleClassifier, with the subjects as groups."
MISMATCHED = (
    "The sources were fitted with other settings, classes or shapes than this ensemble has. Call "
    "fit_source with the same parameters, on trials of one shape, and with n_classes."
)
TARGET_TRIALS = 30.0  # with n labels the prior of that voter is (n / (n + 30))^4, and a source's 1


class TransferEnsemble(BaseEnsemble):
    """Decode a new subject from other subjects' labels, with few or none of its own.

    Every subject is aligned by its own unlabelled trials. The bank is then fitted on each source
    subject and on all of them pooled. Each such fit is one voter, and the combiner fuses the
    voters: they are this estimator's members. From three labelled trials of each class on, the
    target gets a voter of its own, and the combiner learns from the target's trials instead of the
    sources'.

    It is **transductive**. Unless ``fit`` was given ``min_batch`` target trials, each test batch
    is aligned by its own signals, so it should hold one subject and a mix of classes. The smaller
    it is, the more it is aligned like the target's known trials, or else the pooled sources. One
    trial, and any inside MNE's time decoders, are aligned wholly so.

    Parameters
    ----------
    members : str, dict or list, default="default"
        The bank, as for :class:`EnsembleClassifier`. ``personal`` members are left out.
    combiner : str, dict or estimator, default="default"
        How the voters' scores are fused, for instance ``"arimle"``. The default gives the
        sources' mean and the pooled voter equal weights, and learns only that of the target's.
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
        The trials that suffice to align a subject by themselves. With ``None``, test batches are
        not used for it.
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
        The fraction of wrong answers that can be tolerated. :meth:`predict_or_abstain` then answers
        as many trials as it can while staying below it. That holds if new trials are like those
        that trained the combiner, which a new subject breaks.
        If no threshold can be shown to meet it, a warning says so, and it always abstains.
    confidence : float, default=0.9
        The probability with which ``max_error`` is met.
    preprocessing : Preprocessing, default=None
        A reference and a band that every trial gets first, in ``fit`` and at prediction.
    without : {"eyes"}, default=None
        As for :class:`EnsembleClassifier`, learned from each source. It takes no target labels.
    adapt : bool, default=None
        Whether each batch is a session of its own. By default it is until ``fit`` knows enough of
        the target. ``True`` serves that target's later days.
    class_mix : "balanced" or array-like, shape (n_classes,), default=None
        The classes' proportions among the trials that it adapts to. By default those of training.
        A batch that looks one-sided draws a warning, and is not corrected.
    member_combiner : str, dict or estimator, default="default"
        How the bank's members are fused within each voter. The sources' voters take the weighted
        sum that comes nearest to it.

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

    _components = ("members", "combiner", "member_combiner")
    _shares: Any = None  # the weight of each of the bank's members, by name
    _sources: Any = None  # what `with_members` needs, which is too large to be stored
    _n_known = 0  # target trials, by which it is aligned unless a batch is
    _gradual = True  # formats 1 and 2 align a batch wholly or not at all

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
        preprocessing: Preprocessing | None = None,
        without: str | None = None,
        adapt: bool | None = None,
        class_mix: Any = None,
        member_combiner: Any = "default",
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
        self.preprocessing = preprocessing
        self.without = without
        self.adapt = adapt
        self.class_mix = class_mix
        self.member_combiner = member_combiner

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
            The source subjects' trials, as for :meth:`EnsembleClassifier.fit`. Or a list of what
            :meth:`fit_source` returned, with ``y=None``.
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
        check_without(self.without, len(y_target) > 0)
        targets = [X_target_labeled, X_target_unlabeled]
        with steps(1, 0.85) as advance, recorded_failures() as failures:
            plan, sources = self._fit_sources(X, y, subjects)
            advance(0.15)
            self._join(plan, sources, targets, y_target)
        self._accounts = plan.accounts(sources, failures)
        self._sources = (plan, sources, targets, y_target) if plan.bank.added else None
        return self

    def _keep_members(self, names: Any) -> Self:
        if self._sources is None:
            raise ValueError(
                "The sources are kept only by a fit with members added to a bank, and are not "
                "saved. Fit an ensemble of these members instead."
            )
        plan, *rest = self._sources
        kept = self._narrow_bank(names, plan.members)
        left_out = frozenset(range(len(plan.members))) - set(kept)
        return self._join(replace(plan, left_out=left_out), *rest)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_sources"}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)  # with the sources, unlike a pickle
        return twin

    def _bank_weights(self) -> pd.Series:
        return pd.Series(self._shares or {}, dtype=float)

    def fit_source(
        self, X: Any, y: Any, subject: Any, *, n_classes: int | None = None, n_sources: int = 12
    ) -> Any:
        """Do the work for one source subject once, for use in several fits.

        ``fit(sources, None)`` takes a list of the results, and gives what a fit on their trials
        would. This ensemble is unchanged. The work is saved for arrays of epochs or covariances,
        with ``align``, without ``preprocessing``, and if no feature must be fitted on all subjects
        together. Otherwise the result only holds the trials.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), or Epochs
            The subject's trials, in the same unit as the other sources'.
        y : array-like, shape (n_trials,)
            Their labels.
        subject : str or int
            Its name, which must differ from the other sources'.
        n_classes : int, default=None
            The number of classes in all sources, if this one lacks some.
        n_sources : int, default=12
            How many sources a fit will have. With fewer than 12, more trials of each are kept.

        Returns
        -------
        source : object
            For :meth:`fit` or :meth:`staged_fit` of an ensemble with the same parameters.
        """
        X, y = without_rejected(X, y)
        y = check_labels(y, count_trials(X))
        if self.align and not (self.preprocessing or self.without) and getattr(X, "ndim", 0) == 3:
            return clone(self)._fit_alone(X, y, subject, n_classes or len(np.unique(y)), n_sources)
        return SourceFit(subject, y, X=X)

    def _fit_alone(self, X: Array, y: Array, subject: Any, *sizes: int) -> SourceFit:
        plan, batch = self._plan_alone(X, [y], *sizes)
        if plan.common_views:
            return SourceFit(subject, y, X=X)
        with quiet_and_single_threaded():
            return replace(plan.fit_source(subject, batch, y), plan=self._settings(plan))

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
        return copy(self)._stages(X, y, subjects, X_target, stages)

    def _stages(
        self, X: Any, y: Any, subjects: Any, X_target: Any, stages: Iterable[tuple[Any, Any]]
    ) -> Iterator[tuple[Self, Array]]:
        plan, sources = self._fit_sources(X, y, subjects)
        unlabeled = self._fit_unlabeled(plan, sources, [X_target], np.empty(0), True)
        if not unlabeled.n_target:
            raise ValueError(f"X_target must hold {MIN_ALIGNED} or more trials.")

        def fit_stage(indices: Any, labels: Any) -> tuple[Self, Array]:
            labeled = np.asarray(indices, dtype=int)
            labels = check_labels(labels, len(labeled), "labels")
            self._check_target_labels(labels)
            check_without(self.without, len(labels) > 0)
            return copy(self)._fit_stage(unlabeled, labeled, labels)

        return starmap(fit_stage, stages)

    def _fit_sources(self, X: Any, y: Any, subjects: Any) -> tuple[TransferPlan, list[SourceFit]]:
        if isinstance(X, list) and X and all(isinstance(source, SourceFit) for source in X):
            if y is not None or subjects is not None:
                raise ValueError("Fitted sources hold their labels and names. Pass y=None.")
            if all(source.X is None for source in X):
                return self._plan_for(X), X
            X, y, subjects = _pooled_trials(X)
        seed = self._begin_fit()
        X, y, subjects = without_rejected(X, y, subjects)
        X = X if subjects is None else with_bad_channels_filled(X)
        batch, y = self._read_training(X, y, subjects)
        subjects = check_groups(
            np.zeros(len(y), int) if subjects is None else subjects, len(y), "subjects"
        )
        groups = {name: np.flatnonzero(subjects == name) for name in pd.unique(subjects)}
        align = self.align and any(len(np.unique(y[own])) > 1 for own in groups.values())
        if self.align and not align:
            warn(f"{ONE_CLASS_EACH} They are not aligned. {USE_GROUPS}")
        bank = self._bank_for(len(self.classes_), [y[own] for own in groups.values()])
        plan = TransferPlan.of(bank, batch, align, seed, len(groups))
        plan = plan.with_common_views(batch, list(groups.values()))
        jobs = ((name, batch.take(own), y[own]) for name, own in groups.items())
        return plan, run_jobs(plan.fit_source, jobs, self.n_jobs, plan.learners, len(groups))

    def _bank_for(self, n_classes: int, labels: list[Array]) -> ResolvedBank:
        """Resolve the members for the effective number of trials of a typical source."""
        codes = (np.unique(y, return_inverse=True)[1] for y in labels)
        n_trials = np.median([effective_trials(balanced_weights(own)) for own in codes])
        return self._resolve_bank(n_classes, float(n_trials), transfer=True)

    def _plan_alone(
        self, X: Array, labels: list[Array], n_classes: int, n_sources: int
    ) -> tuple[TransferPlan, Batch]:
        """Plan for sources that are fitted one at a time, from an array like theirs."""
        seed = self._begin_fit()
        # A channel that is flat in one subject must keep its place among the others'.
        self._layout, batch = Layout.learn(X, self.sfreq, self.tmin, every_channel=True)
        bank = self._bank_for(n_classes, labels)
        return TransferPlan.of(bank, batch, True, seed, n_sources), batch

    def _plan_for(self, sources: list[SourceFit]) -> TransferPlan:
        """Learn the classes and the layout from fitted sources, and check that they match."""
        if not any(source.votes for source in sources):
            raise ValueError(f"{ONE_CLASS_EACH} {USE_GROUPS}")
        self.classes_ = np.unique(np.concatenate([source.y for source in sources]))
        if all(source.plan == sources[0].plan for source in sources):
            X = np.concatenate([source.sample for source in sources[:N_SAMPLED_SOURCES]])
            plan = self._plan_alone(X, [s.y for s in sources], len(self.classes_), len(sources))[0]
            if self.align and sources[0].plan == self._settings(plan):
                self.n_features_in_ = X.shape[1]
                return plan
        raise ValueError(MISMATCHED)

    def _settings(self, plan: TransferPlan) -> tuple[Any, ...]:
        members = [(m.label, m.band, m.window, spec_name(m.feature)) for m in plan.members]
        return members, self._layout.shape, self._layout.sfreq, self._layout.tmin

    def _join(
        self, plan: TransferPlan, sources: list[SourceFit], targets: list[Any], y_target: Array
    ) -> Self:
        unlabeled = self._fit_unlabeled(
            plan, sources, targets, y_target, self._has_own_voter(y_target)
        )
        y_target = y_target[: unlabeled.n_target]  # none, if the trials were left out
        return self._fit_voters(unlabeled, np.arange(len(y_target)), y_target)

    def _fit_unlabeled(
        self,
        plan: TransferPlan,
        sources: list[SourceFit],
        targets: list[Any],
        y_target: Array,
        whole: bool,
    ) -> UnlabeledFit:
        """Do everything that does not depend on which target trials are labelled."""
        self._check_target_labels(y_target)
        batches = [self._read(target) for target in targets if _has_trials(target)]
        n_target = sum(map(len, batches))
        mixed = n_target > len(y_target) or len(np.unique(y_target)) == len(self.classes_)
        if plan.align and batches and not (mixed and n_target >= MIN_ALIGNED):
            warn(
                f"The {n_target} target trials are left out: aligning a subject takes "
                f"{MIN_ALIGNED} or more, of all classes. Add X_target_unlabeled."
            )
            batches = []
        target = None
        if batches:
            target = self._layout.batch_of(np.concatenate([b.given * b.unit for b in batches]))
        with quiet_and_single_threaded():
            training = SourceTraining(
                plan, sources, self.classes_, self.pooled, self.n_jobs, self.member_combiner
            )
            return UnlabeledFit(
                training, self._layout, target, self.min_batch, whole and self.own_voter
            )

    def _fit_voters(self, unlabeled: UnlabeledFit, labeled: Array, y_target: Array) -> Self:
        training, rows = unlabeled.training, unlabeled.target_rows
        self.member_names_, self._oof_groups = list(training.names), None
        self._shares = {training.plan.members[m].label: w for m, w in training.shares.items()}
        with quiet_and_single_threaded():
            # In every voter, the luck of a few trials would outweigh what the sources know.
            who = "pooled" if self.own_voter and training.pooled else "every"
            who = "" if self._has_own_voter(y_target) else who
            models = training.joined(rows, labeled, y_target, who) if rows else training.models
            self._voters: list[Any] = [models]
            if self._has_own_voter(y_target):
                own_rows = {view: table[labeled] for view, table in rows.items()}
                groups = self._oof_groups = unlabeled.groups(labeled, y_target)
                voter, own = fit_target_model(
                    training.plan, own_rows, y_target, groups, self.member_combiner, self.n_jobs
                )
                self._voters.append(voter)
                self.member_names_.append("target")
                sources = unlabeled.held_out_on_target(labeled, y_target, groups)
                self.oof_scores_ = np.concatenate([sources, own[:, None]], axis=1)
                self._oof_labels, self._oof_subjects = y_target.copy(), None
            else:
                self.oof_scores_, self._oof_labels = softmax(unlabeled.held_out), training.y.copy()
                self._oof_subjects = training.owners
        self._member_priors = np.ones(len(self.member_names_))
        if "target" in self.member_names_:
            codes = self.classes_.searchsorted(y_target)
            n_labels = effective_trials(balanced_weights(codes)) * (len(self.classes_) - 1)
            self._member_priors[-1] = (n_labels / (n_labels + TARGET_TRIALS)) ** 4
        self._adapts = training.plan.align and not unlabeled.knows_target
        self._n_known, self._gradual = unlabeled.n_target, True
        self._alignment = unlabeled.alignment.with_views(
            set().union(*(voter.views for voter in self._voters))
        )
        self._fit_combiner()
        if rows and training.plan.align and "target" not in self.member_names_:
            self._allow_for_mix(unlabeled)
        return self

    def _allow_for_mix(self, unlabeled: UnlabeledFit) -> None:
        """Move the scores by the stated mix of the trials that aligned the target, or check it."""
        assert unlabeled.target is not None
        expected, voters = self._expected(), self._fitted_voters
        scores = voters.scores(unlabeled.target_rows)
        voters.check_mix(unlabeled.target, scores, expected, lambda: unlabeled.pooled)
        if self.class_mix is not None:
            self._adaptation = Adaptation(self._alignment, offset=expected.mix_offset)

    def _fit_stage(self, unlabeled: UnlabeledFit, labeled: Array, y: Array) -> tuple[Self, Array]:
        self._fit_voters(unlabeled, labeled, y)
        scores = self._fitted_voters.scores(unlabeled.target_rows)
        return self, scores if self._adaptation is None else self._adaptation(scores, scores)

    def _has_own_voter(self, y_target: Array) -> bool:
        rarest = min(np.count_nonzero(y_target == label) for label in self.classes_)
        return bool(self.own_voter and rarest >= ENOUGH_LABELS)

    def _check_target_labels(self, y_target: Array) -> None:
        if unknown := set(y_target.tolist()) - set(self.classes_.tolist()):
            raise ValueError(f"The target's labels {sorted(unknown)} occur in no source subject.")

    def _combiner_context(self) -> dict[str, Any]:
        """Give the combiner two inputs: (the sources' mean + pooled) / 2, and the target.

        A pooled voter that is only the mean of the sources' models counts as one of them.
        """
        names = np.array(self.member_names_)
        known = np.array([np.char.startswith(names, "subject "), names == "pooled"], dtype=float)
        if any(member.pooled is not None for member in self._voters[0].members.values()):
            known /= np.maximum(known.sum(axis=1, keepdims=True), 1)
        inputs = np.column_stack([known.sum(axis=0) / known.sum(), names == "target"])
        return {**super()._combiner_context(), "member_teams": inputs[:, inputs.any(axis=0)]}

    def _batch_logits(self, combiner: Any, scores: Array, trials: Array) -> Array:
        logits = super()._batch_logits(combiner, scores, trials)
        if self._oof_subjects is not None:
            subjects = self._oof_subjects[trials]
            for own in (subjects == subject for subject in np.unique(subjects)):
                if adapts_to(combiner, own.sum()):
                    own_fit = fit_combiner(combiner, scores[own], None, classes=self.classes_)
                    logits[own] = comparable_logits(own_fit, scores[own], self.classes_)
        return logits

    def _adapts_to(self, n_trials: int) -> bool:
        if self.adapt is not None:
            return super()._adapts_to(n_trials)
        least = 2 if self._gradual else self.min_batch
        return self._adapts and self.min_batch is not None and n_trials >= (least or 0)

    @property
    def _fitted_voters(self) -> Voters:
        return Voters(self._voters, self._alignment, self.classes_)

    def _adapt(self, batch: Batch, needed: Array | None) -> tuple[Adaptation, Array]:
        strength = batch_strength(len(batch), self._n_known if self._adapts else 0, self.min_batch)
        with quiet_and_single_threaded():
            return self._fitted_voters.adapt(batch, self._expected(), strength)

    def _inductive_scores(self, batch: Batch, needed: Array | None) -> Array:
        with quiet_and_single_threaded():
            return self._fitted_voters.apply(batch, self._adaptation)


def _has_trials(X: Any) -> bool:
    return X is not None and count_trials(X) > 0


def _pooled_trials(sources: list[SourceFit]) -> tuple[Any, Array, Array]:
    """Return the trials, labels and subjects of sources that only hold their trials."""
    if any(source.X is None for source in sources):
        raise ValueError(MISMATCHED)
    parts = [part for source in sources for part in epochs_parts(source.X)]
    return (
        parts or np.concatenate([source.X for source in sources]),
        np.concatenate([source.y for source in sources]),
        np.repeat([source.name for source in sources], [len(source.y) for source in sources]),
    )
