"""A member's two stages: a view of the trials that needs no labels, and a learner that does.

The view runs once a fit, and members with the same band, window and feature share it. Only the
learner is refitted in the inner folds. Where the line falls depends on what the feature declares.
"""

from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from ..._core.estimator import fill_unset
from ..._core.scores import class_probabilities
from ..._core.signals import Segment
from ..._core.storage.stored import Stored
from ..._core.types import Array, Folds
from ..._host.registry import create
from .._member import Member
from .layout import Batch


class View(Stored):
    """The label-free part of a member: from trials to an array with a row a trial."""

    def __init__(self, member: Member, feature: Any, frozen: bool) -> None:
        self.band, self.window, self.clean = member.band, member.window, member.clean
        self.feature = feature
        self.frozen = frozen

    @property
    def extracts(self) -> bool:
        """Whether the feature is fitted here, and not by the learner."""
        return bool(getattr(self.feature, "label_free", False))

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
        return apply_feature(self.feature, prepared) if self.extracts else prepared

    def recenter(self, prepared: Array) -> tuple[Self, Array]:
        """Return a copy whose origin is these trials, where the feature can, and their rows."""
        if not (self.extracts and hasattr(self.feature, "recenter")):
            return self, self.finish(prepared)
        twin = copy(self)
        twin.feature, rows = self.feature.recenter(prepared)
        return twin, rows


class Learner(Stored):
    """The part of a member that sees labels: a classifier, and its feature if that uses them."""

    def __init__(self, feature: Any, classifier: Any) -> None:
        self.feature = feature
        self.classifier = classifier

    @property
    def closed_form(self) -> bool:
        """Whether leave-one-out scores come with a single fit."""
        return self.feature is None and hasattr(type(self.classifier), "fit_leave_one_out")

    @property
    def _cross_fits(self) -> bool:
        # Asked of the class, as a frozen model would forward such methods, and be refitted.
        return self.feature is None and hasattr(type(self.classifier), "fit_out_of_fold")

    @property
    def max_folds(self) -> int | None:
        """The most inner folds that its parts are worth, if they say."""
        parts = self.feature, self.classifier
        return min(filter(None, (getattr(type(p), "max_folds", None) for p in parts)), default=None)

    def fitted(self, rows: Array, y: Array, **target: Any) -> Self:
        """Return a fitted copy. ``target`` holds a transfer classifier's extra rows and labels."""
        twin = type(self)(clone(self.feature, safe=False), clone(self.classifier, safe=False))
        if twin.feature is not None:
            fit_feature(twin.feature, rows, y)
        target = {k: twin.features(v) if k.startswith("X") else v for k, v in target.items()}
        twin.classifier.fit(twin.features(rows), y, **target)
        return twin

    def features(self, rows: Array) -> Array:
        """Return the classifier's input."""
        return rows if self.feature is None else apply_feature(self.feature, rows)

    def probabilities(self, rows: Array, classes: Array) -> Array:
        """Return the probabilities, shape (trials, classes)."""
        # A copy, since other members share the rows and this one may work in place.
        return class_probabilities(self.classifier, self.features(rows.copy()), classes)

    def held_out(self, rows: Array, y: Array, classes: Array, folds: Folds) -> Array:
        """Return out-of-fold probabilities, by the classifier's own way or by refitting."""
        if self._cross_fits:
            return clone(self.classifier, safe=False).fit_out_of_fold(rows, y, folds)
        scores = np.full((len(y), len(classes)), 1 / len(classes))
        for train, test in folds:
            if len(np.unique(y[train])) > 1:
                scores[test] = self.fitted(rows[train], y[train]).probabilities(rows[test], classes)
        return scores

    def cross_fit(
        self, rows: Array, y: Array, classes: Array, folds: Folds, leave_one_out: bool
    ) -> tuple[Self, Array]:
        """Return a copy fitted on all rows, and out-of-fold probabilities by the fastest way."""
        twin = type(self)(None, clone(self.classifier, safe=False))
        if leave_one_out and self.closed_form:
            scores = twin.classifier.fit_leave_one_out(rows, y)
        elif self._cross_fits:
            scores = twin.classifier.fit_out_of_fold(rows, y, folds)
        else:
            scores = self.held_out(rows, y, classes, folds)
            twin = self.fitted(rows.copy(), y)
        if not np.isfinite(scores).all():
            raise ValueError("It gave NaN or infinite scores.")
        return twin, scores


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
    for index, member in enumerate(members):
        feature = None if member.feature is None else _build("feature", member.feature, sfreq, seed)
        classifier = _build("classifier", member.classifier, sfreq, seed)
        view = View(member, feature, _holds_frozen(classifier))
        shareable = isinstance(member.feature, str | dict) or (feature is None and member.clean)
        key = (
            (member.band, member.window, member.clean, repr(member.feature)) if shareable else index
        )
        if keys.setdefault(key, len(views)) == len(views):
            views.append(view)
        view_of.append(keys[key])
        learners.append(Learner(None if view.extracts else feature, classifier))
    return views, view_of, learners


def _build(kind: str, spec: Any, sfreq: float | None, seed: int) -> Any:
    """Create a component, and fill in the rates and seeds that it left open."""
    return fill_unset(create(kind, spec), sfreq=sfreq, random_state=seed)


def _holds_frozen(estimator: Any) -> bool:
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else []
    return any(isinstance(part, FrozenEstimator) for part in [estimator, *parts])
