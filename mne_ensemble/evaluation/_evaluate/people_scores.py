"""The scores of patients against controls, by person and by window, and those of a hypnogram."""

import re

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from ..._core.labels import balanced_weights, effective_trials
from ..._core.significance import SHARED_TRAINING, ChanceTest, wilson_interval
from ..._core.tables import Tables

CONTROL = r"(?i)^(control|health|normal)|^(h?cs?|cn|ctr?l|td|no|non.*|neg.*|false|0)$"
NOT_FOR_DIAGNOSIS = "This is for research, and not for diagnosis."


def person_weights(people: pd.DataFrame) -> pd.Series:
    """Return weights, by subject, under which all classes count alike. They sum to one."""
    labels = people.drop_duplicates("subject").set_index("subject")["label"]
    return pd.Series(balanced_weights(pd.factorize(labels)[0]), labels.index)


def people_sentences(tables: Tables, pipeline: str) -> list[str]:
    """Say how well people with one class each are named, and how well their single windows."""
    people, trials = (
        t[t["pipeline"] == pipeline] for t in (tables["people"], tables["predictions"])
    )
    codes, weights = pd.factorize(people["label"])[0], person_weights(people).to_numpy()
    right, n_units = _right(people).to_numpy(), effective_trials(weights) / SHARED_TRAINING
    by_window = _right(trials).groupby(trials["subject"]).mean()[people["subject"]].to_numpy()
    residuals = by_window - pd.Series(by_window).groupby(codes).transform("mean").to_numpy()
    freedom = max(1, len(codes) - codes.max() - 1)
    variance = SHARED_TRAINING * len(codes) / freedom * (weights**2 @ residuals**2)
    reach = stats.t.ppf(0.975, freedom) * np.sqrt(variance) if variance else 1.0
    score, windows = weights @ right, weights @ by_window
    test, over = ChanceTest.of(right, codes, None), f"95% interval over {len(people)} people"
    low, high = wilson_interval(score, n_units)
    sentences = [
        f"{pipeline}: balanced accuracy by person {score:.1%} ({over}: {low:.1%} to {high:.1%}), "
        f"and by window {windows:.1%} ({max(windows - reach, 0):.1%} to "
        f"{min(windows + reach, 1):.1%}).",
        f"Chance is {test.chance:.1%}, and by person luck reaches {test.level(0.05):.1%} one time "
        "in twenty.",
    ]
    if codes.max() == 1:
        sentences.insert(1, _sensitivity(people))
    return sentences


def kappa_sentences(trials: pd.DataFrame) -> list[str]:
    """Give Cohen's kappa, if the trials are windows whose class changes within a recording."""
    if (
        "onset" not in trials
        or trials.groupby(["subject", "session", "run"])["label"].nunique().max() < 2
    ):
        return []
    each = [kappa(own) for _, own in trials.groupby("subject") if own["label"].nunique() > 1]
    spread = f", and by person from {min(each):.2f} to {max(each):.2f}" if len(each) > 1 else ""
    return [f"Cohen's kappa is {kappa(trials):.2f} over all {len(trials)} windows{spread}."]


def kappa(trials: pd.DataFrame) -> float:
    """Return Cohen's kappa of some predictions."""
    return float(cohen_kappa_score(trials["label"], trials["predicted"]))


def people_tables(tables: Tables) -> Tables:
    """Return each pipeline's score by person and by window, and the first's for each class."""
    people, trials = tables.get("people"), tables["predictions"]
    units = {"by window": trials} if people is None else {"by person": people, "by window": trials}
    first = trials["pipeline"].iloc[0]
    recalls = {
        f"{measure} {unit}": values
        for unit, table in units.items()
        for measure, values in _by_class(table[table["pipeline"] == first]).items()
    }
    found = {f"{first} by class, %": 100 * pd.DataFrame(recalls).rename_axis("class")}
    if people is None:
        return found
    weights = person_weights(people)
    overall = {
        unit.capitalize(): weights
        @ _right(t).groupby([t["subject"], t["pipeline"]], sort=False).mean().unstack(sort=False)
        for unit, t in units.items()
    }
    return {"Balanced accuracy, %": 100 * pd.DataFrame(overall).rename_axis("pipeline"), **found}


def _right(table: pd.DataFrame) -> pd.Series:
    return (table["label"] == table["predicted"]).astype(float)


def _by_class(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Set each class against the others. People count alike, however long their recordings."""
    weights = 1 / table.groupby("subject")["label"].transform("size")
    found: dict[str, dict[str, float]] = {"Sensitivity": {}, "Specificity": {}}
    for label in sorted(table["label"].unique()):
        true, named = table["label"] == label, table["predicted"] == label
        for measure, rows in zip(found, (true, ~true), strict=True):
            found[measure][label] = weights[rows & (true == named)].sum() / (
                weights[rows].sum() or np.nan
            )
    return found


def _sensitivity(people: pd.DataFrame) -> str:
    """Take the class that is not named as controls for the positive one, and say which it is."""
    classes = sorted(people["label"].unique(), key=lambda c: (not re.search(CONTROL, c), c))
    counts = _right(people).groupby(people["label"]).agg(["sum", "size", "mean"])
    parts = [
        f"{measure} {row['mean']:.1%} ({row['sum']:.0f} of {row['size']:.0f} in the class {label})"
        for measure, (label, row) in zip(
            ("sensitivity", "specificity"), counts.loc[classes[::-1]].iterrows(), strict=True
        )
    ]
    area = roc_auc_score(people["label"] == classes[1], people[f"p_{classes[1]}"])
    return f"By person: {', '.join(parts)}, and ROC AUC {area:.1%}."
