"""The combiner study of Karch (2012)."""

from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ...._core.labels import balanced_weights, encode_labels
from ...._core.options import check_count
from ...._core.progress import counted
from ...._core.scores import as_decision, per_class, safe_log
from ...._core.significance import ChanceTest, lead_p_value
from ...._core.tables import Tables, member_weights
from ...._core.trials import Trials
from ...._core.types import Array
from ....classifiers import LinearDiscriminant
from ....decoding import EnsembleClassifier
from ..._cross_validate import cross_validate
from ..._folds import plan_folds
from ..._pipelines import check_members, named_components
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study
from ..._tables import fold_means, pairwise_disagreement

KARCH_COMBINERS = (
    *("mv", "smv", "wmv", "swmv", "dwmv", "dswmv", "hswv", "dhswv", "rwv"),
    *("fab", "bayes", "stlda", "stlrlda", "itc", "select-best"),
)
COMBINERS = ("default", "mean", "greedy", *KARCH_COMBINERS)


def combiner_study(
    dataset: Any,
    members: Any = "default",
    combiners: Any = None,
    *,
    n_folds: int = 5,
    paradigm: Any = None,
    subjects: Any = None,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
) -> StudyResult:
    """Compare combiners within each session, on one fit of the bank a fold.

    Two baselines stand beside them. ORACLE is the one member with the best mean score over all
    subjects, chosen in hindsight. CONCAT is shrinkage LDA on all the members' features at once.

    Parameters
    ----------
    dataset : MOABB data set, str or path
        The data, as for :func:`evaluate`.
    members : str, dict or list, default="default"
        The bank. The thesis's is ``"karch"``.
    combiners : list, default=None
        By default the thesis's fifteen, with ``"default"``, ``"mean"`` and ``"greedy"``.
    n_folds : int, default=5
        The outer folds, which keep related trials together. The thesis has ten.
    paradigm, subjects, out, overwrite, n_jobs, random_state
        As for :func:`evaluate`.

    Returns
    -------
    result : StudyResult
        In ``results``, ``score`` is the balanced accuracy, ``p_chance`` its test against chance,
        ``p_chance_adjusted`` that with Bonferroni's correction for the number of methods, and
        ``p_sign`` a paired test against the first combiner. ``disagreement`` is the members' mean,
        and ``members_above_chance`` counts those that pass the uncorrected test at 5%. The tables
        ``members``, ``weights`` and ``diversity`` hold each member's test score, each
        combiner's mean weights, and each pair's disagreement.

    References
    ----------
    Karch (2012). Combination of classifiers to increase accuracy of EEG classification. Diploma
    thesis, Freie Universität Berlin.
    """
    study = CombinerStudy(dataset, members, combiners, n_folds, paradigm, subjects, random_state)
    return run_study(study, out, overwrite, n_jobs)


def concat_logits(ensemble: EnsembleClassifier, train: Trials, X_test: Array) -> Array:
    """Fit shrinkage LDA on all of a fitted bank's features, standardised, and score test trials."""

    def features(X: Array) -> Array:
        return np.hstack(ensemble.member_features(X))

    model = make_pipeline(StandardScaler(copy=False), LinearDiscriminant())
    return per_class(model.fit(features(train.X), train.y).decision_function(features(X_test)))


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    members = options.members or "default"
    return CombinerStudy(dataset, members, options.combiners, options.folds, seed=options.seed)


