"""A member's two stages: a view of the trials that needs no labels, and a learner that does.

The view runs once a fit, and members with the same band, window and feature share it. Only the
learner is refitted in the inner folds. Where the line falls depends on what the feature declares.
"""

from copy import copy
from inspect import signature
from typing import Any, Self

import joblib
import numpy as np
from sklearn.base import clone

from ..._core.alignment import channel_covariance, transport, transport_matrix
from ..._core.conversion import fit_classifier
from ..._core.estimator import fill_unset
from ..._core.labels import draw_by_weight
from ..._core.scores import class_probabilities
from ..._core.signals import Segment
from ..._core.storage.stored import Stored
from ..._core.types import Array, Folds
from ..._host.registry import create
from ...features._base import typical_mean
from .._member import Member
from .layout import Batch
from .novelty import Novelty
from .training import Training


class View(Stored):
    """The label-free part of a member: from trials to an array with a row a trial."""

    # Of the training trials, where `describe` has seen them.
    novelty: tuple[Novelty | None, ...] = ()  # of the rows, and of what they were made from
    mean_row: Array | None = None  # if the rows are features
    covariance: Array | None = None  # if they are still epochs or covariances
    # What brings a new session's rows to the one or the other.
    offset: Array | None = None
    mixing: Array | None = None

    def __init__(self, member: Member, feature: Any, frozen: bool) -> None:
        self.band, self.window, self.clean = member.band, member.window, member.clean
        self.feature = feature
        self.frozen = frozen

    @property
    def extracts(self) -> bool:
        """Whether the feature is fitted here, and not by the learner."""
        return bool(getattr(self.feature, "label_free", False))

    @property
    def reads_offsets(self) -> bool:
        """Whether it follows the unfiltered waveform of cleaned trials."""
        return bool(self.clean and not self.band and getattr(self.feature, "phase_locked", False))

    def segment(self, batch: Batch) -> Segment:
        """Return its band and window of the trials."""
        return batch.conditioned[self.clean].segment(self.band, self.window)

    def prepare(self, batch: Batch) -> Array:
        """Do the work in which each trial is on its own."""
        if self.feature is None and self.band is None and self.window is None and not self.clean:
            # A frozen model expects the unit that it was trained in, which only the caller knows.
            return batch.given.copy() if self.frozen else batch.plain()
        segment = self.segment(batch)
        if hasattr(self.feature, "prepare"):
            return self.feature.prepare(segment)
        return segment.samples()

    def fit(self, prepared: Array) -> Self:
        """Fit the feature, if it needs no labels."""
        if self.extracts:
            fit_feature(self.feature, prepared, None)
        return self

    def finish(self, prepared: Array) -> Array:
        """Return the learner's input."""
        rows = apply_feature(self.feature, prepared) if self.extracts else prepared
        rows = rows if self.mixing is None else transport(self.mixing, rows)
        return rows if self.offset is None else rows + self.offset

    def describe(self, prepared: Array, rows: Array, y: Array, batch: Batch) -> None:
        """Remember where the training rows lie. Of a caller's table nothing is assumed."""
        if not (
            isinstance(rows, np.ndarray) and rows.dtype.kind == "f" and np.isfinite(rows.sum())
        ):
            return
        if batch.signals.kind != "table":
            # One loud channel is lost among many features, but stands out among the channels.
            forms = [rows, prepared] if self.extracts and np.ndim(prepared) == 3 else [rows]
            self.novelty = tuple(Novelty.learn(form, y) for form in forms)
        if self.extracts:
            self.mean_row = typical_mean(rows)
        elif rows.ndim == 3 and rows.shape[1] in batch.channel_counts:
            self.covariance = channel_covariance(rows)

    def aligned_to(self, prepared: Array) -> tuple[Self, Array]:
        """Return a copy that moves these trials to where the training trials were, and the rows."""
        if self.covariance is not None:
            twin = copy(self)
            twin.mixing = transport_matrix(channel_covariance(prepared), self.covariance)
            return twin, twin.finish(prepared)
        if self.mean_row is None:
            return self, self.finish(prepared)
        view, rows = self.recenter(prepared)
        twin = copy(view)
        twin.offset = self.mean_row - typical_mean(rows)
        return twin, rows + twin.offset

    def recenter(self, prepared: Array) -> tuple[Self, Array]:
        """Return a copy whose origin is these trials, where the feature can, and their rows."""
        if not (self.extracts and hasattr(self.feature, "recenter")):
            return self, self.finish(prepared)
        twin = copy(self)
        twin.feature, rows = self.feature.recenter(prepared)
        return twin, rows


