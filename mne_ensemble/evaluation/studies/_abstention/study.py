"""The abstention study of Cavrini et al. (2014)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ...._core.abstention import best_threshold, mask_uncertain
from ...._core.calibration import with_frequencies
from ...._core.combining import combiner_logits, held_out_logits
from ...._core.labels import balanced_weights
from ...._core.options import check_choice, check_range
from ...._core.progress import counted
from ...._core.scores import safe_log, softmax
from ...._core.tables import Tables
from ...._core.trials import Trials
from ...._core.types import Array
from ....decoding import EnsembleClassifier
from ..._cross_validate import cross_validate
from ..._folds import FoldPlan, plan_folds
from ..._metrics import coverage, risk_coverage_curve, weighted_accuracy
from ..._pipelines import check_members, named_components
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study, is_evoked
from ..._tables import fold_means
from .speller import Spelling, read_spelling, spell, stimulus_codes

TRIVIAL = "the most frequent class"
COVERAGES = np.arange(1, 21) / 20


def abstention_study(
    dataset: Any,
    members: Any = "cavrini",
    combiners: Any = None,
    *,
    abstention_cost: float = 0.5,
    fusion_from: str = "auto",
    paradigm: Any = None,
    subjects: Any = None,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
) -> StudyResult:
    """Compare abstaining fusions with their members, by weighted accuracy.

    Each run is decoded from its session's others; a session of one run gets five folds, as in
    :func:`evaluate`.
    Every member appears twice: always answering, as in the paper, and with a threshold of its own.
    Weighted accuracy counts all trials alike, so where the classes are unequal every method is
    first given their frequencies, and always naming the most frequent class is scored too.

    Parameters
    ----------
    dataset : MOABB data set, str or path
        The data, as for :func:`evaluate`.
    members : str, dict or list, default="cavrini"
        The bank. The paper's suits evoked responses; use ``"default"`` for other paradigms.
    combiners : list, default=None
        By default ``"choquet"`` and ``"default"``.
    abstention_cost : float, default=0.5
        The cost of an abstention, where an error costs 1.
    fusion_from : {"auto", "run", "folds"}, default="auto"
        Which trials train the fusions and thresholds. With ``"run"`` it is the last training run,
        scored by members that were trained on the others, as in the paper; of a single run, its
        last two fifths. With ``"folds"`` it is all of them, scored out of fold. ``"auto"`` takes a
        run if there are two or more to train on.
    paradigm, subjects, out, overwrite, n_jobs, random_state
        As for :func:`evaluate`.

    Returns
    -------
    result : StudyResult
        In ``results``, ``score`` is the weighted accuracy on single trials, with ``coverage``
        and ``error_answered``; ``error_all`` and ``balanced_accuracy`` are without abstention. The
        other tables are ``risk_coverage``, and for Choquet fusion ``importances`` and
        ``interactions``. If the events files have the ``stimulus`` column of a 6 x 6 speller,
        ``speller`` scores the choices of rows and columns.

    References
    ----------
    Cavrini, Quitadamo, Bianchi and Saggio (2014). Combination of classifiers using the fuzzy
    integral for uncertainty identification and subject specific optimization. FCTA.
    """
    study = AbstentionStudy(
        dataset, members, combiners, abstention_cost, paradigm, subjects, random_state, fusion_from
    )
    return run_study(study, out, overwrite, n_jobs)


def run_folds(trials: Trials, seed: int) -> tuple[FoldPlan, bool]:
    """Leave one run out if every fold can then be scored. Say whether that was possible."""
    try:
        return plan_folds(trials, "runs", trials.metadata["run"].nunique(), seed), True
    except ValueError:
        return plan_folds(trials, seed=seed), False


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    members = options.members or ("cavrini" if is_evoked(dataset) else "default")
    return AbstentionStudy(
        dataset,
        members,
        options.combiners,
        options.cost,
        seed=options.seed,
        fusion_from=options.fusion_from,
    )


class AbstentionStudy(Study):
    """The abstention study, as a job for each subject."""

    kind = "abstention"

    def __init__(
        self,
        dataset: Any,
        members: Any = "cavrini",
        combiners: Any = None,
        abstention_cost: float = 0.5,
        paradigm: Any = None,
        subjects: Any = None,
        seed: int = 42,
        fusion_from: str = "auto",
    ) -> None:
        check_choice("fusion_from", fusion_from, ["auto", "run", "folds"])
        self.fusion_from = fusion_from
        check_members(members)
        check_range("abstention_cost", abstention_cost, 0, 1)
        self.members, self.cost = members, abstention_cost
        self.combiners = named_components("combiner", combiners or ("choquet", "default"))
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            members=members,
            combiners=self.combiners,
            abstention_cost=abstention_cost,
            fusion_from=fusion_from,
        )

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Score members and fusions on each of a subject's sessions."""
        rows: dict[str, list[Any]] = {"results": [], "speller": [], "folds": []}
        notes: dict[str, list[pd.DataFrame]] = defaultdict(list)
        for session, own in counted(list(loaded[0].sessions())):
            trials = loaded[0].take(own)
            plan, by_run = run_folds(trials, self.seed)
            codes = stimulus_codes(self.dataset, trials) if by_run else None
            columns, start = self.columns(subject, session, trials), perf_counter()
            answers: dict[tuple[str, str], list[Any]] = defaultdict(list)
            for fold in counted(plan.folds):
                spelled = self._fold(trials, replace(plan, folds=[fold]), codes, answers, notes)
                rows["speller"] += [{**columns, **row} for row in spelled]
            columns.update(
                time=(perf_counter() - start) / len(plan.folds), samples_test=len(fold[1])
            )
            for (name, role), pairs in answers.items():
                truth, predicted = (np.ma.concatenate(side) for side in zip(*pairs, strict=True))
                measures = self._measures(truth.data, predicted)
                rows["results"].append({**measures, **columns, "pipeline": name, "role": role})
            rows["folds"].append(plan.row(subject, session))
        tables = {name: fold_means(parts, subject=str(subject)) for name, parts in notes.items()}
        tables["risk_coverage"] = tables["risk_coverage"].astype({"coverage": float})
        return {**{name: pd.DataFrame(own) for name, own in rows.items()}, **tables}

    def _fold(
        self,
        trials: Trials,
        plan: FoldPlan,
        codes: Array | None,
        answers: dict[tuple[str, str], list[Any]],
        notes: dict[str, list[pd.DataFrame]],
    ) -> list[dict[str, Any]]:
        """Add one fold's answers and notes. Return its rows of the speller's table."""
        ((train, test),) = plan.folds
        fusing = self._fusion_trials(trials.take(train), None if codes is None else codes[train])
        cv = None if fusing is None else [(np.flatnonzero(~fusing), np.flatnonzero(fusing))]
        (fold,) = cross_validate(EnsembleClassifier(self.members, "mean", cv=cv), trials, plan)
        bank, scores, y = fold.model, fold.prediction.member_scores, trials.y[test]
        kept = slice(None) if fusing is None else fusing
        held_out, train = bank.oof_scores_[kept], train[kept]
        groups = None if bank.oof_groups_ is None else bank.oof_groups_[kept]
        methods = self._methods(bank, held_out, trials.y[train], groups, scores, notes)
        for name, role, probabilities, threshold in methods:
            answers[name, role].append((y, mask_uncertain(probabilities, bank.classes_, threshold)))
            if role not in ("member", "baseline"):
                curve = risk_coverage_curve(y, probabilities, bank.classes_)
                notes["risk_coverage"].append(_resampled(name, role, *curve))
        if codes is None:
            return []
        target = trials.y == bank.classes_[-1]
        known, new = (read_spelling(codes[side], target[side]) for side in (train, test))
        return list(self._spell(bank, (held_out, scores), known, new)) if known and new else []

    def _fusion_trials(self, training: Trials, codes: Array | None) -> Array | None:
        """Mark the training trials that are kept from the members, if any are."""
        runs, y = training.metadata["run"].to_numpy(), training.y
        if self.fusion_from == "folds" or (self.fusion_from == "auto" and len(set(runs)) < 2):
            return None
        kept = runs == runs[-1]
        if kept.all():
            spelling = None if codes is None else read_spelling(codes, y == np.unique(y)[-1])
            size = 1 if spelling is None else spelling.stimuli.shape[1]  # whole characters
            kept = np.arange(len(y)) >= size * round(0.6 * len(y) / size)
        if len(set(y[kept])) == len(set(y[~kept])) == len(set(y)):
            return kept
        if self.fusion_from == "run":
            raise ValueError("The last training run, or the others, lack a class. Use the folds.")
        return None

    def _methods(
        self,
        bank: EnsembleClassifier,
        held_out: Array,
        y_train: Array,
        groups: Array | None,
        scores: Array,
        notes: dict[str, list[pd.DataFrame]],
    ) -> Iterator[tuple[str, str, Array, float | None]]:
        """Yield each method's name, role, test probabilities and threshold."""
        codes = bank.classes_.searchsorted(y_train)

        def decided(known: Array, new: Array) -> tuple[Array, float]:
            adjust = with_frequencies(known, codes)
            return softmax(adjust(safe_log(new))), best_threshold(
                softmax(adjust(known)), codes, self.cost
            )

        frequencies = np.bincount(codes) / len(codes)
        yield TRIVIAL, "baseline", np.tile(frequencies, (len(scores), 1)), None
        members = [decided(safe_log(held_out[:, k]), scores[:, k]) for k in range(scores.shape[1])]
        for name, (probabilities, _) in zip(bank.member_names_, members, strict=True):
            yield name, "member", probabilities, None
        for name, outcome in zip(bank.member_names_, members, strict=True):
            yield f"{name}, abstaining", "abstaining member", *outcome
        context: dict[str, Any] = {"classes": bank.classes_, "member_names": bank.member_names_}
        context.update(member_priors=[member.prior for member in bank.members_], groups=groups)
        for name, spec in self.combiners.items():
            ensemble = bank.with_combiner(spec)
            if hasattr(ensemble.combiner_, "interactions"):
                for table, rows in _fuzzy_indices(ensemble.combiner_):
                    notes[table].append(rows.assign(pipeline=name))
            known = held_out_logits(spec, held_out, y_train, **context)
            new = softmax(combiner_logits(ensemble.combiner_, scores, bank.classes_))
            yield name, "fusion", *decided(known, new)

    def _spell(
        self, bank: EnsembleClassifier, scores: tuple[Array, Array], known: Spelling, new: Spelling
    ) -> Iterator[dict[str, Any]]:
        methods: dict[str, tuple[Any, Any]] = {
            f"{name}, abstaining": ("mean", [index])
            for index, name in enumerate(bank.member_names_)
        }
        methods.update({name: (spec, slice(None)) for name, spec in self.combiners.items()})
        for name, count, lines in spell(methods, scores, (known, new), self.cost):
            variants = [(name, "fusion" if name in self.combiners else "abstaining member", lines)]
            if name not in self.combiners:
                variants.insert(0, (name.removesuffix(", abstaining"), "member", lines.data))
            for pipeline, role, chosen in variants:
                yield {
                    "pipeline": pipeline,
                    "role": role,
                    "repetitions": count,
                    **self._measures(new.lines.ravel(), chosen.ravel()),
                    "characters_right": (lines.data == new.lines).all(axis=1).mean(),
                    "text": new.text,
                    "spelled": Spelling(new.stimuli, lines.data).text,
                }

    def _measures(self, y: Array, predicted: Any) -> dict[str, float]:
        wrong, answered = np.ma.getdata(predicted) != y, ~np.ma.getmaskarray(predicted)
        return {
            "score": weighted_accuracy(y, predicted, self.cost),
            "coverage": coverage(predicted),
            "error_answered": wrong[answered].mean() if answered.any() else np.nan,
            "error_all": wrong.mean(),
            "balanced_accuracy": 1 - balanced_weights(np.unique(y, return_inverse=True)[1]) @ wrong,
        }


def _resampled(name: str, role: str, covered: Array, risk: Array) -> pd.DataFrame:
    # The coverage is text here so that folds are averaged at each coverage.
    curve = {"coverage": COVERAGES.astype(str), "risk": np.interp(COVERAGES, covered, risk)}
    return pd.DataFrame({"pipeline": name, "role": role, **curve})


def _fuzzy_indices(combiner: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    importances = combiner.importances()
    for label in importances:
        rows = importances[label].rename_axis("member").reset_index(name="shapley_value")
        yield "importances", rows.assign(label=str(label))
        pairs = combiner.interactions(label).rename_axis(index="first", columns="second").stack()
        rows = pairs.reset_index(name="interaction")
        yield "interactions", rows[rows["first"] < rows["second"]].assign(label=str(label))
