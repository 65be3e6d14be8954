"""What a query strategy may know: the candidates, the labelled trials and the current model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._core.scores import class_probabilities, per_class, safe_log
from .._core.types import Array


class Pool:
    """The input of a query strategy. Everything is computed on first use.

    It holds no label but those that were taught.

    Attributes
    ----------
    X : ndarray, shape (n_candidates, ...)
        The trials that may be asked for.
    X_labeled : ndarray, shape (n_labeled, ...)
        The labelled trials.
    y_labeled : ndarray, shape (n_labeled,)
        The index in ``classes`` of each one's label.
    classes : ndarray, shape (n_classes,)
        The labels known so far, at least two.
    estimator : estimator
        The fitted model.
    rng : numpy.random.Generator
        Seeded by the learner and the round.
    """

    def __init__(
        self,
        X: Array,
        X_labeled: Array,
        y_labeled: Array,
        classes: Array,
        estimator: Any,
        rng: np.random.Generator,
        wrap: Callable[[Array], Any] = np.asarray,
    ) -> None:
        self.X = X
        self.X_labeled = X_labeled
        self.y_labeled = y_labeled
        self.classes = classes
        self.estimator = estimator
        self.rng = rng
        self._wrap = wrap

    def __len__(self) -> int:
        return len(self.X)

    @cached_property
    def probabilities(self) -> Array:
        """The model's probabilities for the candidates, shape (n_candidates, n_classes)."""
        return class_probabilities(self.estimator, self._wrap(self.X), self.classes)

    @property
    def scores(self) -> Array:
        """Each class's score against the rest, shape (n_candidates, n_classes)."""
        return self._scores[: len(self)]

    @property
    def labeled_scores(self) -> Array:
        """The same for the labelled trials, shape (n_labeled, n_classes)."""
        return self._scores[len(self) :]

    @property
    def features(self) -> Array:
        """The candidates as the model sees them, shape (n_candidates, n_features).

        That is the input of a pipeline's last step, the logits of an ensemble's members, or else
        the flattened trials.
        """
        return self._features[: len(self)]

    @property
    def labeled_features(self) -> Array:
        """The same for the labelled trials, shape (n_labeled, n_features)."""
        return self._features[len(self) :]

    @cached_property
    def member_scores(self) -> Array | None:
        """An ensemble's scores, shape (n_candidates, n_members, n_classes), or ``None``."""
        if not hasattr(self.estimator, "member_scores"):
            return None
        return self.estimator.member_scores(self._wrap(self.X))

    @cached_property
    def _everything(self) -> Any:
        # One batch, so that a transductive model treats candidates and labelled trials alike.
        return self._wrap(np.concatenate([self.X, self.X_labeled]))

    @cached_property
    def _scores(self) -> Array:
        if hasattr(self.estimator, "decision_function"):
            scores = per_class(self.estimator.decision_function(self._everything))
            if scores.shape[1] == len(self.classes):
                return scores
        probabilities = class_probabilities(self.estimator, self._everything, self.classes)
        probabilities = np.clip(probabilities, 1e-12, 1 - 1e-12)
        return np.log(probabilities / (1 - probabilities))

    @cached_property
    def _features(self) -> Array:
        if hasattr(self.estimator, "member_scores"):
            logits = safe_log(self.estimator.member_scores(self._everything))
            features = logits - logits.mean(axis=2, keepdims=True)
        elif isinstance(self.estimator, Pipeline) and len(self.estimator) > 1:
            features = np.asarray(self.estimator[:-1].transform(self._everything))
        else:
            features = np.concatenate([self.X, self.X_labeled])
        return features.reshape(len(features), -1)


def take_in_turns(rankings: list[Array], batch_size: int) -> Array:
    """Let each ranking pick its best free candidate in turn, until the batch is full."""
    chosen: dict[int, None] = {}
    queues = [iter(ranking[:batch_size].tolist()) for ranking in rankings]
    while queues and len(chosen) < batch_size:
        queue = queues.pop(0)
        choice = next((index for index in queue if index not in chosen), None)
        if choice is not None:
            chosen[choice] = None
            queues.append(queue)
    return np.array(list(chosen), dtype=int)
