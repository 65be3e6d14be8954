"""The few sentences with which an evaluation's report opens."""

import numpy as np
import pandas as pd
from moabb.analysis.chance_level import adjusted_chance_level
from scipy import stats

from ..._core.diagnostics import design_effect
from ..._core.tables import Tables, subject_scores
from .._statistics import sign_test
from .._tables import BY_SUBJECT, MEASURES, score_name

ENOUGH_SUBJECTS = 3  # for an interval over subjects
ENOUGH_PAIRS = 6  # for a signed-rank test to reach 5%


def findings(tables: Tables) -> dict[str, list[str]]:
    """Return sentences on the first pipeline's score, on chance, and on the best of the others."""
    results, trials = tables["results"], tables.get("predictions")
    scores, measure = subject_scores(results), score_name(results)
    first = scores.columns[0]
    own = None if trials is None else trials[trials["pipeline"] == first]
    sentences = [
        f"{first}: {measure} {scores[first].mean():.1%}{_interval(scores[first], own, measure)}."
    ]
    sentences += _chance(own, measure)
    if scores.shape[1] > 1:
        sentences.append(_against_baseline(scores, None if measure == BY_SUBJECT else trials))
    return {"Result": sentences}


def _n_independent(trials: pd.DataFrame) -> float:
    groups = trials.groupby(["subject", "session", "group"]).ngroup().to_numpy()
    right = (trials["label"] == trials["predicted"]).to_numpy()
    return len(trials) / design_effect(right, pd.factorize(trials["label"])[0], groups)[0]


def _interval(scores: pd.Series, trials: pd.DataFrame | None, measure: str) -> str:
    scores = scores.dropna()
    mean, over = scores.mean(), f"{len(scores)} subjects"
    if measure == BY_SUBJECT:
        low, high = stats.binomtest(round(scores.sum()), len(scores)).proportion_ci()
    elif len(scores) >= ENOUGH_SUBJECTS:
        reach = stats.t.ppf(0.975, len(scores) - 1) * scores.sem()
        low, high = mean - reach, mean + reach
    elif trials is not None and measure in MEASURES.values():
        n_trials, over = _n_independent(trials), f"{len(trials)} trials"
        if measure == "ROC AUC":  # as a proportion, with the variance of Hanley and McNeil
            area, sizes = np.clip(mean, 0.01, 0.99), trials["label"].value_counts(normalize=True)
            terms = np.array([area / (2 - area), 2 * area**2 / (1 + area)]) - area**2
            spread = area * (1 - area) + terms @ np.maximum(n_trials * sizes.iloc[[-1, 0]] - 1, 0)
            n_trials = area * (1 - area) * n_trials**2 * sizes.prod() / spread
        count = max(1, round(n_trials))
        low, high = stats.binomtest(round(mean * count), count).proportion_ci(method="wilson")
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
    n_units = len(units) if measure == BY_SUBJECT else round(_n_independent(trials))
    luck = adjusted_chance_level(len(fractions), n_units)
    return [
        f"Chance is {1 / len(fractions):.1%}, and luck reaches {luck:.1%} one time in twenty. "
        f"Always naming the most frequent class gives {fractions.max():.1%}."
    ]


def _against_baseline(scores: pd.DataFrame, trials: pd.DataFrame | None) -> str:
    first, baseline = scores.columns[0], scores.iloc[:, 1:].mean().idxmax()
    lead = (scores[first] - scores[baseline]).dropna()
    text = (
        f"The best of the others is {baseline}, at {scores[baseline].mean():.1%}. {first} is "
        f"{100 * abs(lead.mean()):.1f} points {'ahead' if lead.mean() >= 0 else 'behind'}, and "
        f"better in {(lead > 0).sum()} of {len(lead)} subjects"
    )
    if len(lead) >= ENOUGH_PAIRS:
        p_value = stats.wilcoxon(lead).pvalue if lead.any() else 1.0
        return f"{text} (Wilcoxon's paired test over subjects, p = {p_value:.2g})."
    if trials is None:
        return f"{text}, too few for a test."
    keys = ["subject", "session", "run", "trial", "label"]
    both = trials.pivot(index=keys, columns="pipeline", values="predicted")[
        [first, baseline]
    ].dropna()
    p_value = sign_test(both.index.get_level_values("label"), both[first], both[baseline])
    return (
        f"{text} (paired sign test of the labels over trials, p = {p_value:.2g}; it holds for "
        "these subjects only)."
    )
