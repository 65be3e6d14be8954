"""The methods that learn from other subjects without holding their signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from moabb.pipelines import ExtendedSSVEPSignal
from pyriemann.estimation import Covariances
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._core.covariance import covariances, inverse_root, load_diagonal, typical_covariance
from .._core.estimator import with_rate
from .._core.overlap import sketch
from .._core.scores import class_probabilities
from .._core.types import Array
from ..decoding._transfer.sharing import SharedFits
from ._rivals import Delays
from ._run.loading import Recording

MIN_BATCH = 20  # test trials from which a subject is aligned, as in TransferEnsemble
TRIAL_BY_TRIAL = (Covariances, Delays, ExtendedSSVEPSignal)  # steps that learn nothing


@dataclass(frozen=True)
class EnsembleSharer:
    """A ``TransferEnsemble``, whose shares are features and voters."""

    ensemble: Any
    n_sources: int
    n_classes: int

    def fits(self, recording: Recording) -> SharedFits:
        """Return its fits, for trials like these."""
        model = with_rate(self.ensemble, recording.sfreq, recording.tmin)
        return SharedFits(model, self.n_sources, self.n_classes)

    def share(self, subject: Any, recording: Recording) -> Any:
        """Return a subject's share, if this bank has any."""
        return self.fits(recording).share(subject, recording.X, recording.y)

    def slim(self, shares: list[Any]) -> None:
        """Let go of what no fit needs."""
        SharedFits.slim(shares)

    def fit(self, shares: list[Any], recording: Recording, *target: Any) -> Any:
        """Fit on shares, and on the target's unlabelled trials, labelled trials and labels."""
        return self.fits(recording).fit(shares, *target)


@dataclass(frozen=True)
class RivalSharer:
    """A specialist with what a ``TransferEnsemble`` gets: alignment, and the target's trials."""

    pipeline: Any

    def share(self, subject: Any, recording: Recording) -> Any:
        """Return the aligned trials as far as no label is needed, their labels and covariance."""
        recording = recording.from_event()
        reference = _reference(recording.X)
        return self._split(recording)[0](_whitened(recording.X, reference)), recording.y, reference

    def fit(
        self, shares: list[Any], recording: Recording, unlabeled: Any, labeled: Any, y_target: Any
    ) -> Any:
        """Fit on shares, and on the target's unlabelled trials, labelled trials and labels."""
        rows, y, references = (list(part) for part in zip(*shares, strict=True))
        prepare, model = self._split(recording)
        targets = [part for part in (labeled, unlabeled) if part is not None]
        own = _reference(np.concatenate(targets)) if targets else None
        if labeled is not None:
            rows, y = [*rows, prepare(_whitened(labeled, own))], [*y, y_target]
        model.fit(np.concatenate(rows), np.concatenate(y))
        adapts = sum(map(len, targets)) < MIN_BATCH
        return AlignedRival(model, prepare, np.mean(references, axis=0) if adapts else own, adapts)

    def _split(self, recording: Recording) -> tuple[Any, Any]:
        """Return the leading steps that learn nothing, as a function, and the rest."""
        model = clone(with_rate(self.pipeline, recording.sfreq, recording.tmin))
        leading: list[Any] = []
        while isinstance(model, Pipeline) and isinstance(model[0], TRIAL_BY_TRIAL):
            leading, model = [*leading, model[0]], model[1:]

        def prepare(X: Array) -> Array:
            for step in leading:
                X = step.fit(X, None).transform(X)
            return X

        return prepare, model


@dataclass(frozen=True)
class AlignedRival:
    """A fitted specialist that aligns each large batch by itself, unless it knows the target."""

    model: Any
    prepare: Any
    reference: Any
    adapts: bool

    def predict_proba(self, X: Array) -> Array:
        """Return the probabilities, shape (n_trials, n_classes)."""
        reference = _reference(X) if self.adapts and len(X) >= MIN_BATCH else self.reference
        rows = self.prepare(_whitened(X, reference))
        return class_probabilities(self.model, rows, self.model.classes_)


class Sketcher:
    """What the audit needs to find a subject's trials among the others'."""

    def share(self, subject: Any, recording: Recording) -> Any:
        """Return a short row for each trial."""
        return sketch(recording.without_eyes(), recording.sfreq)


def _by_band(X: Array) -> Array:
    """Give trials the shape (trials, bands, channels, times). MOABB puts bands last."""
    return X[:, None] if X.ndim == 3 else np.moveaxis(X, 3, 1)


def _reference(X: Array) -> Array:
    return load_diagonal(typical_covariance(covariances(_by_band(X))), 1e-3)


def _whitened(X: Array, reference: Any) -> Array:
    aligned = inverse_root(reference) @ _by_band(X)
    return aligned[:, 0] if X.ndim == 3 else np.moveaxis(aligned, 1, 3)