class Learner(Stored):
    """The part of a member that sees labels: a classifier, and its feature if that uses them."""

    n_folds: int | None = None  # if its member names them

    def __init__(self, feature: Any, classifier: Any, n_folds: int | None = None) -> None:
        self.feature = feature
        self.classifier = classifier
        self.n_folds = n_folds

    @property
    def closed_form(self) -> bool:
        """Whether leave-one-out scores come with a single fit."""
        return self.feature is None and hasattr(type(self.classifier), "fit_leave_one_out")

    @property
    def max_folds(self) -> int | None:
        """The most inner folds that its parts are worth, if they say."""
        parts = self.feature, self.classifier
        return min(filter(None, (getattr(type(p), "max_folds", None) for p in parts)), default=None)

    def fitted(self, rows: Array, training: Training, **target: Any) -> Self:
        """Return a fitted copy. ``target`` holds a transfer classifier's extra rows and labels."""
        twin = type(self)(clone(self.feature, safe=False), self.classifier)
        closed = not target and hasattr(type(twin.classifier), "fit_leave_one_out")
        closed = closed and (training.groups is not None or training.weights is not None)
        fit = twin.classifier.fit_leave_one_out if closed else twin.classifier.fit
        known = _accepted(fit, training, None if training.groups is None else training.folds())
        if training.weights is not None and (
            twin.feature is not None or "sample_weight" not in known
        ):
            drawn = draw_by_weight(training.y, training.weights)
            copies = drawn if training.groups is None else training.groups[drawn]
            unweighted = Training(training.y[drawn], None, copies, training.seed)
            return self.fitted(rows[drawn], unweighted, **target)
        if twin.feature is not None:
            fit_feature(twin.feature, rows, training.y)
        target = {k: twin.features(v) if k.startswith("X") else v for k, v in target.items()}
        X, y = twin.features(rows), training.y
        if closed:
            twin.classifier = clone(self.classifier, safe=False)
            twin.classifier.fit_leave_one_out(X, y, **known)
        else:
            frozen = _has_part(self.classifier, "FrozenEstimator")
            twin.classifier = fit_classifier(self.classifier, X, y, frozen, **known, **target)
        return twin

    def features(self, rows: Array) -> Array:
        """Return the classifier's input."""
        return rows if self.feature is None else apply_feature(self.feature, rows)

    def probabilities(self, rows: Array, classes: Array) -> Array:
        """Return the probabilities, shape (trials, classes)."""
        # A copy, since other members share the rows and this one may work in place.
        return class_probabilities(self.classifier, self.features(rows.copy()), classes)

    def held_out(self, rows: Array, training: Training, classes: Array) -> Array:
        """Return out-of-fold probabilities, by the classifier's own way or by refitting."""
        return (self._shortcut(rows, training, False) or self._refit(rows, training, classes))[1]

    def cross_fit(self, rows: Array, training: Training, classes: Array) -> tuple[Self, Array]:
        """Return a copy fitted on all rows, and out-of-fold probabilities by the fastest way."""
        twin, scores = self._shortcut(rows, training, True) or self._refit(rows, training, classes)
        if not np.isfinite(scores).all():
            raise ValueError("It gave NaN or infinite scores.")
        return twin or self.fitted(rows.copy(), training), scores

    def _shortcut(self, rows: Array, training: Training, closed: bool) -> tuple[Self, Array] | None:
        """Fit and hold out in one call, if the classifier can do so for these trials."""
        if self.feature is not None:
            return None
        twin = type(self)(None, clone(self.classifier, safe=False))
        folds = training.folds(self.n_folds or self.max_folds)
        needed = set() if training.weights is None else {"sample_weight"}
        # Asked of the class, as a frozen model would forward these methods, and be refitted.
        if closed and self.closed_form and (training.one_by_one or training.groups is not None):
            method = twin.classifier.fit_leave_one_out
            known = _accepted(method, training, None if training.one_by_one else folds)
            if needed <= set(known) and (training.one_by_one or "folds" in known):
                return twin, method(rows, training.y, **known)
        if hasattr(type(self.classifier), "fit_out_of_fold"):
            known = _accepted(twin.classifier.fit_out_of_fold, training, None)
            if needed <= set(known):
                return twin, twin.classifier.fit_out_of_fold(rows, training.y, folds, **known)
        return None

    def _refit(self, rows: Array, training: Training, classes: Array) -> tuple[None, Array]:
        scores = np.full((len(rows), len(classes)), 1 / len(classes))
        for train, test in training.folds(self.n_folds or self.max_folds):
            if len(np.unique(training.y[train])) > 1:
                fitted = self.fitted(rows[train], training.of(train))
                scores[test] = fitted.probabilities(rows[test], classes)
        return None, scores