class CombinerStudy(Study):
    """The combiner study, as a job for each subject."""

    kind = "combiners"

    def __init__(
        self,
        dataset: Any,
        members: Any = "default",
        combiners: Any = None,
        n_folds: int = 5,
        paradigm: Any = None,
        subjects: Any = None,
        seed: int = 42,
    ) -> None:
        check_members(members)
        check_count("n_folds", n_folds, 2)
        self.members, self.n_folds = members, n_folds
        self.combiners = named_components("combiner", combiners or COMBINERS)
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            members=members,
            combiners=self.combiners,
            n_folds=n_folds,
        )

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Cross-validate each of a subject's sessions."""
        sessions = [
            self._session(subject, name, loaded[0].take(own))
            for name, own in counted(list(loaded[0].sessions()))
        ]
        tables = {name: [session[name] for session in sessions] for name in sessions[0]}
        return {
            "results": pd.concat(tables["results"], ignore_index=True),
            "members": pd.concat(tables["members"], ignore_index=True),
            "folds": pd.concat(tables["folds"], ignore_index=True),
            "weights": fold_means(tables["weights"], subject=str(subject)),
            "diversity": fold_means(tables["diversity"], subject=str(subject)),
        }

    def finish(self, tables: Tables) -> Tables:
        """Add ORACLE, which is only known once the subjects are."""
        members = tables["members"]
        by_subject = members.pivot_table("score", "subject", "member", sort=False)
        best = members[members["member"] == by_subject.fillna(0).mean().idxmax()]
        oracle = best.drop(columns="member").assign(pipeline="ORACLE", role="baseline")
        oracle["p_chance_adjusted"] = np.minimum(oracle["p_chance"] * (len(self.combiners) + 2), 1)
        return {**tables, "results": pd.concat([tables["results"], oracle], ignore_index=True)}

    def _session(self, subject: Any, session: str, trials: Trials) -> Tables:
        classes, codes = encode_labels(trials.y)
        plan = plan_folds(trials, "auto", self.n_folds, self.seed)
        shape = (len(codes), len(classes))
        logits = {name: np.zeros(shape) for name in [*self.combiners, "CONCAT"]}
        seconds = dict.fromkeys(logits, 0.0)
        member_scores: dict[str, Array] = {}
        weights = []
        for fold in cross_validate(EnsembleClassifier(self.members, "mean"), trials, plan):
            bank, bank_time, known = fold.model, fold.fit_time, trials.take(fold.train)
            test, scores = fold.prediction.test, fold.prediction.member_scores
            for name, own in zip(bank.member_names_, scores.swapaxes(0, 1), strict=True):
                member_scores.setdefault(name, np.full(shape, 1 / shape[1]))[test] = own
            for name in logits:
                start = perf_counter()
                if name in self.combiners:
                    ensemble = bank.with_combiner(self.combiners[name])
                    logits[name][test] = safe_log(ensemble.combine_scores(scores))
                    seconds[name] += bank_time + perf_counter() - start
                    weights.append(member_weights(ensemble).assign(pipeline=name))
                else:
                    logits[name][test] = concat_logits(bank, known, trials.X[test])
                    seconds[name] += perf_counter() - start

        diversity = pairwise_disagreement(
            list(member_scores), np.stack(list(member_scores.values()), axis=1), codes
        )
        shared = {
            **self.columns(subject, session, trials),
            "samples_test": len(codes) // len(plan.folds),
            "disagreement": diversity["disagreement"].mean(),
        }
        groups = plan.groups
        reference = next(iter(logits.values())).argmax(axis=1)
        results = [
            {
                **_scores(values, codes, groups, reference),
                "time": seconds[name] / len(plan.folds),
                **shared,
                "pipeline": name,
                "role": "combiner" if name in self.combiners else "baseline",
            }
            for name, values in logits.items()
        ]
        members = [
            {
                "member": name,
                **_scores(values, codes, groups, reference),
                "time": bank_time,
                **shared,
            }
            for name, values in member_scores.items()
        ]
        # Corrected for the methods, and not for the members, as in the thesis (section 4.1).
        table = pd.DataFrame(results).assign(
            members_above_chance=sum(m["p_chance"] < 0.05 for m in members)
        )
        table["p_chance_adjusted"] = np.minimum(table["p_chance"] * (len(table) + 1), 1)
        return {
            "results": table,
            "members": pd.DataFrame(members),
            "weights": pd.concat(weights, ignore_index=True),
            "diversity": diversity,
            "folds": pd.DataFrame([plan.row(subject, session)]),
        }


def _scores(values: Array, codes: Array, groups: Any, reference: Array) -> dict[str, float]:
    predicted = values.argmax(axis=1)
    test = ChanceTest.of(predicted == codes, codes, groups)
    gains = (predicted == codes).astype(float) - (reference == codes)
    scores = {
        "score": test.score,
        "p_chance": test.p_value,
        "p_sign": lead_p_value(balanced_weights(codes) @ gains, gains, codes, groups),
    }
    if values.shape[1] == 2:
        scores["score_roc_auc"] = roc_auc_score(codes, as_decision(values))
    return scores
