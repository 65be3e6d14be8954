"""The ensemble classifier."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core.failures import recorded_failures
from .._core.inputs import read_trials, take_trials, with_bad_channels_filled, without_rejected
from .._core.labels import (
    balanced_weights,
    check_groups,
    check_labels,
    check_weights,
    effective_trials,
)
from .._core.scores import centred
from .._core.types import Array, Interval
from .._host.registry import spec_name
from ._base import BaseEnsemble
from ._engine.fitting import FittedBank, fit_bank
from ._engine.layout import Batch
from ._engine.patterns import member_patterns
from ._engine.training import Training
from ._member import format_interval
from ._preprocessing import Preprocessing
from ._session.adaptation import Adaptation, Recalibration
from ._session.shift import discounted, shifted_members, warn_of_offsets, warn_of_shift
from ._time_decoders import inside_time_decoder


class EnsembleClassifier(BaseEnsemble):
    """A bank of learners, and a combiner trained on their out-of-fold scores.

    The members score trials that they were not trained on, the combiner learns from those scores,
    and the members are refitted on all trials (Karch 2012, algorithm 3.1). With its defaults it
    decodes rhythms, evoked and slow potentials, and steady-state and code-modulated responses
    alike. Give it a wide band, or no filter at all: it filters by itself.

    Trials that are unlike those of ``fit`` get less certain probabilities, and a whole batch of
    them draws a warning. With ``adapt`` it is **transductive**. So is an unsupervised combiner,
    which estimates the members' accuracies from each batch of at least its ``min_batch`` trials.

    Parameters
    ----------
    members : str, dict or list, default="default"
        A bank's name, or a list such as ``["default", "riemann", Member(...)]``: of banks,
        :class:`Member` objects, dicts with their fields, and ``(name, estimator)`` pairs.
        Such an estimator gets an array, with epochs in microvolts.
        It is cloned and refitted, unless it is wrapped in ``FrozenEstimator``; then it gets the
        data as given. A member that fails is left out with a warning.
    combiner : str, dict or estimator, default="default"
        How the members' scores are fused.
    sfreq : float, default=None
        The sampling rate in Hz. Arrays of epochs need it.
    abstention_cost : float, default=None
        The cost of not answering, from 0 to 1, where an error costs 1. It sets the threshold of
        :meth:`predict_or_abstain`.
    n_jobs : int, default=None
        How many members are fitted side by side. The result does not depend on it.
    random_state : int, default=0
        Seeds the inner folds, and members whose own ``random_state`` is ``None``.
    cv : int, splitter or iterable, default=None
        The inner folds. By default five or ten stratified ones, and leave-one-out for members
        that get it for free. A splitter is given the ``groups``. Trials that it never tests do
        not train the combiner.
    priors : "balanced", "empirical" or array-like, shape (n_classes,), default="balanced"
        The classes' probabilities. Equal ones aim at balanced accuracy, empirical ones at accuracy.
    tmin : float, default=None
        When an array's epochs start, in seconds from the event: negative if they have a baseline.
        By default 0. Epochs carry their own.
    max_error : float, default=None
        The fraction of wrong answers that can be tolerated. :meth:`predict_or_abstain` then answers
        as many trials as it can while staying below it. That holds if new trials are like those
        of ``fit``, which a later day breaks.
        If no threshold can be shown to meet it, a warning says so, and it always abstains.
    confidence : float, default=0.9
        The probability with which ``max_error`` is met.
    preprocessing : Preprocessing, default=None
        A reference and a band that every trial gets first, in ``fit`` and at prediction.
    without : {"eyes"}, default=None
        With ``"eyes"``, what eye movements and blinks explain is regressed out of every trial, and
        the channels at the eyes are not decoded. It needs Epochs with an EOG channel, or one named
        like Fp1, AF7 or F7, and those channels at prediction too.
    adapt : bool, default=False
        Whether each batch is a session of its own, such as a later day. Without its labels, each
        member is aligned to it in its own band, and loses weight if it has shifted or has ceased to
        agree with the others. Small batches move it less, and one trial not at all: see
        :meth:`align_to`. ``set_params(adapt=True)`` works on a fitted model.
    class_mix : "balanced" or array-like, shape (n_classes,), default=None
        The classes' proportions among the trials that it adapts to. By default those of training.
        A batch that looks one-sided draws a warning, and is not corrected.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels.
    members_ : list of Member
        The members that were fitted: not those that failed or were screened out.
    member_names_ : list of str
        Their names.
    oof_scores_ : ndarray, shape (n_trials, n_members, n_classes)
        Their out-of-fold probabilities, NaN for a trial that no fold tests.
    combiner_ : estimator
        The fitted combiner.
    threshold_ : float or None
        The lead in probability up to which it abstains.
    n_features_in_ : int
        The number of channels, or of features.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.

    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.

    Angelopoulos, Bates, Candès et al. Learn then test: calibrating predictive algorithms to achieve
    risk control. As documented in MAPIE; it is the basis of ``max_error``.

    Examples
    --------
    >>> import numpy as np
    >>> X, y = np.random.default_rng(0).normal(size=(60, 4, 200)), np.tile(["rest", "move"], 30)
    >>> X[y == "move", 0] *= 2
    >>> EnsembleClassifier(sfreq=100).fit(X[:40], y[:40]).score(X[40:], y[40:])
    1.0
    """

    # On the class, so that routed metadata arrives without `set_fit_request`.
    __metadata_request__fit = {"groups": True, "sample_weight": True}

    def __init__(
        self,
        members: Any = "default",
        combiner: Any = "default",
        sfreq: float | None = None,
        abstention_cost: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
        *,
        cv: Any = None,
        priors: Any = "balanced",
        tmin: float | None = None,
        max_error: float | None = None,
        confidence: float = 0.9,
        preprocessing: Preprocessing | None = None,
        without: str | None = None,
        adapt: bool = False,
        class_mix: Any = None,
    ) -> None:
        self.members = members
        self.combiner = combiner
        self.sfreq = sfreq
        self.abstention_cost = abstention_cost
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.cv = cv
        self.priors = priors
        self.tmin = tmin
        self.max_error = max_error
        self.confidence = confidence
        self.preprocessing = preprocessing
        self.without = without
        self.adapt = adapt
        self.class_mix = class_mix

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Fit the members and the combiner.

        Parameters
        ----------
        X : array-like, Epochs or list of Epochs
            Epochs of shape (n_trials, n_channels, n_times) in any unit, covariances of shape
            (n_trials, n_channels, n_channels), or a table of shape (n_trials, n_features). Of
            Epochs, only the samples of the good data channels are read.
        y : array-like, shape (n_trials,)
            The labels, of any type.
        groups : array-like, shape (n_trials,), default=None
            Which trials belong together, such as those of a run, a block or a subject. Every
            inner fold keeps them so. Epochs of one class that share samples are found and kept
            together in any case. With groups, a channel that is bad in at most half of a list of
            Epochs is filled in there, and not left out.
        sample_weight : array-like, shape (n_trials,), default=None
            How much each trial counts within its class. Trials of weight zero are dropped first.

        Returns
        -------
        self : object
            The fitted ensemble.
        """
        seed = self._begin_fit()
        X, y, groups, weights = _without_weightless(*without_rejected(X, y, groups, sample_weight))
        batch, y = self._read_training(X if groups is None else with_bad_channels_filled(X), y)
        n_trials = effective_trials(balanced_weights(self.classes_.searchsorted(y)))
        groups = check_groups(groups, len(y))
        grouped = groups is not None and 1 < len(np.unique(groups)) < len(y)
        bank = self._resolve_bank(len(self.classes_), n_trials, grouped=grouped)
        training = Training.plan(batch, y, weights, groups, self.cv, seed)
        with recorded_failures() as failures:
            fitted, self.oof_scores_, seconds = fit_bank(bank, batch, training, self.n_jobs)
        self._accounts = bank.accounts(seconds, failures)
        self.oof_scores_[~training.tested()] = np.nan
        self._oof_groups, self._oof_weights = training.groups, weights
        self._oof_labels = y.copy()
        return self._combine_bank(fitted)

    def _keep_members(self, names: Any) -> Self:
        kept = self._narrow_bank(names, self.members_)
        self.oof_scores_ = self.oof_scores_[:, kept]
        return self._combine_bank(self._bank.take(kept))

    def _combine_bank(self, bank: FittedBank) -> Self:
        self._bank, self.members_ = bank, bank.members
        self.member_names_ = [member.label for member in self.members_]
        self._member_priors = np.array([member.prior for member in self.members_])
        self._fit_combiner()
        return self

    def _bank_weights(self) -> pd.Series:
        return self._weights()

    def member_features(self, X: Any) -> list[Array]:
        """Extract the features that the members' classifiers see.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            Trials like those given to ``fit``.

        Returns
        -------
        tables : list of ndarray, each of shape (n_trials, n_features)
            In the members' order. Members that share their features give one table, and those
            that take the trials themselves give none, unless all do.
        """
        check_is_fitted(self)
        return list(self._bank.features(self._read(X)))

    def patterns(self, X: Any) -> Array:
        """Find where on the head each member's signal comes from.

        A pattern is the spatial direction that varies most with the member's score (Haufe et al.
        2014): in the waveform for phase-locked features, otherwise in the power. It needs no
        labels and no access to the member's weights, so it works for any member.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_times), or Epochs
            Trials of all classes, usually the training set.

        Returns
        -------
        patterns : ndarray, shape (n_members, n_channels)
            Each has a largest value of +1. Flat and duplicated channels are zero.
        """
        check_is_fitted(self)
        return member_patterns(self._bank, self._layout, self._read(X))

    def _adapt(self, batch: Batch, needed: Array | None) -> tuple[Adaptation, Array]:
        reading, expected = self._bank.read(batch, needed, True), self._expected()
        adaptation = Adaptation.learn(reading, expected)
        if expected.weights @ np.median(reading.novelty, axis=0) < 2:  # or a shift looks the same
            plain = partial(centred, reading.scores)
            expected.warn_if_one_sided(centred(reading.aligned), plain, self.classes_)
        return adaptation, adaptation(discounted(reading, expected), reading.aligned)

    def _inductive_scores(self, batch: Batch, needed: Array | None) -> Array:
        adaptation = self._adaptation
        reading = self._bank.read(batch, needed, adaptation and adaptation.alignment)
        scores = reading.scores
        if reading.excess.max() > 1:
            scores = discounted(reading, self._expected())
        if adaptation is not None:
            return adaptation(scores, reading.aligned)
        warn_of_offsets(
            self._bank, getattr(self.combiner_, "used_members_", None), batch, self.ch_names_
        )
        if not inside_time_decoder() and (
            lost := shifted_members(self._bank, reading, self._expected)
        ):
            warn_of_shift(
                [self.member_names_[m] for m in lost], batch, self.ch_names_, self._cure_for_shift()
            )
        return scores

    def _cure_for_shift(self) -> str:
        if self.preprocessing and self.preprocessing.window:  # a recording may have just one class
            return "Fit the model on recordings like these too"
        cure = "Single trials cannot adapt: use align_to" if self.adapt else "Use adapt=True"
        return f"{cure}, or fit the model again"

    def _recalibrate(self, scores: Array) -> Recalibration:
        expected = self._expected()
        logits, held_out = self._combine(scores), self._combine(expected.scores)
        return Recalibration.learn(scores, logits, held_out, expected)

    def _describe(self) -> dict[str, list[Any]]:
        def name(spec: Any) -> str:
            return "none" if spec is None else spec_name(spec).partition("(")[0]

        return {
            "band": [format_interval(member.band, "Hz") for member in self.members_],
            "window": [self._from_event(member.window) for member in self.members_],
            "feature": [name(member.feature) for member in self.members_],
            "classifier": [name(member.classifier) for member in self.members_],
        }

    def _from_event(self, window: Interval | None) -> str:
        """Write a window, which counts from the first sample, in seconds from the event."""
        layout = self._layout
        if window is None or layout.sfreq is None:
            return "all"
        start, stop = (None if t is None else round(t + layout.tmin, 3) + 0.0 for t in window)
        return format_interval((layout.tmin if start is None else start, stop), "s")


def _without_weightless(X: Any, y: Any, groups: Any, sample_weight: Any) -> tuple[Any, ...]:
    """Drop the trials of weight zero, so that they reach nothing. Equal weights become none."""
    if sample_weight is None:
        return X, y, groups, None
    n_trials = len(read_trials(X).X)
    weights = np.asarray(check_weights(sample_weight, n_trials))
    y, groups, kept = check_labels(y, n_trials), check_groups(groups, n_trials), weights > 0
    if not kept.all():
        X = take_trials(X, kept)
        y, groups, weights = y[kept], None if groups is None else groups[kept], weights[kept]
    return X, y, groups, None if np.ptp(weights) == 0 else weights / weights.mean()