def _accepted(method: Any, training: Training, folds: Folds | None) -> dict[str, Any]:
    """Return those of the weights, groups and folds that there are, and that a method takes."""
    known = {"sample_weight": training.weights, "groups": training.groups, "folds": folds}
    known = {name: value for name, value in known.items() if value is not None}
    return {name: value for name, value in known.items() if name in signature(method).parameters}


def fit_feature(feature: Any, rows: Array, y: Array | None) -> None:
    """Fit a feature on what its view prepared."""
    (feature.fit_prepared if hasattr(feature, "prepare") else feature.fit)(rows, y)


def apply_feature(feature: Any, rows: Array) -> Array:
    """Apply a fitted feature to what its view prepared."""
    method = feature.transform_prepared if hasattr(feature, "prepare") else feature.transform
    return np.asarray(method(rows))


def build_stages(
    members: list[Member], sfreq: float | None, seed: int
) -> tuple[list[View], list[int], list[Learner]]:
    """Return the distinct views, the index of each member's view, and each member's learner."""
    views: list[View] = []
    keys: dict[Any, int] = {}
    view_of, learners = [], []
    for member in members:
        feature = None if member.feature is None else _build("feature", member.feature, sfreq, seed)
        classifier = _build("classifier", member.classifier, sfreq, seed)
        # One that is fitted already, or holds MNE's Info, expects the caller's unit.
        view = View(member, feature, _has_part(classifier, "FrozenEstimator", "Info"))
        shareable = isinstance(member.feature, str | dict) or (feature is None and member.clean)
        key = _view_key(member) if shareable else object()
        if keys.setdefault(key, len(views)) == len(views):
            views.append(view)
        view_of.append(keys[key])
        learners.append(Learner(None if view.extracts else feature, classifier, member.max_folds))
    return views, view_of, learners


def _view_key(member: Member) -> Any:
    """Return what is equal only for equal views. A ``repr`` would abridge long arrays."""
    try:
        return member.band, member.window, member.clean, joblib.hash(member.feature)
    except Exception:  # a parameter, such as a lambda, cannot be pickled
        return object()


def _build(kind: str, spec: Any, sfreq: float | None, seed: int) -> Any:
    """Create a component, and fill in the rates and seeds that it left open."""
    return fill_unset(create(kind, spec), sfreq=sfreq, random_state=seed)


def _has_part(estimator: Any, *classes: str) -> bool:
    """Tell whether an estimator is, or holds at any depth, an object of a class of these names."""
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else []
    return any(c.__name__ in classes for part in [estimator, *parts] for c in type(part).__mro__)
