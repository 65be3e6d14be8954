"""What the job for one target subject needs of all other subjects. It is made once for each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._core.trials import Trials
from ..._core.types import Array


@dataclass
class Source:
    """One subject as a source: what models fitted on it, and its trials for those that cannot."""

    fitted: dict[str, Any] = field(default_factory=dict)  # by the model's name
    trials: dict[int, Trials] = field(default_factory=dict)  # by the index of their bands
    eyes: dict[str, Any] = field(default_factory=dict)  # its regression, by the model's name
    sketch: Any = None  # by which the audit finds a trial among the other subjects'
    facts: Any = None  # a table of what is known of its recordings
    digests: list[str] = field(default_factory=list)


@dataclass
class SubjectCache:
    """The subjects that can be loaded: their common channels and rate, labels and sources."""

    common: Any
    labels: dict[Any, Array]
    sources: dict[Any, Source] = field(default_factory=dict)

    @property
    def classes(self) -> Array:
        """The classes of all subjects."""
        return np.unique(np.concatenate(list(self.labels.values())))

    @property
    def digests(self) -> list[str]:
        """What every subject's scores depend on."""
        return [digest for source in self.sources.values() for digest in source.digests]

    def others(self, target: Any) -> list[Source]:
        """Return the sources for a target."""
        return [source for subject, source in self.sources.items() if subject != target]

    def other_labels(self, target: Any) -> Array:
        """Return the labels of all trials that a target's models are trained on."""
        labels = np.concatenate([self.labels[s] for s in self.sources if s != target])
        if new := sorted(set(self.labels[target].tolist()) - set(labels.tolist())):
            raise ValueError(
                f"No other subject has its classes {new}. It takes two subjects of each class, or "
                "other events=."
            )
        return labels
