"""The fitted voters, and their scores for a batch that is aligned by its own signals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.sampling import sample_trials
from ..._core.scores import centred
from ..._core.types import Array
from .._engine.layout import Batch
from .._session.adaptation import Adaptation
from .._session.expected import Expected, without_outliers
from .alignment import Alignment, Rows

N_ENOUGH = 20  # trials that suffice to align by, if `min_batch` does not say
N_UNALIGNED = 24  # trials whose scores without alignment show whether their batch is one-sided


def batch_strength(n_trials: int, n_known: int, min_batch: int | None) -> float:
    """Return the weight of a batch's own alignment, against that of ``fit``.

    Against the pooled sources it rises from 0 for one trial to 1 for ``min_batch``. The target's
    ``n_known`` trials count for more than their number, and without bound as that nears
    ``min_batch``, from which on they alone align it.
    """
    enough = max(min_batch or N_ENOUGH, 2)
    if n_known:
        return (n_trials - 1) / (n_trials - 1 + n_known * enough / max(enough - n_known, 1))
    return 1 - max(0, (enough - n_trials) / (enough - 1)) ** 6


@dataclass(frozen=True)
class Voters:
    """The sources' models and any of the target's, with the alignment of ``fit``."""

    models: list[Any]
    alignment: Alignment
    classes: Array

    def scores(self, rows: Rows) -> Array:
        """Return the probabilities for aligned features, shape (trials, voters, classes)."""
        parts = [model.scores(rows, self.classes) for model in self.models]
        return np.hstack([part.reshape(len(part), -1, len(self.classes)) for part in parts])

    def adapt(self, batch: Batch, expected: Expected, strength: float) -> tuple[Adaptation, Array]:
        """Align a batch by itself. Return what was learned, and its scores."""
        if self.alignment.whitening.is_identity:  # nor were the sources, so only the scores move
            alignment, aligned = self.alignment, self.scores(self.alignment.rows(batch))
            offset = expected.mean - without_outliers(centred(aligned)).mean(axis=0)
        else:
            alignment, rows = self.alignment.learned_from(batch)
            aligned, offset = self.scores(rows), expected.mix_offset
        self.check_mix(batch, aligned, expected, lambda: self.alignment)
        adaptation = Adaptation(alignment, strength, offset)
        return adaptation, self._blended(adaptation, batch, aligned)

    def apply(self, batch: Batch, adaptation: Adaptation | None) -> Array:
        """Return the scores under an adaptation to other trials, or under that of ``fit``."""
        adaptation = adaptation or Adaptation(self.alignment)
        return self._blended(adaptation, batch, self.scores(adaptation.alignment.rows(batch)))

    def check_mix(
        self, batch: Batch, aligned: Array, expected: Expected, other: Callable[[], Alignment]
    ) -> None:
        """Warn if a batch looks one-sided, by its scores and those under an ``other`` alignment."""

        def unaligned() -> Array:
            some = batch.take(sample_trials(len(batch), N_UNALIGNED))
            return centred(self.scores(other().with_views(self.alignment.views).rows(some)))

        expected.warn_if_one_sided(centred(aligned), unaligned, self.classes)

    def _blended(self, adaptation: Adaptation, batch: Batch, aligned: Array) -> Array:
        if adaptation.strength < 1:
            return adaptation(self.scores(self.alignment.rows(batch)), aligned)
        return adaptation(aligned, aligned) if np.any(adaptation.offset) else aligned
