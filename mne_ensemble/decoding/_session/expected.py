"""What the members' held-out scores lead one to expect of a new batch, and its mix of classes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._core.sampling import sample_trials
from ..._core.scores import centred
from ..._core.types import Array
from ..._core.warnings import SessionWarning, warn

N_TRIALS = 1000  # held-out ones that suffice for means and correlations
LONGEST = 4.0  # times the median distance, beyond which a trial does not move a mean further


@dataclass(frozen=True)
class Expected:
    """Held-out scores, shape (trials, members, classes), their class indices, and more."""

    scores: Array
    codes: Array
    weights: Array  # the members', which sum to one
    usual_mix: Array  # the classes' proportions in training
    mix: Array  # those assumed of the new batch
    subjects: Array | None  # whose the held-out trials are, if they are other people's

    @classmethod
    def of(
        cls, scores: Array, codes: Array, weights: Any, class_mix: Any, subjects: Array | None
    ) -> Self:
        """Take the trials that were held out. Without a weight for each, members count alike."""
        _, n_members, n_classes = scores.shape
        tested = np.flatnonzero(~np.isnan(scores).any(axis=(1, 2)))
        tested = tested[sample_trials(len(tested), N_TRIALS, codes[tested])]
        weights = np.maximum(weights, 0) if np.shape(weights) == (n_members,) else np.zeros(1)
        weights = weights if weights.any() else np.ones(n_members)
        usual = np.bincount(codes[tested], minlength=n_classes) / len(tested)
        mix = usual if class_mix is None else check_mix(class_mix, n_classes)
        subjects = None if subjects is None else subjects[tested]
        return cls(scores[tested], codes[tested], weights / weights.sum(), usual, mix, subjects)

    @cached_property
    def logits(self) -> Array:
        """The scores as logits."""
        return centred(self.scores)

    @cached_property
    def class_means(self) -> Array:
        """Each class's mean logits, shape (classes, members, classes)."""
        indicators = np.eye(len(self.mix))[self.codes]
        sizes = np.maximum(indicators.sum(axis=0), 1)
        return np.tensordot(indicators / sizes, without_outliers(self.logits), axes=(0, 0))

    @property
    def undecided(self) -> Array:
        """The logits midway between the classes, shape (members, classes)."""
        return self.class_means.mean(axis=0)

    @property
    def mean(self) -> Array:
        """The mean logits of a batch with the assumed mix, shape (members, classes)."""
        return np.tensordot(self.mix, self.class_means, axes=1)

    @property
    def mix_offset(self) -> Array:
        """How far that lies from the mean in training, shape (members, classes)."""
        return np.tensordot(self.mix - self.usual_mix, self.class_means, axes=1)

    @cached_property
    def spreads(self) -> Array:
        """The members' standard deviations, shape (members,)."""
        return np.sqrt(without_outliers(self.logits).var(axis=0).sum(axis=1)) + 1e-6

    def blend(self, logits: Array) -> Array:
        """Sum (..., members, classes) over the members, each standardised and weighted."""
        return (self.weights / self.spreads) @ logits

    def warn_if_one_sided(self, aligned: Array, plain: Callable[[], Array], classes: Array) -> None:
        """Warn if a batch's logits spread as those of one class, and unaligned lie toward one.

        Either alone happens on any new day. Nothing is corrected, since both can too.
        """
        centres, held_out = (self.blend(v) for v in (self.class_means, self.logits))
        offsets = centres - self.mix @ centres
        between = self.mix @ (offsets**2).sum(axis=1)
        within, found = _variance(held_out - centres[self.codes]), _variance(self.blend(aligned))
        luck = (within + between) * np.sqrt(2 / len(aligned) / (len(classes) - 1))
        if len(aligned) < 10 or between < 1.5 * luck or found > within + 0.4 * between:
            return
        people: Any = [] if self.subjects is None else np.unique(self.subjects)
        if any(_variance(held_out[self.subjects == person]) < found for person in people):
            return  # the classes of some people differ that little
        moved = without_outliers(self.blend(plain())).mean(axis=0) - self.mix @ centres
        toward = offsets @ moved / ((offsets**2).sum(axis=1) + 1e-12)
        if toward.max() > 0.6:
            warn(
                f"These {len(aligned)} trials seem to be mostly of the class "
                f"{str(classes[(offsets @ moved).argmax()])!r}, but adapting assumes the mix "
                f"{self.mix.round(2).tolist()}, and so may get many wrong. State theirs as "
                "class_mix, or adapt on other trials with align_to.",
                SessionWarning,
            )


def check_mix(class_mix: Any, n_classes: int) -> Array:
    """Turn ``"balanced"``, or a number for each class, into proportions, shape (classes,)."""
    if isinstance(class_mix, str) and class_mix == "balanced":
        return np.full(n_classes, 1 / n_classes)
    mix = np.asarray(class_mix)
    if mix.shape != (n_classes,) or mix.dtype.kind not in "iuf" or not mix.min() >= 0 < mix.sum():
        raise ValueError(
            f"class_mix must be 'balanced', or {n_classes} proportions in the order of classes_; "
            f"got {class_mix!r}."
        )
    return mix / mix.sum()


def _variance(logits: Array) -> float:
    return float(without_outliers(logits).var(axis=0).sum())


def without_outliers(logits: Array) -> Array:
    """Pull in the trials, on the first axis, whose logits lie far from the others'."""
    median = np.median(logits, axis=0)
    lengths = np.linalg.norm(logits - median, axis=-1, keepdims=True)
    limit = LONGEST * np.quantile(lengths, 0.75, axis=0)
    return median + (logits - median) * (limit + 1e-12) / (np.maximum(lengths, limit) + 1e-12)
