"""What the ensembles share once they have a score array: combining, abstaining, summing up."""

from copy import copy
from dataclasses import fields
from numbers import Integral
from operator import is_not
from typing import Any, ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.abstention import best_threshold, mask_uncertain, safe_threshold
from .._core.calibration import calibration_slope
from .._core.combining import (
    adapts_to,
    combiner_logits,
    comparable_logits,
    fit_combiner,
    held_out_logits,
    of_trials,
)
from .._core.diagnostics import balanced_accuracies
from .._core.estimator import Estimator
from .._core.eyes import check_without
from .._core.failures import NoMemberError
from .._core.inputs import without_rejected
from .._core.labels import (
    check_labels,
    class_priors,
    encode_labels,
)
from .._core.options import check_choice, check_range
from .._core.predictions import Predictions
from .._core.scores import LogitClassifierMixin, safe_log, softmax
from .._core.significance import member_p_values
from .._core.storage.file import SaveMixin
from .._core.threads import single_threaded_blas
from .._core.types import Array
from .._core.warnings import warn
from .._host.registry import create
from ._engine.layout import Batch, Layout
from ._member import Account, Member, ResolvedBank, resolve_bank
from ._preprocessing import Preprocessing
from ._session.adaptation import Adaptation, Recalibration
from ._session.expected import Expected, check_mix
from ._time_decoders import inside_time_decoder

# Kept beside the models, since predicting must not change one, and single trials must be quick.
_EXPECTED: WeakKeyDictionary[Any, tuple[Any, Expected | None]] = WeakKeyDictionary()


