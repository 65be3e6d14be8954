"""What every evaluation and study is: settings, and a job for each subject."""

import json
import uuid
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from typing import Any, ClassVar

import joblib
import numpy as np

from ... import __version__
from ..._core.options import check_count
from ..._core.tables import Tables
from ..._core.trials import Trials
from ..._host.discovery import BUILT_IN, plugins
from ...datasets import InputSummary, open_dataset
from ...datasets._loading import UNFILTERED, SubjectLoader
from .result import StudyResult
from .sources import Source, SubjectCache

PACKAGES = ("mne", "moabb", "numpy", "piqp", "pyriemann", "scikit-learn", "scipy")


class Study:
    """A data set, and what to do with each subject.

    ``bands`` has an entry for each way in which the recordings are filtered. A study that trains
    on the other subjects sets ``cross_subject``, and says in ``make_source`` what it keeps of each.
    """

    kind: ClassVar[str]
    cross_subject = False
    takes_one_class = False
    training_time = 0  # that of `train`, as a number of passes through the subjects
    cache: SubjectCache

    def __init__(
        self, dataset: Any, paradigm: Any, subjects: Any, seed: int, **options: Any
    ) -> None:
        check_count("random_state", seed, 0)
        by_name = paradigm is None or isinstance(paradigm, str)
        self.dataset = open_dataset(
            dataset, paradigm=paradigm if by_name else None, subjects=subjects
        )
        self.loader = SubjectLoader(self.dataset, None if by_name else paradigm)
        self.classes, self.task, self.seed = self.loader.classes, self.loader.task, seed
        if by_name and self.task is None:
            raise ValueError(
                f"{self.dataset.code} is a {self.dataset.paradigm} data set, an unknown kind of "
                "task. Pass a MOABB paradigm object for it."
            )
        if not by_name and not paradigm.is_valid(self.dataset):
            raise ValueError(f"{self.dataset.code} does not fit {type(paradigm).__name__}.")
        # A paradigm object has its own band. Otherwise the models get the task's wide band.
        self.bands: list[Any] = [[self.task.band] if by_name and self.task else None]
        self.options = options if by_name else {**options, "processing": vars(paradigm)}

    def describe(self) -> StudyResult:
        """Return a result without tables: the settings, the versions and the input."""
        settings = {
            "dataset": self.dataset.code,
            "simulated": bool(getattr(self.dataset, "simulated", False)),
            "paradigm": self.dataset.paradigm,
            "events": self.classes,
            "interval": [float(edge) for edge in self.dataset.interval],
            **({"window": window} if (window := self.loader.window) else {}),
            "subjects": [str(subject) for subject in self.dataset.subject_list],
            "seed": self.seed,
            **self.options,
        }
        versions = {
            "packages": {BUILT_IN: __version__, **{name: version(name) for name in PACKAGES}},
            "plugins": {p.distribution: p.version for p in plugins()[1:] if not p.error},
        }
        settings = json.loads(json.dumps(plain_data(settings)))
        return StudyResult(self.kind, settings, versions, input=dict(self.input))

    @cached_property
    def input(self) -> InputSummary:
        """What is read from a person's own recordings, and what is left out."""
        return self.loader.summary()

    def bands_index(self, bands: Any = UNFILTERED) -> int:
        """Return the place of a list of bands in ``bands``, to which it is added if it is new."""
        if bands not in self.bands:
            self.bands.append(bands)
        return self.bands.index(bands)

    def load(self, subject: Any) -> list[Trials]:
        """Load a subject's trials, once for each entry of ``bands``."""
        like = self.cache.common if self.cross_subject else None
        return self.loader.load(subject, self.bands, like, self.takes_one_class)

    def make_source(self, subject: Any, loaded: list[Trials]) -> Source:
        """Return what the other subjects' jobs need of this one."""
        raise NotImplementedError

    def train(self, subjects: list[Any], spread: Any) -> None:
        """Fit whatever several of these subjects' jobs share. ``spread`` runs jobs in parallel."""

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Return one subject's tables, which include ``"results"``."""
        raise NotImplementedError

    def finish(self, tables: Tables) -> Tables:
        """Add whatever needs all subjects' tables."""
        return tables

    def conclude(self, tables: Tables) -> Tables:
        """Add whatever is too slow to be added after every subject."""
        return tables

    def columns(self, subject: Any, session: str, trials: Trials) -> dict[str, Any]:
        """Return those of MOABB's columns that describe the data."""
        return {
            "samples": len(trials),
            "n_classes": len(np.unique(trials.y)),
            "subject": str(subject),
            "session": session,
            "channels": len(trials.channels),
            "n_sessions": self.dataset.n_sessions,
            "dataset": self.dataset.code,
        }

    def train_on_other_subjects(self, what: str) -> None:
        """Set ``cross_subject``, or refuse a data set of one subject."""
        if len(self.dataset.subject_list) < 2:
            raise ValueError(f"{what} needs two or more subjects, but {self.dataset.code} has one.")
        self.cross_subject = True


def is_evoked(dataset: Any) -> bool:
    """Tell whether a data set's trials are brief responses to their events."""
    task = SubjectLoader(dataset).task
    return task is not None and task.response is not None


def has_windows(dataset: Any) -> bool:
    """Tell whether a data set's trials are windows of longer stretches."""
    return SubjectLoader(dataset).window is not None


def has_one_class_each(dataset: Any, load: bool) -> bool:
    """Tell whether every subject has a single class. Finding out may ``load`` a MOABB subject."""
    loader, found = SubjectLoader(dataset), False
    for subject in dataset.subject_list if load or loader.is_own else []:
        try:
            labels = loader.describe(subject)[1]
        except ConnectionError:
            raise
        except Exception:  # it fails again in its own job, and is reported there
            continue
        if not (found := len(set(labels)) == 1):
            break
    return found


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
