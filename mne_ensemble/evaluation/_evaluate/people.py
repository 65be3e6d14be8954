"""An evaluation on people whom the model has never seen, in a few folds of whole people.

Each fold's models are fitted once, on a sample of the other people's trials. Then each person is
loaded and scored in a job of their own, so that no job holds everyone's whole recordings.
"""

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from moabb.evaluations import CrossSubjectMode

from ..._core.estimator import with_rate
from ..._core.eyes import EyeRegression
from ..._core.failures import announce_failures
from ..._core.progress import counted, steps
from ..._core.sampling import sample_evenly, trials_per_person
from ..._core.scores import safe_log
from ..._core.tables import Tables, pooled_answers
from ..._core.trials import Trials, concatenate
from ..._core.types import Array
from ..._core.warnings import MemberWarning, silenced
from ...decoding import EnsembleClassifier, TransferEnsemble
from .._audit.audit import EVERYONE
from .._audit.checks import EYES_REMOVED
from .._audit.people import audit_people
from .._audit.probes import Outcome
from .._audit.sessions import COLUMNS
from .._cross_validate import ENSEMBLES, FoldResult, fit_model, predict_sessions
from .._folds import FoldPlan, check_folds, equal_weights, plan_people
from .._pipelines import make_pipelines
from .._run.sources import Source
from .additions import score_additions
from .protocols import Entry, Evaluation, cleaned, encoded
from .scoring import describe_ensemble, empty_notes, prediction_table, score_batch

SLOWER = 20  # an ensemble's fit than a baseline's, for the estimate of the time left
DESCRIBED = 5 * 10**5  # values of a person's trials, from which the members are described


@dataclass(frozen=True)
class FoldModel:
    """A pipeline fitted without some people."""

    model: Any
    eyes: EyeRegression | None
    train: Array
    fit_time: float


