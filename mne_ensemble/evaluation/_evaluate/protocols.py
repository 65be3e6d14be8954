"""An evaluation within sessions, across sessions or across subjects, as a job for each subject."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from moabb.evaluations import CrossSubjectMode
from sklearn.base import clone

from ..._core.estimator import with_rate
from ..._core.eyes import EyeRegression, check_without, near_eyes
from ..._core.options import check_band, check_choice
from ..._core.overlap import sketch
from ..._core.progress import counted
from ..._core.tables import Tables
from ..._core.trials import SHORTEST, Trials, concatenate, decoded_from, has_baseline
from ..._core.types import Array, Interval
from ..._core.warnings import warn
from ...decoding import EnsembleClassifier, TransferEnsemble
from .._audit.sessions import audit_sessions
from .._cross_validate import (
    ENSEMBLES,
    Sources,
    as_input,
    cross_validate,
    is_moabb_classifier,
    predict_sessions,
)
from .._dependence import Dependence
from .._folds import FoldPlan, check_folds, plan_calibration, plan_folds, plan_sessions
from .._metrics import calibration_error
from .._pipelines import default_band, make_pipelines
from .._run.sources import Source
from .._run.study import Study
from .._tables import fold_means
from . import ADAPTING, ALIGNED, PROTOCOLS
from .additions import score_additions
from .aligned import AlignedBaseline
from .scoring import (
    choose_scorers,
    describe_ensemble,
    empty_notes,
    is_metric,
    prediction_table,
    score_batch,
)

# These fit each source once for all targets. A subclass may need the signals.
BY_SOURCE = (TransferEnsemble, AlignedBaseline)


@dataclass(frozen=True)
class Entry:
    """A pipeline, and what is done to the trials before it gets them."""

    pipeline: Any
    bands: int  # the index, in the study's `bands`, of the recordings' filter
    band: Interval | None = None  # the filter within each trial
    crop: bool = False  # whether it gets only the time after the event

    def prepare(self, trials: Trials) -> Trials:
        """Crop or filter the trials."""
        return trials.without_baseline() if self.crop else trials.filtered(self.band)


class Evaluation(Study):
    """Pipelines and baselines, each with the filter that it takes, and how they are scored."""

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
        without: str | None = None,
        adapt: bool | None = False,
        folds: Any = "auto",
        n_folds: int | None = None,
        audit: bool = True,
    ) -> None:
        check_choice("evaluation", evaluation, PROTOCOLS)
        self.evaluation, self.audit = evaluation, audit
        across = self.takes_one_class = evaluation == "cross-subject"
        if cs_mode is not None and not across:
            raise ValueError("cs_mode is for evaluation='cross-subject'.")
        self.mode = CrossSubjectMode(cs_mode or CrossSubjectMode.TRAIN)
        self.folds = check_folds(folds, n_folds)
        if self.folds != ("auto", None) and evaluation != "within-session":
            raise ValueError(f"folds are for within a session, not for a {evaluation} evaluation.")
        check_without(without, across and self.mode.calibration_labeled)
        band, self.without = check_band(band), without
        # Whether the ensembles are scored both ways. Across subjects they adapt in any case.
        self.both_ways = evaluation == "cross-session" if adapt is None else adapt and not across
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
            without=without,
            adapt=adapt if self.both_ways else False,
            folds=self.folds,
            audit=audit,
            pipelines={
                name: {"type": type(p).__name__, **p.get_params(deep=False)}
                for name, p in pipelines.items()
            },
        )
        if across:
            self.train_on_other_subjects("A cross-subject evaluation")
        if evaluation == "cross-session" and self.dataset.n_sessions < 2:
            raise ValueError(
                f"A cross-session evaluation needs two sessions, but {self.dataset.code} has one."
            )
        self.entries = self._entries(
            _both_ways(pipelines, bool(adapt)) if self.both_ways else pipelines, band, baselines
        )
        self.scorers = choose_scorers(self.dataset, self.loader.paradigm, len(self.classes))
        if self.mode.trialwise and not all(map(is_metric, self.scorers.values())):
            raise ValueError(f"cs_mode={self.mode.value!r} takes only 'accuracy' or 'roc_auc'.")

    def _entries(
        self, pipelines: dict[str, Any], band: Interval | None, baselines: bool
    ) -> dict[str, Entry]:
        usual, self.bands, entries = self.bands[0], [], {}
        for name, pipeline in pipelines.items():
            if band is None and (usual is None or not isinstance(pipeline, ENSEMBLES)):
                entries[name] = Entry(pipeline, self.bands_index(usual))
            else:
                entries[name] = Entry(
                    pipeline, self.bands_index(), band or default_band(pipeline, usual[0])
                )
        if baselines and not self.task:
            warn(
                f"No baselines are known for {self.dataset.paradigm} data. Pass some of your own "
                "in pipelines."
            )
        aligns = self.cross_subject and any(
            isinstance(pipeline, TransferEnsemble) and pipeline.align
            for pipeline in pipelines.values()
        )
        for group in self.task.baselines(self.classes) if baselines and self.task else []:
            for name in (name for name in group.pipelines if name not in entries):
                model = group.pipelines[name]
                # MOABB's CCA learns nothing from other subjects, so aligning them would not help.
                model = (
                    AlignedBaseline(model) if aligns and not is_moabb_classifier(model) else model
                )
                bands = self.bands_index(list(group.bands))
                entries[name] = Entry(model, bands, crop=True)
                if self._looks_before_event:
                    entries[f"{name}, whole epoch"] = Entry(model, bands)
        if not self.cross_subject and any(getattr(p, "adapt", False) for p in pipelines.values()):
            for name, entry in list(entries.items()):
                if name not in pipelines and not is_moabb_classifier(entry.pipeline):
                    entries[name + ALIGNED] = replace(
                        entry, pipeline=AlignedBaseline(entry.pipeline)
                    )
        if not entries:
            raise ValueError("There is nothing to evaluate: give pipelines, or keep the baselines.")
        return entries

    @property
    def _looks_before_event(self) -> bool:
        """Whether the default bank decodes time before the event that cropping would remove."""
        (start, stop), paradigm = self.dataset.interval, self.loader.paradigm
        if paradigm is not None:
            start, stop = start + paradigm.tmin, start + (paradigm.tmax or stop - start)
        return has_baseline(start, stop) and (-start > SHORTEST or decoded_from(start, stop) < 0)

    def make_source(self, subject: Any, loaded: list[Trials]) -> Source:
        """Fit what can be fitted on one subject alone, and keep its trials for other pipelines."""
        source, classes = Source(), self.cache.classes
        sizes = {"n_classes": len(classes), "n_sources": len(self.cache.labels) - 1}
        for name, entry in self.entries.items():
            model, trials = entry.pipeline, encoded(loaded[entry.bands], classes)
            if self.without and not getattr(model, "without", None):
                source.eyes[name] = EyeRegression.learn(entry.prepare(trials).with_eog())
            if type(model) in BY_SOURCE:
                trials = cleaned(entry.prepare(trials), source.eyes.get(name))
                X = as_input(model, trials, classes)
                model = with_rate(model, trials.sfreq, trials.tmin)
                source.fitted[name] = model.fit_source(X, trials.y, subject, **sizes)
            else:
                source.trials[entry.bands] = trials
        if self.audit:
            source.sketch = sketch(loaded[0].wideband, loaded[0].sfreq)
        return source

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Plan the folds, score every pipeline on one subject, and audit the first."""
        plans, parts = self._plan(subject, loaded[0]), []
        for name in counted(list(self.entries)):
            parts.append(self._score(name, subject, loaded, plans, self.without))
        tables = {
            key: pd.concat([part[key] for part in parts], ignore_index=True) for key in parts[0]
        }
        tables["predictions"] = tables["predictions"].round(6)
        if self.evaluation == "within-session":
            sessions = zip(loaded[0].sessions(), plans, strict=True)
            tables["folds"] = pd.DataFrame(
                plan.row(subject, name) for (name, _), (_, plan) in sessions
            )
        if self.audit:
            others = self.cache.others(subject) if self.cross_subject else []
            name, first = next(iter(self.entries.items()))
            tables["audit"] = audit_sessions(
                loaded[0],
                first.band,
                parts[0]["predictions"],
                [plan for _, plan in plans] if self.evaluation == "within-session" else None,
                [other.sketch for other in others],
                bool(self.without or getattr(first.pipeline, "without", None)),
            )
            if not self.cross_subject and _eyes_can_be_removed(tables["audit"], loaded[0]):
                tables["without_eyes"] = self._score(name, subject, loaded, plans, "eyes")[
                    "results"
                ]
        return tables

    def _plan(self, subject: Any, trials: Trials) -> list[tuple[Array, FoldPlan]]:
        """Return the trials of each cross-validation, with its folds."""
        everything = np.arange(len(trials))
        if self.evaluation == "within-session":
            like_moabb = self.loader.is_stock
            return [
                (own, plan_folds(trials.take(own), *self.folds, self.seed, like_moabb=like_moabb))
                for _, own in trials.sessions()
            ]
        if self.evaluation == "cross-session":
            return [
                (everything, replace(plan_sessions(trials), dependence=Dependence.find(trials)))
            ]
        self.cache.other_labels(subject)
        plan = plan_calibration(trials, self.mode.calibration_size)
        if len(set(trials.y)) == 1:
            raise ValueError(f"It has only the class {str(trials.y[0])!r}, unlike other subjects.")
        return [(everything, replace(plan, dependence=Dependence.find(trials)))]

    def _sources(self, name: str, target: Any) -> Sources | None:
        if not self.cross_subject:
            return None
        entry, others = self.entries[name], self.cache.others(target)
        if name in others[0].fitted:
            return Sources([other.fitted[name] for other in others], self.mode.calibration_labeled)
        parts = [cleaned(entry.prepare(o.trials[entry.bands]), o.eyes.get(name)) for o in others]
        return Sources(concatenate(parts), self.mode.calibration_labeled)

    def _score(
        self,
        name: str,
        subject: Any,
        bands: list[Trials],
        plans: list[tuple[Array, FoldPlan]],
        without: str | None,
    ) -> Tables:
        """Cross-validate one pipeline. Its predictions are indexed by the subject's trials."""
        entry = self.entries[name]
        model, loaded = entry.pipeline, bands[entry.bands]
        without = None if getattr(model, "without", None) else without
        sources, eyes = self._sources(name, subject), None
        if without and sources is not None:
            eyes = EyeRegression.mean([other.eyes[name] for other in self.cache.others(subject)])
        rows, predictions = [], []
        notes = empty_notes()
        for own, plan in counted(plans):
            classes = self.cache.classes if self.cross_subject else np.unique(loaded.y[own])
            trials, batches = encoded(entry.prepare(loaded.take(own)), classes), []
            options: dict[str, Any] = {"sources": sources, "trialwise": self.mode.trialwise}
            for train, test in counted(plan.folds):
                if without and sources is None:
                    eyes = EyeRegression.learn(trials.take(train).with_eog())
                seen = cleaned(trials, eyes)
                fold = replace(plan, folds=[(train, test)])
                (result,) = cross_validate(model, seen, fold, classes=classes, **options)
                batches += result.batches
                rows += [
                    score_batch(result, b, seen, classes, self.scorers) for b in result.batches
                ]
                describe_ensemble(result, seen, notes)
                predict = partial(
                    predict_sessions,
                    trials=seen,
                    test=test,
                    labels=np.arange(len(classes)),
                    classes=classes,
                    trialwise=self.mode.trialwise,
                )
                score_additions(result, seen, plan, classes, self.scorers, predict, notes)
            table = prediction_table(trials, plan, classes, batches)
            predictions.append(table.set_axis(own[table.index]))
        if self.cross_subject:
            rows = [{**row, "samples": len(self.cache.other_labels(subject))} for row in rows]
        return self._tables(name, subject, loaded, rows, pd.concat(predictions), notes)

    def _tables(
        self,
        name: str,
        subject: Any,
        loaded: Trials,
        rows: list[Any],
        table: pd.DataFrame,
        notes: dict[str, list[pd.DataFrame]],
    ) -> Tables:
        """Gather one pipeline's scores, its predictions and the notes on its members."""
        names = {"subject": str(subject), "pipeline": name}
        if self.loader.window and loaded.onsets is not None:
            table.insert(3, "onset", loaded.onsets[table.index] / loaded.sfreq)
        # A session may lack a class.
        table = table.fillna(dict.fromkeys(table.filter(regex="^p_"), 0.0))
        results = self._session_means(pd.DataFrame(rows), subject, loaded).assign(pipeline=name)
        if notes["members"]:
            columns = table.filter(regex="^p_").rename(columns=lambda column: column[2:])
            results["calibration_error"] = calibration_error(
                table["label"], columns, columns.columns
            )
        return {
            "results": results,
            "predictions": table.assign(**names)[[*names, *table]],
            **{key: fold_means(tables, **names) for key, tables in notes.items()},
        }

    def _session_means(self, rows: pd.DataFrame, subject: Any, trials: Trials) -> pd.DataFrame:
        """Average the folds of each session, and add MOABB's other columns."""
        if self.evaluation == "within-session":
            rows["samples"] += rows["samples_test"]
        sessions = rows.groupby("session", sort=False)
        table = sessions.mean().assign(
            samples=sessions["samples"].first(), n_classes=sessions["n_classes"].max()
        )
        table["samples_test"] //= 1
        described = {**self.columns(subject, "", trials), "session": table.index}
        return table.assign(**{k: v for k, v in described.items() if k not in table}).reset_index(
            drop=True
        )


def _both_ways(pipelines: dict[str, Any], adapting_first: bool) -> dict[str, Any]:
    """Put beside each ensemble that does not adapt a copy that does."""
    both: dict[str, Any] = {}
    for name, model in pipelines.items():
        pair = [(name, model)]
        if isinstance(model, EnsembleClassifier) and not model.adapt:
            pair.append((name + ADAPTING, clone(model).set_params(adapt=True)))
        both.update(pair[::-1] if adapting_first else pair)
    return both


def encoded(trials: Trials, classes: Array) -> Trials:
    """Replace the labels by their indices, as MOABB does: some classifiers take no others."""
    return replace(trials, y=classes.searchsorted(trials.y))


def cleaned(trials: Trials, eyes: EyeRegression | None) -> Trials:
    return trials if eyes is None else eyes.far_trials(trials.with_eog())


def _eyes_can_be_removed(audit: pd.DataFrame, trials: Trials) -> bool:
    """Tell whether the audit flags the eyes, and some channel would be left without them."""
    flagged = len(audit) and audit.loc[audit["check"] == "eyes", "flagged"].any()
    return bool(flagged and not near_eyes(trials.channels, trials.types).all())
