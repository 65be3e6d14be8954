"""A baseline with what an adapting ensemble gets: alignment, and the target's trials."""

from typing import Any, Self

import numpy as np
from moabb.pipelines import ExtendedSSVEPSignal
from pyriemann.estimation import Covariances
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from ..._core.alignment import EuclideanAlignment
from ..._core.covariance import covariances, typical_covariance
from ..._core.scores import LogitClassifierMixin, class_probabilities, safe_log
from ..._core.types import Array
from ...decoding import TransferEnsemble

MIN_BATCH = TransferEnsemble().min_batch or 0
FEWEST = 5  # trials from which their own alignment is better than none


class AlignedBaseline(LogitClassifierMixin, BaseEstimator):
    """Align each subject or session, and fit a pipeline on them and any labelled target trials."""

    __metadata_request__fit = dict.fromkeys(
        ("sessions", "X_target_unlabeled", "X_target_labeled", "y_target_labeled"), True
    )

    def __init__(self, pipeline: Any) -> None:
        self.pipeline = pipeline

    def fit_source(self, X: Array, y: Array, subject: Any, **sizes: int) -> tuple[Array, ...]:
        """Return a source's aligned features, its labels, and its covariance in each band."""
        reference = typical_covariance(covariances(_by_band(X)))
        return self._features(X, _alignments(_by_band(X), "epochs")), y, reference

    def fit(
        self,
        X: Any,
        y: Array | None,
        sessions: Any = None,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: Any = None,
    ) -> Self:
        """Fit on a list of what :meth:`fit_source` returned, or on one subject's sessions."""
        if y is not None:
            X = [
                self.fit_source(X[sessions == k], y[sessions == k], k) for k in np.unique(sessions)
            ]
        rows, labels, references = map(list, zip(*X, strict=True))
        targets = [part for part in (X_target_labeled, X_target_unlabeled) if part is not None]
        own = _alignments(_by_band(np.concatenate(targets)), "epochs") if targets else []
        if X_target_labeled is not None:
            rows.append(self._features(X_target_labeled, own))
            labels.append(y_target_labeled)
        self.model_ = self._split()[1].fit(np.concatenate(rows), np.concatenate(labels))
        self.classes_, self.adapts_ = self.model_.classes_, sum(map(len, targets)) < MIN_BATCH
        self.alignments_ = _alignments(np.array(references), "covariances") if self.adapts_ else own
        return self

    def _logits(self, X: Array) -> Array:
        adapts = self.adapts_ and len(X) >= FEWEST
        alignments = _alignments(_by_band(X), "epochs") if adapts else self.alignments_
        return safe_log(
            class_probabilities(self.model_, self._features(X, alignments), self.classes_)
        )

    def _features(self, X: Array, alignments: list[EuclideanAlignment]) -> Array:
        bands = [align(_by_band(X)[:, k], "epochs") for k, align in enumerate(alignments)]
        X = bands[0] if X.ndim == 3 else np.stack(bands, axis=3)
        for step in self._split()[0]:
            X = step.fit(X, None).transform(X)
        return X

    def _split(self) -> tuple[list[Any], Any]:
        """Return the pipeline's leading steps that take each trial alone, and the rest."""
        leading, model = [], clone(self.pipeline)
        while isinstance(model, Pipeline) and _is_trialwise(model[0]):
            leading.append(model[0])
            model = model[1:]
        return leading, model


def _is_trialwise(step: Any) -> bool:
    return isinstance(step, Covariances | ExtendedSSVEPSignal) or getattr(step, "trialwise", False)


def _by_band(X: Array) -> Array:
    """Give trials the shape (trials, bands, channels, times). MOABB puts bands last."""
    return X[:, None] if X.ndim == 3 else np.moveaxis(X, 3, 1)


def _alignments(X: Array, kind: str) -> list[EuclideanAlignment]:
    return [EuclideanAlignment.learn(band, kind, None) for band in X.swapaxes(0, 1)]
