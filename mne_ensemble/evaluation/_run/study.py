"""What every evaluation and study is: settings, and a job for each subject."""

import json
import uuid
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from typing import Any, ClassVar

import joblib
import numpy as np

from ... import __version__
from ..._core.options import check_count
from ..._host.discovery import BUILT_IN, plugins
from ...datasets._account import take_account
from ...datasets._local import Recordings
from ...datasets._open import chosen_events, open_dataset
from .._catalogue import tasks
from .._tables import Tables
from .commons import Commons
from .loading import Recording, load_own, load_subject
from .result import StudyResult

PACKAGES = ("mne", "moabb", "numpy", "piqp", "pyriemann", "scikit-learn", "scipy")


class Study:
    """A data set with its paradigm, and what to do with each subject.

    A study that needs every subject in each job sets ``commons``, to which all contribute first.
    """

    kind: ClassVar[str]
    takes_one_class = False

    def __init__(
        self, dataset: Any, paradigm: Any, subjects: Any, seed: int, **options: Any
    ) -> None:
        check_count("random_state", seed, 0)
        by_name = paradigm is None or isinstance(paradigm, str)
        self.dataset = open_dataset(
            dataset, paradigm=paradigm if by_name else None, subjects=subjects
        )
        self.classes = chosen_events(self.dataset)
        self.task = tasks().get(self.dataset.paradigm)
        # A paradigm object is used as it is. Otherwise the ensembles get the task's wide band.
        self.bands: list[Sequence[Any] | None] = [None]
        if not by_name:
            self.paradigm = paradigm
        elif self.task:
            self.paradigm, self.bands = self.task.make_paradigm(self.classes), [[self.task.band]]
        else:
            raise ValueError(
                f"{self.dataset.code} is a {self.dataset.paradigm} data set. Pass a MOABB paradigm "
                f"object for it; only {', '.join(tasks())} are set up by name."
            )
        if not self.paradigm.is_valid(self.dataset):
            raise ValueError(f"{self.dataset.code} does not fit {type(self.paradigm).__name__}.")
        self.seed, self._by_name = seed, by_name
        self.options = options if by_name else {**options, "processing": vars(paradigm)}
        self.commons: Commons | None = None

    def describe(self) -> StudyResult:
        """Return a result without tables: the settings, the versions and the input."""
        settings = {
            "dataset": self.dataset.code,
            "simulated": bool(getattr(self.dataset, "simulated", False)),
            "paradigm": self.dataset.paradigm,
            "events": self.classes,
            "interval": [float(edge) for edge in self.dataset.interval],
            "subjects": [str(subject) for subject in self.dataset.subject_list],
            "seed": self.seed,
            **self.options,
        }
        versions = {
            "packages": {BUILT_IN: __version__, **{name: version(name) for name in PACKAGES}},
            "plugins": {p.distribution: p.version for p in plugins()[1:] if not p.error},
        }
        settings = json.loads(json.dumps(plain_data(settings)))
        return StudyResult(self.kind, settings, versions, input=self.account)

    @cached_property
    def account(self) -> dict[str, Any]:
        """What is read from a person's own recordings, and what is left out."""
        return take_account(self.dataset)

    def read(self, subject: Any) -> list[Recording]:
        """Read a subject's trials, once for each entry of ``bands``."""
        if isinstance(self.dataset, Recordings) and self._by_name:
            return load_own(self.dataset, [subject], self.bands, self.takes_one_class)
        return [
            load_subject(self.dataset, self.paradigm, subject, bands, self.takes_one_class)
            for bands in self.bands
        ]

    def load(self, subject: Any) -> tuple[list[Recording], list[str]]:
        """Return the trials that a subject's job gets, and digests of all that it depends on."""
        if self.commons is not None:
            return self.commons.recordings(subject, self.read), self.commons.digests
        recordings = self.read(subject)
        return recordings, [recording.digest() for recording in recordings]

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Return one subject's tables, which include ``"results"``."""
        raise NotImplementedError

    def finish(self, tables: Tables) -> Tables:
        """Add whatever needs all subjects' tables."""
        return tables

    def concerns(self, tables: Tables) -> list[str]:
        """Return what the user should be told about the finished tables."""
        return []

    def columns(self, subject: Any, session: str, recording: Recording) -> dict[str, Any]:
        """Return those of MOABB's columns that describe the data."""
        return {
            "samples": len(recording.y),
            "n_classes": len(np.unique(recording.y)),
            "subject": str(subject),
            "session": session,
            "channels": len(recording.channels),
            "n_sessions": self.dataset.n_sessions,
            "dataset": self.dataset.code,
        }

    def require_subjects(self, what: str) -> None:
        """Refuse a data set of one subject."""
        if len(self.dataset.subject_list) < 2:
            raise ValueError(f"{what} needs two or more subjects, but {self.dataset.code} has one.")


def plain_data(value: Any) -> Any:
    """Describe settings in JSON's terms, so that different settings never look the same."""
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain_data(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    try:
        digest = joblib.hash(value)
    except Exception:  # a lambda, say: nothing can show that it is the same next time
        digest = uuid.uuid4().hex
    return {"type": type(value).__name__, "hash": digest}
