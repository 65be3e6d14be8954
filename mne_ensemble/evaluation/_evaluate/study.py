"""One of MOABB's evaluations, as a job for each subject."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from moabb.evaluations import (
    CrossSessionEvaluation,
    CrossSubjectEvaluation,
    CrossSubjectMode,
    WithinSessionEvaluation,
)
from sklearn.utils.validation import has_fit_parameter

from ..._core.estimator import with_rate
from ..._core.options import check_choice, check_edges
from ..._core.progress import steps
from ..._core.types import Interval
from ..._core.warnings import warn
from ...datasets._stock import is_stock
from ...decoding import EnsembleClassifier, TransferEnsemble
from .._pipelines import filters_by_itself, make_pipelines
from .._run.commons import Commons
from .._run.loading import Recording
from .._run.study import Study
from .._sharers import EnsembleSharer, RivalSharer, Sketcher
from .._tables import Tables
from .design import check_folds
from .harness import (
    FromShares,
    Grouped,
    LeaveOut,
    SessionFolds,
    Sources,
    TrialFinder,
    run_moabb,
    with_stand_ins,
)
from .review import Review, concerns
from .witness import Witness

EVALUATIONS = {
    "within-session": WithinSessionEvaluation,
    "cross-session": CrossSessionEvaluation,
    "cross-subject": CrossSubjectEvaluation,
}
UNFILTERED = [(None, None)]
SKETCHES = ""  # the name, among the pipelines', of what the audit needs of other subjects


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    transfer = options.evaluation == "cross-subject"
    combiners, members = options.combiners or "default", options.members or "default"
    return Evaluation(
        dataset,
        options.evaluation,
        make_pipelines(None, combiners, members, transfer=transfer),
        not options.no_baselines,
        seed=options.seed,
        band=options.band,
        folds=int(options.folds) if options.folds.isdecimal() else options.folds,
        n_folds=options.n_folds,
        audit=not options.no_audit,
    )


class Evaluation(Study):
    """Pipelines and specialists, each with the bands that it takes, and how they are scored."""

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
        *,
        band: Any = None,
        folds: Any = "auto",
        n_folds: int | None = None,
        audit: bool = True,
    ) -> None:
        check_choice("evaluation", evaluation, EVALUATIONS)
        self.evaluation, self.audit = evaluation, audit
        across = self.takes_one_class = evaluation == "cross-subject"
        if cs_mode is not None and not across:
            raise ValueError("cs_mode is for evaluation='cross-subject'.")
        self.mode = CrossSubjectMode(cs_mode or CrossSubjectMode.TRAIN)
        self.folds = check_folds(folds, n_folds)
        if self.folds != ("auto", None) and evaluation != "within-session":
            raise ValueError(f"folds are for within a session, not for a {evaluation} evaluation.")
        band = check_band(band)
        if pipelines is None:
            pipelines = make_pipelines(transfer=across)
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            evaluation=evaluation,
            cs_mode=self.mode.value if across else None,
            baselines=baselines,
            band=band,
            folds=self.folds,
            audit=audit,
            pipelines={
                name: {"type": type(p).__name__, **p.get_params(deep=False)}
                for name, p in pipelines.items()
            },
        )
        if across:
            self.require_subjects("A cross-subject evaluation")
        if evaluation == "cross-session" and self.dataset.n_sessions < 2:
            raise ValueError(
                f"A cross-session evaluation needs two sessions, but {self.dataset.code} has one."
            )
        self._enter(pipelines, band, baselines)
        if across:
            methods = {name: (self._sharer(name, p), k) for name, (p, k) in self.entries.items()}
            self.commons = Commons({**methods, SKETCHES: (Sketcher(), 0)} if audit else methods)

    def _enter(self, pipelines: dict[str, Any], band: Interval | None, baselines: bool) -> None:
        """List the pipelines, each with the index of its bands, which are loaded only once."""
        usual = self.bands[0]

        def bands_of(pipeline: Any) -> Any:
            unfiltered = usual is not None and filters_by_itself(pipeline)
            return [band] if band else UNFILTERED if unfiltered else usual

        entries = {name: (pipeline, bands_of(pipeline)) for name, pipeline in pipelines.items()}
        if baselines and not self.task:
            warn(
                f"No stock pipelines are known for {self.dataset.paradigm} data. Pass rivals of "
                "your own in pipelines."
            )
        for group in self.task.specialists(self.classes) if baselines and self.task else []:
            for name, pipeline in group.pipelines.items():
                entries.setdefault(name, (pipeline, list(group.bands)))
        if not entries:
            raise ValueError("There is nothing to evaluate: give pipelines, or keep the baselines.")
        self.bands = []
        for _, bands in entries.values():
            self.bands += [] if bands in self.bands else [bands]
        self.entries = {name: (p, self.bands.index(bands)) for name, (p, bands) in entries.items()}
        self.rivals = [name for name in entries if name not in pipelines]
        self.aligns = any(isinstance(p, TransferEnsemble) and p.align for p in pipelines.values())

    def _sharer(self, name: str, pipeline: Any) -> Any:
        """Return what makes a subject's share of a pipeline, if it has any."""
        if isinstance(pipeline, TransferEnsemble):
            return EnsembleSharer(pipeline, len(self.dataset.subject_list) - 1, len(self.classes))
        # MOABB's SSVEP classifiers take Epochs, and those among the specialists learn nothing.
        learns = not type(pipeline).__module__.startswith("moabb.")
        return RivalSharer(pipeline) if name in self.rivals and self.aligns and learns else None

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Choose the folds, score every pipeline on one subject, and audit the first."""
        own = recordings[0].of(subject)
        by_subject = self._check_subject(subject, own)
        review = Review(own, subject, self.evaluation == "within-session")
        options: dict[str, Any] = {"random_state": self.seed}
        groups, n_tests = None, len(review.sessions)
        if review.within:
            plans, groups = review.plan(*self.folds, self.seed, own=not is_stock(self.dataset))
            options.update(cv_class=SessionFolds, cv_kwargs={"plans": plans}, groups="session")
            n_tests = sum(map(len, plans.values()))
        elif self.commons:
            options.update(cs_mode=self.mode, cv_class=LeaveOut, cv_kwargs={"target": subject})
            groups = pd.factorize(recordings[0].metadata["subject"])[0] if by_subject else None

        with steps(n_tests * len(self.entries)) as advance:
            done = [
                self._score(name, subject, recordings, groups, by_subject, options, advance)
                for name in self.entries
            ]
        parts, witness = [tables for tables, _ in done], done[0][1]
        tables = {
            key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]
        }
        tables["folds"] = review.folds_table()
        if self.audit and not by_subject:
            tested, probabilities = witness.outcome()
            tested = np.flatnonzero(witness.recording.metadata["subject"] == subject).searchsorted(
                tested
            )
            others = self.commons.shares(SKETCHES, subject).values() if self.commons else ()
            tables["audit"] = review.audit(tested, probabilities, witness.classes, others)
        return tables

    def _score(
        self,
        name: str,
        subject: Any,
        recordings: list[Recording],
        groups: Any,
        by_subject: bool,
        options: dict[str, Any],
        advance: Any,
    ) -> tuple[Tables, Witness]:
        """Run MOABB's evaluation of one pipeline."""
        pipeline, band = self.entries[name]
        recording = recordings[band].from_event() if name in self.rivals else recordings[band]
        columns = {}
        if self.commons and (shares := self.commons.shares(name, subject)):
            y = self.commons.labels.query("subject != @subject")["y"].to_numpy(dtype=str)
            target, classes, columns = recording.of(subject), np.unique(y), {"samples": len(y)}
            sharer = self.commons.methods[name][0]
            model = FromShares(Sources(sharer, list(shares.values()), target, classes))
            recording = with_stand_ins(target, next(iter(shares)), classes)
            finder = TrialFinder(recording)
        else:
            finder = TrialFinder(recording, groups)
            model = self._model(pipeline, recording, finder, by_subject)
        witness = Witness(recording, finder, np.unique(recording.y), advance)
        rows = run_moabb(
            EVALUATIONS[self.evaluation],
            self.dataset,
            self.paradigm,
            recording,
            {name: model},
            self._scorers(witness, by_subject),
            **options,
        )
        rows = rows.drop(columns="score_witness", errors="ignore")
        rows = rows.assign(**{key: rows[key].dtype.type(value) for key, value in columns.items()})
        notes = witness.tables(groups, subject=str(subject), pipeline=name)
        return {"results": rows.assign(**witness.calibration()), **notes}, witness

    def concerns(self, tables: Tables) -> list[str]:
        """Return what the folds had to keep together, and what the audit flagged."""
        return concerns(tables)

    def _check_subject(self, subject: Any, recording: Recording) -> bool:
        """Refuse a subject that cannot be scored. Tell whether each subject has only one class."""
        if self.evaluation == "cross-session" and recording.metadata["session"].nunique() < 2:
            raise ValueError("A cross-session evaluation needs two sessions, but it has one.")
        if not self.commons:
            return False
        subjects, y = (self.commons.labels[column].to_numpy() for column in ("subject", "y"))
        own = subjects == subject
        by_subject = pd.Series(y).groupby(subjects).nunique().max() == 1
        if new := sorted(map(str, set(y[own]) - set(y[~own]))):
            cure = "It takes two subjects of each class." if by_subject else "See --events."
            raise ValueError(f"No other subject has its classes {new}. {cure}")
        if not by_subject and len(set(y[own])) == 1:
            raise ValueError(f"It has only the class {str(y[own][0])!r}, unlike other subjects.")
        if by_subject and self.mode is not CrossSubjectMode.TRAIN:
            raise ValueError("With one class a subject, any cs_mode would give its class away.")
        return bool(by_subject)

    def _model(
        self, pipeline: Any, recording: Recording, finder: TrialFinder, by_subject: bool
    ) -> Any:
        """Fit a pipeline out for this recording."""
        if by_subject and type(pipeline) is TransferEnsemble:
            # Alignment would remove the very difference, and no subject alone can train a voter.
            shared = EnsembleClassifier().get_params().keys() & pipeline.get_params(False).keys()
            pipeline = EnsembleClassifier(**{key: getattr(pipeline, key) for key in shared})
        model = with_rate(pipeline, recording.sfreq, recording.tmin)
        if finder.groups is not None and has_fit_parameter(model, "groups"):
            return Grouped(model, finder)
        return model

    def _scorers(self, witness: Witness, by_subject: bool) -> Any:
        """Return the paradigm's scorers by name, its main one first, and ours."""
        if by_subject:
            return {"subject": witness, "accuracy": "accuracy"}
        paradigm = copy(self.paradigm)
        paradigm.prepare_process(self.dataset)
        paradigm.used_events(self.dataset)  # only now does it know how many classes it has
        scoring = paradigm.scoring
        if self.mode is CrossSubjectMode.TRAIN_TRIALWISE:  # that mode takes one stock metric
            return scoring
        if not isinstance(scoring, dict):
            scorers = scoring if isinstance(scoring, list) else [scoring]
            scoring = {one if isinstance(one, str) else "custom": one for one in scorers}
        return {**scoring, "balanced_accuracy": "balanced_accuracy", "witness": witness}


def check_band(band: Any) -> Interval | None:
    """Return a band in which 0 and infinity stand for no edge."""
    checked = check_edges("band", band)
    if checked is None:
        return None
    return checked[0] or None, None if checked[1] == np.inf else checked[1]
