"""Score pipelines with MOABB's own evaluations, one subject at a time."""

import tempfile
import warnings
from collections.abc import Iterator
from copy import copy
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.evaluations import (
    CrossSessionEvaluation,
    CrossSubjectEvaluation,
    CrossSubjectMode,
    WithinSessionEvaluation,
)
from sklearn.model_selection import LeaveOneGroupOut

from ..._core.estimator import with_rate
from ..._core.options import check_choice, check_edges
from ..._core.types import Interval
from ...decoding import EnsembleClassifier, TransferEnsemble
from .._metrics import calibration_error
from .._pipelines import filters_by_itself, make_pipelines
from .._run.loading import Recording
from .._run.runner import run_study
from .._run.study import Study
from .._tables import Tables, fold_means, pairwise_disagreement, weight_shares

EVALUATIONS = {
    "within-session": WithinSessionEvaluation,
    "cross-session": CrossSessionEvaluation,
    "cross-subject": CrossSubjectEvaluation,
}


def evaluate(
    dataset: Any,
    evaluation: str = "within-session",
    *,
    pipelines: dict[str, Any] | None = None,
    baselines: bool = True,
    paradigm: Any = None,
    subjects: Any = None,
    cs_mode: Any = None,
    band: Any = None,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
) -> pd.DataFrame:
    """Score the ensemble beside the paradigm's stock pipelines, with one of MOABB's evaluations.

    The ensemble gets the whole spectrum, and the stock pipelines their usual band. MOABB's cache
    and MNE's configuration are left alone. A subject that fails is left out with a warning.

    Parameters
    ----------
    dataset : MOABB data set, str or path
        Anything that :func:`~mne_ensemble.datasets.open_dataset` takes.
    evaluation : {"within-session", "cross-session", "cross-subject"}, default="within-session"
        Five shuffled folds of each session, each session from the subject's others, or each
        subject from the other subjects.
    pipelines : dict, default=None
        Estimators by name, as from :func:`make_pipelines`. They get arrays in microvolts, and any
        ``sfreq`` or ensemble's ``tmin`` that is ``None`` is filled in. By default the default
        ensemble, which is a :class:`TransferEnsemble` across subjects.
    baselines : bool, default=True
        Whether to add the stock pipelines.
    paradigm : str or MOABB paradigm, default=None
        By default the data set's. A paradigm object is used as it is, with its own band.
    subjects : list, default=None
        By default all.
    cs_mode : moabb.evaluations.CrossSubjectMode or str, default=None
        What a cross-subject evaluation reveals of the target.
    band : (low, high), default=None
        The band in Hz for all of ``pipelines``. Either edge may be ``None``. By default an
        ensemble whose members filter by themselves gets no filter, and any other 1 to 45 Hz.
    out : path, default=None
        A folder in which each subject is saved as it finishes. The same call resumes from it.
    overwrite : bool, default=False
        Whether to replace another run in that folder.
    n_jobs : int, default=None
        Subjects at a time, on joblib's current backend.
    random_state : int, default=42
        Seeds the folds.

    Returns
    -------
    results : DataFrame
        MOABB's table, with a row for each subject, session and pipeline. ``score`` is the ROC AUC
        for two classes and otherwise the accuracy. ``score_balanced_accuracy`` is added, and for
        ensembles the subject's ``calibration_error``.
    """
    study = Evaluation(
        dataset, evaluation, pipelines, baselines, paradigm, subjects, cs_mode, random_state, band
    )
    return run_study(study, out, overwrite, n_jobs).results


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    transfer = options.evaluation == "cross-subject"
    combiners, members = options.combiners or "default", options.members or "default"
    pipelines = make_pipelines(None, combiners, members, transfer=transfer)
    return Evaluation(dataset, options.evaluation, pipelines, seed=options.seed, band=options.band)


