"""What a job for one subject needs of all the others: their shares, or else their signals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from .loading import Form, Recording, common_form, join_subjects

Reader = Callable[[Any], list[Recording]]


class Sharer(Protocol):
    """A method of which each subject's part can be made once, for all targets."""

    def share(self, subject: Any, recording: Recording) -> Any:
        """Return a subject's share, or ``None`` if the method needs its signals after all."""


@dataclass
class Contribution:
    """A subject's forms and digests by band, its labels, its shares, and any signals by band."""

    forms: list[Form]
    digests: list[str]
    y: Any
    shares: dict[str, Any] = field(default_factory=dict)
    signals: dict[int, Recording] = field(default_factory=dict)


class Commons:
    """Every subject's contribution, for methods that are each given with the index of their band.

    A method without a sharer has the signals of its band held. Nothing else is.
    """

    def __init__(self, methods: dict[str, tuple[Sharer | None, int]]) -> None:
        self.methods = methods
        self.held: dict[Any, Contribution] = {}
        self._forms: list[Form] | None = None
        self._signals: dict[int, Recording] = {}
        self._mixed = False  # whether some subject is known to have several classes

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def contribute(self, read: Reader, subject: Any) -> Contribution:
        """Read one subject, and keep of it only what the others need."""
        recordings = read(subject)
        digests = [recording.digest() for recording in recordings]
        recordings = self._in_form(recordings)
        part = Contribution([recording.form for recording in recordings], digests, recordings[0].y)
        # If no subject has two classes, none is aligned, and so none has a share of its own.
        alone = not self._mixed and len(np.unique(part.y)) < 2
        for name, (sharer, band) in self.methods.items():
            share = None if sharer is None or alone else sharer.share(subject, recordings[band])
            if share is None:
                part.signals[band] = recordings[band]
            else:
                part.shares[name] = share
        return part

    def hold(self, contributions: dict[Any, Contribution]) -> list[Any]:
        """Keep the contributions. Return the subjects that must contribute again, to fit in."""
        self.held, parts = contributions, list(contributions.values())
        if self._forms is None:
            self._forms = [
                common_form(list(f)) for f in zip(*(p.forms for p in parts), strict=True)
            ]
            self._mixed = any(len(np.unique(part.y)) > 1 for part in parts)
            shared = {name for part in parts for name in part.shares}
            odd = [
                subject
                for subject, part in contributions.items()
                if shared and (part.forms != self._forms or set(part.shares) != shared)
            ]
            if odd:
                self.held = {}  # the jobs that follow need not carry it
                return odd
        for band in list(parts[0].signals):
            own = [part.signals.pop(band).in_form(self._forms[band]) for part in parts]
            self._signals[band] = join_subjects(own)
        for name, (sharer, _) in self.methods.items():
            if name in parts[0].shares and hasattr(sharer, "slim"):
                sharer.slim([part.shares[name] for part in parts])  # type: ignore[union-attr]
        return []

    @property
    def digests(self) -> list[str]:
        """Those of all subjects' trials."""
        return [digest for part in self.held.values() for digest in part.digests]

    @property
    def labels(self) -> pd.DataFrame:
        """Every trial's subject and label."""
        tables = [pd.DataFrame({"subject": s, "y": part.y}) for s, part in self.held.items()]
        return pd.concat(tables, ignore_index=True)

    def shares(self, name: str, without: Any = None) -> dict[Any, Any]:
        """Return a method's shares by subject, which are none if it works on signals."""
        return {
            s: p.shares[name] for s, p in self.held.items() if name in p.shares and s != without
        }

    def recordings(self, subject: Any, read: Reader) -> list[Recording]:
        """Return for each band everyone's trials if they are held, and else the subject's own."""
        assert self._forms is not None
        bands = range(len(self._forms))
        own = self._in_form(read(subject)) if set(bands) - set(self._signals) else []
        return [self._signals.get(band) or own[band] for band in bands]

    def _in_form(self, recordings: list[Recording]) -> list[Recording]:
        if self._forms is None:
            return recordings
        return [r.in_form(form) for r, form in zip(recordings, self._forms, strict=True)]