class PeopleEvaluation(Evaluation):
    """Patients against controls, sleep stages and other lasting states, without alignment."""

    training_time = 2
    plan: FoldPlan

    def __init__(
        self,
        dataset: Any,
        pipelines: dict[str, Any] | None,
        *,
        cs_mode: Any = None,
        adapt: bool | None = None,
        folds: Any = "auto",
        n_folds: int | None = None,
        **options: Any,
    ) -> None:
        if CrossSubjectMode(cs_mode or CrossSubjectMode.TRAIN) is not CrossSubjectMode.TRAIN:
            raise ValueError("With one class a subject, any cs_mode would give its class away.")
        way, self.n_folds = check_folds(folds, n_folds)
        if way != "auto":
            raise ValueError("Whole people are held out here, so folds= can only be a number.")
        pipelines = make_pipelines() if pipelines is None else pipelines
        if adapt or any(getattr(model, "adapt", None) for model in pipelines.values()):
            raise ValueError(
                "Where people are held out, adapting to each would remove what tells their classes "
                "apart. Leave adapt=True out."
            )
        unaligned = {name: _unaligned(model) for name, model in pipelines.items()}
        super().__init__(dataset, "cross-subject", unaligned, **options)
        self.options["folds"] = "people", self.n_folds
        self.fitted: dict[Any, Any] = {}  # for each subject its fold's models by name, or an error

    @property
    def one_class_each(self) -> bool:
        """Whether every subject has a single class, as patients and controls do."""
        return all(len(set(y)) == 1 for y in self.cache.labels.values())

    def make_source(self, subject: Any, loaded: list[Trials]) -> Source:
        """Keep a sample of the subject's trials, in single precision."""
        most = trials_per_person(len(self.cache.labels), loaded[0].X[0].size)
        parts = (trials.take(sample_evenly(trials.y, most)) for trials in loaded)
        trials = [replace(part, X=part.X.astype(np.float32)) for part in parts]
        return Source(trials=dict(enumerate(trials)), facts=self.loader.facts(subject))

    def train(self, subjects: list[Any], spread: Any) -> None:
        """Fit the models of the folds that test these subjects."""
        everyone = np.array(list(self.cache.sources), dtype=object)
        if not len(everyone):
            return
        trials = self._sample(everyone, 0, samples=False)
        plan, people = plan_people(trials, self.n_folds), trials.index("subject")
        tested = [everyone[np.unique(people[test])].tolist() for _, test in plan.folds]
        self.plan = replace(plan, note=plan.note + self._sampling_note(people))
        jobs = [
            (number, [subject for subject in everyone if subject not in own])
            for number, own in enumerate(tested)
            if set(own) & set(subjects)
        ]
        outcomes = dict(spread(self._fit_fold, jobs))
        self.fitted = {subject: outcomes[k] for k in outcomes for subject in tested[k]}

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Score one person with the models that have not seen them."""
        if self.one_class_each:
            self.cache.other_labels(subject)
        if isinstance(fitted := self.fitted[subject], Exception):
            raise fitted
        parts = [self._test(name, fitted[name], subject, loaded) for name in counted(list(fitted))]
        tables = {key: pd.concat([p[key] for p in parts], ignore_index=True) for key in parts[0]}
        if self.one_class_each:
            tables["people"] = pooled_answers(tables["predictions"], ["subject", "pipeline"])
        tables["predictions"] = tables["predictions"].round(6)
        return {**tables, "folds": pd.DataFrame([self.plan.row(subject, EVERYONE)])}

    def conclude(self, tables: Tables) -> Tables:
        """Audit the first pipeline, on all people together."""
        if not self.audit:
            return tables
        (name, entry), classes = next(iter(self.entries.items())), self.cache.classes
        own = tables["predictions"][tables["predictions"]["pipeline"] == name]
        logits = safe_log(own[[f"p_{label}" for label in classes]].to_numpy())
        overall = Outcome(
            logits, classes.searchsorted(own["label"]), pd.factorize(own["subject"])[0]
        )
        facts = pd.concat([s.facts for s in self.cache.sources.values()], ignore_index=True)
        without = self.without or getattr(entry.pipeline, "without", None)
        given = {"eyes": EYES_REMOVED} if without else {}
        trials = self._sample(list(self.cache.sources), 0)
        findings = audit_people(trials, entry.band, overall, facts, **given).reset_index()
        return {**tables, "audit": findings.assign(subject=EVERYONE, session=EVERYONE)[COLUMNS]}

    def _sample(self, subjects: Any, bands: int, samples: bool = True) -> Trials:
        parts = [self.cache.sources[subject].trials[bands] for subject in subjects]
        return concatenate(
            parts if samples else [replace(p, X=p.X[:, :0], eog=None) for p in parts]
        )

    def _sampling_note(self, people: Array) -> str:
        n_all = sum(len(self.cache.labels[subject]) for subject in self.cache.sources)
        if len(people) == n_all:
            return ""
        most = np.bincount(people).max()
        return f" Training takes at most {most} trials of each, and all trials are tested."

    def _fit_fold(self, number: int, subjects: list[Any]) -> dict[str, FoldModel]:
        fitted = {}
        sizes = [SLOWER if isinstance(e.pipeline, ENSEMBLES) else 1 for e in self.entries.values()]
        with steps(sum(sizes), 0) as advance:
            for (name, entry), size in zip(self.entries.items(), sizes, strict=True):
                advance(size)
                fitted[name] = self._fit(entry, self._sample(subjects, entry.bands))
        return fitted

    def _fit(self, entry: Entry, trials: Trials) -> FoldModel:
        if not isinstance(entry.pipeline, EnsembleClassifier):  # which converts a few at a time
            trials = replace(trials, X=trials.X.astype(float))
        start, classes, eyes = perf_counter(), self.cache.classes, None
        trials, people = encoded(entry.prepare(trials), classes), trials.index("subject")
        if self.without and not getattr(entry.pipeline, "without", None):
            eyes = EyeRegression.learn(trials.with_eog())
        model, weights = with_rate(entry.pipeline, trials.sfreq, trials.tmin), equal_weights(people)
        with silenced(MemberWarning):  # `_test` records who failed
            model = fit_model(model, cleaned(trials, eyes), people, classes, weights=weights)
        return FoldModel(model, eyes, np.arange(len(trials)), perf_counter() - start)

    def _test(self, name: str, fold: FoldModel, subject: Any, bands: list[Trials]) -> Tables:
        entry, classes = self.entries[name], self.cache.classes
        trials = cleaned(encoded(entry.prepare(bands[entry.bands]), classes), fold.eyes)
        everything, labels = np.arange(len(trials)), np.arange(len(classes))
        predict = partial(
            predict_sessions,
            trials=trials,
            test=everything,
            labels=labels,
            classes=classes,
            quick=True,
        )
        batches = predict(fold.model)
        result = FoldResult(fold.model, fold.train, batches, fold.fit_time)
        names = ["subject" if self.one_class_each else "balanced_accuracy", "accuracy"]
        scorers = {name: name for name in names}
        rows = [score_batch(result, b, trials, classes, scorers) for b in batches]
        notes, plan = empty_notes(), FoldPlan([], groups=0 * everything)
        if isinstance(fold.model, ENSEMBLES):
            few = trials.take(sample_evenly(trials.y, max(20, DESCRIBED // trials.X[0].size)))
            own = predict_sessions(fold.model, few, np.arange(len(few)), labels, classes)
            describe_ensemble(replace(result, batches=own), few, notes)
            score_additions(result, trials, plan, classes, scorers, predict, notes)
            failures = fold.model.member_report()["failure"]  # of a fit in another job
            announce_failures(failures[failures != ""].to_dict())
        table = prediction_table(trials, plan, classes, batches)
        return self._tables(name, subject, trials, rows, table, notes)


def _unaligned(model: Any) -> Any:
    """Return the plain ensemble with a ``TransferEnsemble``'s settings."""
    if type(model) is not TransferEnsemble:
        return model
    shared = EnsembleClassifier().get_params().keys() & model.get_params(False).keys() - {"adapt"}
    return EnsembleClassifier(**{key: getattr(model, key) for key in shared})