class Evaluation(Study):
    """One of MOABB's evaluations, as a job for each subject."""

    kind = "evaluate"

    def __init__(
        self,
        dataset: Any,
        evaluation: str,
        pipelines: dict[str, Any] | None,
        baselines: bool = True,
        paradigm: Any = None,
        subjects: Any = None,
        cs_mode: Any = None,
        seed: int = 42,
        band: Any = None,
    ) -> None:
        check_choice("evaluation", evaluation, EVALUATIONS)
        self.evaluation, self.needs_everyone = evaluation, evaluation == "cross-subject"
        if cs_mode is not None and not self.needs_everyone:
            raise ValueError("cs_mode is for evaluation='cross-subject'.")
        self.mode = CrossSubjectMode(cs_mode or CrossSubjectMode.TRAIN)
        band = _check_band(band)
        if pipelines is None:
            pipelines = make_pipelines(transfer=self.needs_everyone)
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            evaluation=evaluation,
            cs_mode=self.mode.value if self.needs_everyone else None,
            baselines=baselines,
            band=band,
            pipelines={
                name: {"type": type(p).__name__, **p.get_params(deep=False)}
                for name, p in pipelines.items()
            },
        )
        if self.needs_everyone:
            self.require_subjects("A cross-subject evaluation")
        if evaluation == "cross-session" and self.dataset.n_sessions < 2:
            raise ValueError(
                f"A cross-session evaluation needs two sessions, but {self.dataset.code} has one."
            )
        usual, self.bands = self.bands[0], []
        self.groups: list[dict[str, Any]] = []
        for name, pipeline in pipelines.items():
            unfiltered = usual is not None and filters_by_itself(pipeline)
            self._add(name, pipeline, [band] if band else [(None, None)] if unfiltered else usual)
        if baselines and not self.task:
            warnings.warn(
                f"No stock pipelines are known for {self.dataset.paradigm} data. Pass rivals of "
                "your own in pipelines.",
                stacklevel=3,
            )
        elif baselines and self.task:
            stock = self.task.specialists(self.classes)
            for name in [name for name in stock.pipelines if name not in pipelines]:
                self._add(name, stock.pipelines[name], stock.bands)
        if not self.groups:
            raise ValueError("There is nothing to evaluate: give pipelines, or keep the baselines.")

    def _add(self, name: str, pipeline: Any, bands: Any) -> None:
        """Put a pipeline with those that take the same bands, so that these are loaded once."""
        if bands not in self.bands:
            self.bands.append(bands)
            self.groups.append({})
        self.groups[self.bands.index(bands)][name] = pipeline

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Score every pipeline on one subject."""
        if self.evaluation == "cross-session" and recordings[0].metadata["session"].nunique() < 2:
            raise ValueError("A cross-session evaluation needs two sessions, but it has one.")
        own = recordings[0].metadata["subject"].to_numpy() == subject
        if self.needs_everyone and (new := set(recordings[0].y[own]) - set(recordings[0].y[~own])):
            raise ValueError(
                f"No other subject has its classes {sorted(map(str, new))}. See --events."
            )
        results, members, diversity = [], [], []
        for pipelines, recording in zip(self.groups, recordings, strict=True):
            for name, pipeline in pipelines.items():
                witness = _Witness()
                rows = self._score(subject, recording, name, pipeline, witness)
                results.append(rows.assign(**witness.calibration()))
                members.append(fold_means(witness.members, subject=str(subject), pipeline=name))
                diversity.append(fold_means(witness.diversity, subject=str(subject), pipeline=name))
        tables = {"results": results, "members": members, "diversity": diversity}
        return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}

    def _score(
        self, subject: Any, recording: Recording, name: str, pipeline: Any, witness: "_Witness"
    ) -> pd.DataFrame:
        dataset, paradigm = copy(self.dataset), copy(self.paradigm)
        dataset.subject_list = recording.metadata["subject"].unique().tolist()
        # The trials have been through this paradigm already, and were fingerprinted since.
        paradigm.get_data = lambda *_, **__: (recording.X, recording.y, recording.metadata)
        if self.mode is not CrossSubjectMode.TRAIN_TRIALWISE:  # that mode takes one stock metric
            paradigm.scorer = {**_named(self.paradigm.scoring), "witness": witness}
        options = {}
        if self.needs_everyone:
            options = {
                "cs_mode": self.mode,
                "cv_class": _LeaveOut,
                "cv_kwargs": {"target": subject},
            }
        # A cache of its own for each call: MOABB's key misses many settings, and merges names.
        with (
            tempfile.TemporaryDirectory() as cache,
            mne.use_log_level("warning"),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", module="moabb.analysis.results")  # about that cache
            rows = EVALUATIONS[self.evaluation](
                paradigm, [dataset], random_state=self.seed, hdf5_path=cache, **options
            ).process({name: with_rate(pipeline, recording.sfreq, recording.tmin)})
        rows = rows.drop(columns="score_witness", errors="ignore")
        return rows.sort_values("session", key=lambda s: s.str.extract(r"(\d+)")[0].astype(int))


class _LeaveOut(LeaveOneGroupOut):
    """The one fold of leave-one-subject-out in which a given subject is the target."""

    def __init__(self, target: Any) -> None:
        self.target = target

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Any]:
        is_target = np.asarray(groups) == self.target
        yield np.flatnonzero(~is_target), np.flatnonzero(is_target)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return 1


class _Witness:
    """A scorer that takes notes on each fold's ensemble, since MOABB keeps no fitted model."""

    def __init__(self) -> None:
        self.members: list[pd.DataFrame] = []
        self.diversity: list[pd.DataFrame] = []
        self._outcomes: list[Any] = []

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        if isinstance(estimator, EnsembleClassifier | TransferEnsemble):
            scores = estimator.member_scores(X)
            self.members.append(weight_shares(estimator))
            self.diversity.append(pairwise_disagreement(estimator.member_names_, scores, y))
            self._outcomes.append((y, estimator.combine_scores(scores)))
        return 0.0

    def calibration(self) -> dict[str, float]:
        """Return the calibration error over all folds, as a column."""
        if len({probabilities.shape[1] for _, probabilities in self._outcomes}) != 1:
            return {}
        y, probabilities = map(np.concatenate, zip(*self._outcomes, strict=True))
        classes = range(probabilities.shape[1])
        return {"calibration_error": calibration_error(y, probabilities, classes)}


def _named(scoring: Any) -> dict[str, Any]:
    """Return the paradigm's scorers by name, its main one first, and balanced accuracy."""
    if not isinstance(scoring, dict):
        scorers = scoring if isinstance(scoring, list) else [scoring]
        scoring = {scorer if isinstance(scorer, str) else "custom": scorer for scorer in scorers}
    return {**scoring, "balanced_accuracy": "balanced_accuracy"}


def _check_band(band: Any) -> Interval | None:
    checked = check_edges("band", band)
    if checked is None:
        return None
    return checked[0] or None, None if checked[1] == np.inf else checked[1]