class BaseEnsemble(SaveMixin, LogitClassifierMixin, Estimator):
    """An estimator that gets a score array from its members and hands it to a combiner."""

    _components: ClassVar[tuple[str, ...]] = ("members", "combiner")

    members: Any
    combiner: Any
    sfreq: float | None
    tmin: float | None
    abstention_cost: float | None
    max_error: float | None
    confidence: float
    priors: Any
    preprocessing: Preprocessing | None
    without: str | None
    adapt: Any
    class_mix: Any
    random_state: Any
    member_names_: list[str]
    oof_scores_: Array
    _oof_labels: Array
    _oof_groups: Array | None = None
    _oof_weights: Array | None = None
    _oof_subjects: Array | None = None
    _member_priors: Array
    _slope: float | None = None
    _accounts: tuple[Account, ...] = ()
    # What `align_to` has learned, for all later trials.
    _adaptation: Adaptation | None = None
    _recalibration: Recalibration | None = None

    @property
    def ch_names_(self) -> list[str] | None:
        """The channels that are read from Epochs, or ``None`` after a fit on an array."""
        info = self._layout.info
        return None if info is None else list(info["ch_names"])

    @property
    def priors_(self) -> Array:
        """The classes' probabilities before a trial is seen, shape (n_classes,)."""
        return softmax(self._log_priors)

    @property
    def oof_groups_(self) -> Array | None:
        """Which trials of ``oof_scores_`` the inner folds kept together, or ``None``."""
        return self._oof_groups

    def member_scores(self, X: Any) -> Array:
        """Ask every member for its probabilities.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            Trials like those given to ``fit``.

        Returns
        -------
        scores : ndarray, shape (n_trials, n_members, n_classes)
            In the order of ``member_names_`` and ``classes_``.
        """
        check_is_fitted(self)
        return self._scores(X, None)

    def combine_scores(self, scores: Any) -> Array:
        """Fuse what :meth:`member_scores` returned, as ``predict_proba`` would.

        With :meth:`with_combiner`, this lets many combiners share one pass through the members.
        With ``adapt``, though, the scores depend on the combiner's weights.

        Parameters
        ----------
        scores : array-like, shape (n_trials, n_members, n_classes)
            The members' probabilities.

        Returns
        -------
        probabilities : ndarray, shape (n_trials, n_classes)
            Columns in the order of ``classes_``.
        """
        check_is_fitted(self)
        return softmax(self._fuse(np.asarray(scores)))

    def predict_or_abstain(self, X: Any) -> Any:
        """Name a class, or abstain where an answer would be too risky.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            Trials like those given to ``fit``.

        Returns
        -------
        labels : masked array, shape (n_trials,)
            Masked where it abstains. Without ``abstention_cost`` or ``max_error`` it never does.
        """
        return mask_uncertain(self.predict_proba(X), self.classes_, self.threshold_)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy of ``predict`` on trials ``X`` with labels ``y``, (n_trials,)."""
        # Not inherited: MNE replaces any callable scorer by accuracy when `score` is the stock one.
        X, y, sample_weight = without_rejected(X, y, sample_weight)
        return float(accuracy_score(y, self.predict(X), sample_weight=sample_weight))

    def align_to(self, X: Any) -> Self:
        """Return a fitted copy that has adapted to these trials, and treats all later ones alike.

        It can then decode a new day or subject one trial at a time. The fewer the trials are, the
        less it moves from the training statistics. Only the members in use are adapted, so call
        :meth:`with_combiner` first.

        Parameters
        ----------
        X : array-like, shape (n_trials, ...), Epochs or list of Epochs
            Unlabelled trials of the session, with the classes mixed as ``class_mix`` says.

        Returns
        -------
        ensemble : object
            The copy, with ``adapt=False``. This ensemble is unchanged.
        """
        check_is_fitted(self)
        adaptation, scores = self._adapt(self._read(X), self._needed_members())
        learned = {"_adaptation": adaptation, "_recalibration": self._recalibrate(scores)}
        twin = copy(self)
        twin.__dict__.update(learned, adapt=False)
        return twin

    def with_combiner(self, combiner: Any) -> Self:
        """Return a fitted copy with another combiner. The members are shared, not refitted.

        Parameters
        ----------
        combiner : str, dict or estimator
            The new combiner.

        Returns
        -------
        ensemble : object
            The copy. This ensemble is unchanged.
        """
        check_is_fitted(self)
        twin = copy(self)
        twin.combiner = combiner
        twin._fit_combiner()
        return twin

    def summary(self) -> pd.DataFrame:
        """Tabulate what was learned about each member.

        Returns
        -------
        summary : DataFrame, shape (n_members, n_columns)
            Indexed by member name. ``score`` is the out-of-fold balanced accuracy, ``p_value`` and
            ``significant`` are its test against chance at 5%, not corrected for the number of
            members, and ``weight`` is the combiner's,
            or NaN if it has none.
        """
        check_is_fitted(self)
        codes = self.classes_.searchsorted(self._oof_labels)
        table = pd.DataFrame(self._describe(), index=pd.Index(self.member_names_, name="member"))
        predictions = Predictions.read(self.oof_scores_, self.classes_)
        table["score"] = balanced_accuracies(predictions.confusion_counts(codes))
        table["p_value"] = member_p_values(predictions, codes, self._oof_groups)
        table["significant"] = table["p_value"] < 0.05
        return table.assign(weight=self._weights())

    def member_report(self) -> pd.DataFrame:
        """Tabulate what became of each member that was asked for, also if it failed.

        Returns
        -------
        report : DataFrame, shape (n_members, 4)
            Indexed by member name. ``added`` names the bank or member that was added to the
            default bank, or to the first, and is empty for that bank's own. ``weight`` is its
            fraction of the members' weight, ``seconds`` the time for fitting it, and ``failure``
            why it was left out, if it failed.
        """
        check_is_fitted(self)
        accounts = self._accounts or map(Account, self._bank_weights().index)
        table = pd.DataFrame(map(vars, accounts), columns=[own.name for own in fields(Account)])
        table = table.set_index("member")
        weights = self._bank_weights().abs()
        weights = (weights / (weights.sum() or 1.0)).reindex(table.index, fill_value=0.0)
        return table.assign(weight=weights)[["added", "weight", "seconds", "failure"]]

    def with_members(self, names: Any) -> Self:
        """Return a fitted copy with only some of the members. They are shared, not refitted.

        A :class:`TransferEnsemble` weighs and pools its voters anew. That needs the sources'
        features, which it keeps only if members were added to a bank, and does not save.

        Parameters
        ----------
        names : list of str
            From the index of :meth:`member_report`.

        Returns
        -------
        ensemble : object
            The copy, whose combiner is fitted anew. This ensemble is unchanged.
        """
        check_is_fitted(self)
        return copy(self)._keep_members(names)

    def _weights(self) -> pd.Series:
        """Return the combiner's weights by name, or NaN if it has none."""
        weights, names = getattr(self.combiner_, "weights_", ()), self.member_names_
        return pd.Series(weights if np.shape(weights) == (len(names),) else np.nan, names)

    def _bank_weights(self) -> pd.Series:
        """Return the weights of the bank's members, by name."""
        raise NotImplementedError

    def _keep_members(self, names: Any) -> Self:
        """Fit all but the members anew, with only the named ones."""
        raise NotImplementedError

    def _narrow_bank(self, names: Any, members: list[Member]) -> list[int]:
        """Forget the combiner and all but the named members. Return their places among these."""
        names = {names} if isinstance(names, str) else set(names)
        if unknown := names - set(self.member_report().index):
            raise ValueError(f"No member is named {min(unknown)!r}. See member_report().")
        if not (kept := [k for k, member in enumerate(members) if member.label in names]):
            raise NoMemberError("None of these members was fitted. See member_report().")
        accounts = tuple(own for own in self._accounts if own.member in names)
        self._forget_fit()
        self.members, self._accounts = [members[k] for k in kept], accounts
        return kept

    def _forget_fit(self) -> None:
        for name in ("combiner_", "validation_", "_adaptation", "_accounts", "_sources"):
            self.__dict__.pop(name, None)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "combiner_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _scores(self, X: Any, needed: Array | None) -> Array:
        """Return the score array. Members that are not needed may be left undecided."""
        batch = self._read(X)
        if self._is_session(len(batch)):
            return self._adapt(batch, needed)[1]
        return self._inductive_scores(batch, needed)

    def _is_session(self, n_trials: int) -> bool:
        """Tell whether this batch is a session of its own."""
        return self._adapts_to(n_trials) and not inside_time_decoder()

    def _adapts_to(self, n_trials: int) -> bool:
        return bool(self.adapt) and n_trials > 1

    def _adapt(self, batch: Batch, needed: Array | None) -> tuple[Adaptation, Array]:
        """Return what is learned from a batch without labels, and its adapted scores."""
        raise NotImplementedError

    def _inductive_scores(self, batch: Batch, needed: Array | None) -> Array:
        """Return scores in which no trial depends on another."""
        raise NotImplementedError

    def _recalibrate(self, scores: Array) -> Recalibration | None:
        """Return what corrects the fused logits of a batch's adapted scores, if anything does."""
        return None

    def _expected(self) -> Expected:
        origin, expected = _EXPECTED.get(self, ((), None))
        now = self.combiner_, self.class_mix
        if expected is None or any(map(is_not, origin, now)):
            codes = self.classes_.searchsorted(self._oof_labels)
            weights = getattr(self.combiner_, "weights_", None)
            expected = Expected.of(
                self.oof_scores_, codes, weights, self.class_mix, self._oof_subjects
            )
            _EXPECTED[self] = now, expected
        return expected

    def _describe(self) -> dict[str, list[Any]]:
        return {}

    def _combiner_context(self) -> dict[str, Any]:
        """Return what a combiner may want to know besides the scores and labels."""
        return {
            "classes": self.classes_,
            "member_names": self.member_names_,
            "member_priors": self._member_priors,
            "groups": self._oof_groups,
            "sample_weight": self._oof_weights,
        }

    def _begin_fit(self) -> int:
        """Check the settings before any work, forget an earlier fit, and return the seed."""
        for name in self._components[1:]:
            create("combiner", getattr(self, name))
        check_without(self.without)
        check_choice("adapt", self.adapt, [False, True, None])
        if self.abstention_cost is not None:
            check_range("abstention_cost", self.abstention_cost, 0, 1)
        if self.max_error is not None:
            check_range("max_error", self.max_error, 0, 1)
            check_range("confidence", self.confidence, 0.5, 1 - 1e-9)
        self._forget_fit()
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _read_training(self, X: Any, y: Any, subjects: Any = None) -> tuple[Batch, Array]:
        """Learn the layout and the classes. Return the trials and their labels."""
        layout, batch = Layout.learn(
            X,
            self.sfreq,
            self.tmin,
            self.preprocessing,
            without=self.without,
            y=y,
            subjects=subjects,
        )
        y = check_labels(y, len(batch))
        self._layout, self.classes_ = layout, encode_labels(y)[0]
        if len(y) > 20 and len(self.classes_) > len(y) / 2:  # scikit-learn's rule
            warn(
                f"y has {len(self.classes_)} classes in {len(y)} trials, so it may be a quantity, "
                "such as a reaction time. This is a classifier: divide y into a few ranges."
            )
        if self.class_mix is not None:
            check_mix(self.class_mix, len(self.classes_))
        validate_data(self, X if layout.kind == "table" else batch.given, skip_check_array=True)
        return batch, y

    def _resolve_bank(
        self, n_classes: int, n_trials: float, transfer: bool = False, grouped: bool = False
    ) -> ResolvedBank:
        layout = self._layout
        facts = {"kind": layout.kind, "shape": layout.member_shape, "sfreq": layout.sfreq}
        facts.update(tmin=layout.tmin, n_classes=n_classes, n_trials=n_trials)
        return resolve_bank(self.members, **facts, transfer=transfer, grouped=grouped)

    def _read(self, X: Any) -> Batch:
        if self._layout.kind == "table" and getattr(X, "ndim", None) == 2:
            validate_data(self, X, skip_check_array=True, reset=False)
        return self._layout.read(X)

    def _fit_combiner(self) -> None:
        tested = np.flatnonzero(~np.isnan(self.oof_scores_).all(axis=(1, 2)))
        combiner, scores, y = self.combiner, self.oof_scores_[tested], self._oof_labels[tested]
        codes, context = self.classes_.searchsorted(y), of_trials(self._combiner_context(), tested)
        weights = context["sample_weight"]
        n_classes = len(self.classes_)
        self._log_priors = safe_log(
            n_classes * class_priors(self.priors, codes, n_classes, weights)
        )
        with single_threaded_blas():
            fitted = fit_combiner(combiner, scores, y, **context)
            self._slope, self.threshold_, self._recalibration = 1.0, None, None
            if hasattr(fitted, "min_batch"):
                # It cannot see the errors that all members share. These labels can.
                logits = self._batch_logits(fitted, scores, tested)
                self._slope = calibration_slope(logits, codes, weights)
            if self.abstention_cost is not None or self.max_error is not None:
                logits = self._slope * held_out_logits(combiner, scores, y, None, True, **context)
                self.threshold_ = self._threshold(
                    softmax(logits + self._log_priors), codes, context
                )
            self.combiner_ = fitted

    def _batch_logits(self, combiner: Any, scores: Array, trials: Array) -> Array:
        """Return the logits of some held-out trials, combined as a test batch would be."""
        return comparable_logits(combiner, scores, self.classes_)

    def _threshold(self, probabilities: Array, codes: Array, context: dict[str, Any]) -> float:
        weights, threshold = context["sample_weight"], 0.0
        if self.abstention_cost is not None:
            threshold = best_threshold(probabilities, codes, self.abstention_cost, weights)
        if self.max_error is not None:
            bound = self.max_error, self.confidence, context["groups"], weights
            threshold = max(threshold, safe_threshold(probabilities, codes, *bound))
        return threshold

    def _logits(self, X: Any) -> Array:
        check_is_fitted(self)
        return self._fuse(self._scores(X, self._needed_members()))

    def _needed_members(self) -> Array | None:
        inductive = getattr(self.combiner_, "min_batch", None) is None
        return getattr(self.combiner_, "used_members_", None) if inductive else None

    def _fuse(self, scores: Array) -> Array:
        correct = (
            self._recalibrate(scores) if self._is_session(len(scores)) else self._recalibration
        )
        logits = self._combine(scores)
        return (logits if correct is None else correct(logits)) + self._log_priors

    def _combine(self, scores: Array) -> Array:
        """Return the combiner's calibrated logits, for equally likely classes."""
        combiner = self.combiner_
        if adapts_to(combiner, len(scores)) and not inside_time_decoder():
            combiner = fit_combiner(combiner, scores, None, classes=self.classes_)
        if self._slope is None:  # stored before there was a slope
            logits = combiner_logits(combiner, scores, self.classes_)
            return logits * getattr(combiner, "_temperature", 1.0)
        return self._slope * comparable_logits(combiner, scores, self.classes_)
