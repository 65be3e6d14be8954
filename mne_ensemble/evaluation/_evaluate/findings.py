"""The few sentences with which an evaluation's report opens."""

import numpy as np
import pandas as pd
from scipy import stats

from ..._core.labels import balanced_weights, effective_trials
from ..._core.significance import (
    AUC_VARIANCE,
    SHARED_TRAINING,
    ChanceTest,
    wilson_interval,
)
from ..._core.tables import Tables, subject_scores
from .._tables import BY_SUBJECT, MEASURES, score_name
from . import ADAPTING, ALIGNED
from .paired import ENOUGH_PAIRS, p_over_subjects, p_over_trials, score_terms, trial_groups
from .people_scores import NOT_FOR_DIAGNOSIS, kappa_sentences, people_sentences, person_weights

ENOUGH_SUBJECTS = 3  # for an interval over subjects


def result_sentences(tables: Tables) -> list[str]:
    """Return sentences on the first pipeline's score, on chance, and on the best of the others."""
    results, trials = tables["results"], tables.get("predictions")
    scores, measure = subject_scores(results), score_name(results)
    first = scores.columns[0]
    own = None if trials is None else trials[trials["pipeline"] == first]
    if "people" in tables:
        people = tables["people"]
        right = subject_scores(people.assign(score=1.0 * (people["label"] == people["predicted"])))
        scores = right.mul(len(right) * person_weights(people), axis=0)  # whose mean is balanced
        against = [_against_baseline(scores, None, measure)] if scores.shape[1] > 1 else []
        return [*people_sentences(tables, first), *against, NOT_FOR_DIAGNOSIS]
    sentences = [
        f"{first}: {measure} {scores[first].mean():.1%}{_interval(scores[first], own, measure)}."
    ]
    sentences += ([] if own is None else kappa_sentences(own)) + _chance(own, measure)
    twin = first.removesuffix(ADAPTING) if first.endswith(ADAPTING) else first + ADAPTING
    if (rivals := _with_rivals(scores, first, twin)).shape[1] > 1:
        sentences.append(_against_baseline(rivals, trials, measure))
    if twin in scores:
        sentences.append(f"{twin}: {measure} {scores[twin].mean():.1%}.")
        if (rivals := _with_rivals(scores, twin, first)).shape[1] > 1:
            sentences[-1] += f" {_against_baseline(rivals, trials, measure)}"
    if len(cleaned := tables.get("without_eyes", pd.DataFrame())):
        after = subject_scores(cleaned)[first]
        sentences.append(
            f"The eyes give the class away in {len(after)} of {len(scores)} subjects. In those, "
            f"{first} scores {scores[first][after.index].mean():.1%} as recorded, and "
            f"{after.mean():.1%} without the eyes. To score all subjects so, use without='eyes'."
        )
    return sentences


def _with_rivals(scores: pd.DataFrame, name: str, twin: str) -> pd.DataFrame:
    """Return a pipeline's scores and its rivals'. Of a pair, only the adapting one meets all."""
    unfair = (ADAPTING, ALIGNED) if twin in scores and twin.endswith(ADAPTING) else ()
    others = [other for other in scores if other not in (name, twin) and not other.endswith(unfair)]
    return scores[[name, *others]]


def _n_independent(trials: pd.DataFrame) -> float:
    """Return how many independent trials would estimate the accuracy as well."""
    right = (trials["label"] == trials["predicted"]).to_numpy()
    codes = pd.factorize(trials["label"])[0]
    test = ChanceTest.of(right, codes, trial_groups(trials))
    widening = (stats.t.ppf(0.975, test.freedom) / stats.norm.ppf(0.975)) ** 2
    # The test counts balanced trials, and the plain accuracy uses them all.
    unbalancing = len(codes) / effective_trials(balanced_weights(codes))
    return test.n_independent * unbalancing / SHARED_TRAINING / widening


def _interval(scores: pd.Series, trials: pd.DataFrame | None, measure: str) -> str:
    scores = scores.dropna()
    mean, over = scores.mean(), f"{len(scores)} subjects"
    if measure == BY_SUBJECT:
        low, high = wilson_interval(mean, len(scores) / SHARED_TRAINING)
    elif len(scores) >= ENOUGH_SUBJECTS:
        reach = stats.t.ppf(0.975, len(scores) - 1) * scores.sem()
        low, high = mean - reach, mean + reach
    elif trials is not None and measure in MEASURES.values():
        n_trials, over = _n_independent(trials), f"{len(trials)} trials"
        if measure == "ROC AUC":  # as a proportion, with the variance of Hanley and McNeil
            area, sizes = np.clip(mean, 0.01, 0.99), trials["label"].value_counts(normalize=True)
            terms = np.array([area / (2 - area), 2 * area**2 / (1 + area)]) - area**2
            spread = area * (1 - area) + terms @ np.maximum(n_trials * sizes.iloc[[-1, 0]] - 1, 0)
            n_trials = area * (1 - area) * n_trials**2 * sizes.prod() / spread / AUC_VARIANCE
        low, high = wilson_interval(mean, n_trials)
    else:
        return ""
    return f" (95% interval over {over}: {max(low, 0):.1%} to {min(high, 1):.1%})"


def _chance(trials: pd.DataFrame | None, measure: str) -> list[str]:
    if measure == "ROC AUC":
        return ["Chance is 50%."]
    if trials is None or measure not in MEASURES.values():
        return []
    units = trials.drop_duplicates("subject") if measure == BY_SUBJECT else trials
    fractions = units["label"].value_counts(normalize=True)
    codes = pd.factorize(units["label"])[0]
    right = (units["label"] == units["predicted"]).to_numpy()
    luck = ChanceTest.of(right, codes, trial_groups(units)).level(0.05)
    return [
        f"Chance is {1 / len(fractions):.1%}, and luck reaches {luck:.1%} one time in twenty. "
        f"Always naming the most frequent class gives {fractions.max():.1%}."
    ]


def _against_baseline(scores: pd.DataFrame, trials: pd.DataFrame | None, measure: str) -> str:
    """Test the lead itself: over subjects, or within the only one over its groups of trials."""
    first, baseline = scores.columns[0], scores.iloc[:, 1:].mean().idxmax()
    lead = (scores[first] - scores[baseline]).dropna()
    text = (
        f"The best of the others is {baseline}, at {scores[baseline].mean():.1%}. {first} is "
        f"{100 * abs(lead.mean()):.1f} points {'ahead' if lead.mean() >= 0 else 'behind'}, and "
        f"better in {(lead > 0).sum()} of {len(lead)} subjects"
    )
    if len(lead) >= ENOUGH_PAIRS:
        test, p_value = (
            "paired permutation test over subjects",
            p_over_subjects(lead.to_numpy()),
        )
    elif len(lead) == 1 and trials is not None and measure in ("ROC AUC", "Accuracy"):
        own, other = (trials[trials["pipeline"] == name] for name in (first, baseline))
        terms = score_terms(own, measure) - score_terms(other, measure)
        test = "paired t-test over this subject's trials"
        p_value = p_over_trials(lead.mean(), terms, own, measure)
    else:
        return f"{text}, too few for a test."
    if lead.mean() < 0:  # the best of several is ahead by luck more often than any one
        p_value = min(1.0, p_value * (scores.shape[1] - 1))
    return f"{text} ({test}, p = {p_value:.2g})."
