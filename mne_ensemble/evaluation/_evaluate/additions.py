"""What each bank or member that the user added is worth: alone, and to the ensemble."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.failures import NoMemberError
from ..._core.tables import Tables
from ..._core.trials import Trials
from ..._core.types import Array
from ..._core.warnings import silenced
from .._cross_validate import ENSEMBLES, FoldResult, Prediction
from .._folds import FoldPlan
from .._tables import MEASURES, score_name
from .paired import ENOUGH_PAIRS, p_over_subjects, p_over_trials, score_terms
from .people_scores import person_weights
from .scoring import prediction_table, score_batch

LEVEL = 0.05
SCORES = ["alone", "with", "without"]
BY_TRIALS = ("ROC AUC", "Accuracy", "Balanced accuracy")  # the measures that are sums over trials


def score_additions(
    result: FoldResult,
    trials: Trials,
    plan: FoldPlan,
    classes: Array,
    scorers: dict[str, Any],
    predict: Callable[[Any], list[Prediction]],
    notes: dict[str, list[pd.DataFrame]],
) -> None:
    """Add to the notes a fold's scores without each addition, and with it alone.

    No member is fitted again. ``predict`` gives a model's predictions of the fold's test trials.
    """
    if not isinstance(result.model, ENSEMBLES):
        return
    report, main = result.model.member_report(), dict([next(iter(scorers.items()))])
    measure = MEASURES.get(f"score_{next(iter(main))}", "Score")

    def only(names: Any) -> FoldResult | None:
        try:
            with silenced():
                model = result.model.with_members(list(names))
                return replace(result, model=model, batches=predict(model))
        except NoMemberError:
            return None

    def scores(fold: FoldResult | None) -> Any:
        rows = [score_batch(fold, b, trials, classes, main) for b in fold.batches] if fold else []
        return [row["score"] for row in rows] or np.nan

    sessions = [trials.metadata["session"].iloc[batch.test[0]] for batch in result.batches]
    for name, own in report[report["added"] != ""].groupby("added", sort=False):
        without = only(report.index.drop(own.index))
        facts = {
            "alone": scores(only(own.index)),
            "with": scores(result),
            "without": scores(without),
            "share": own["weight"].sum(min_count=len(own)),
            "seconds": own["seconds"].sum(),
            "other_seconds": report["seconds"].drop(own.index).sum(),
        }
        notes["additions"].append(pd.DataFrame({"added": name, "session": sessions, **facts}))
        if without and measure in BY_TRIALS:
            one, other = (
                prediction_table(trials, plan, classes, f.batches) for f in (result, without)
            )
            gains = score_terms(one, measure) - score_terms(other, measure)
            keys = one[["session", "run", "trial", "group", "label"]].astype(str)
            notes["addition_trials"].append(keys.assign(added=name, gain=gains))


def addition_table(tables: Tables) -> pd.DataFrame:
    """Return a row for each pipeline and addition, with means over subjects and a paired test."""
    measure, rows = score_name(tables["results"]), {}
    for key, own in tables["additions"].groupby(["pipeline", "added"], sort=False):
        subjects = own.groupby("subject").mean(numeric_only=True).astype(float)
        if "people" in tables:  # so that the mean is balanced, as the main score is
            weights = person_weights(tables["people"])
            subjects[SCORES] = subjects[SCORES].mul(len(weights) * weights, axis=0)
        gains, p_value, over = (subjects["with"] - subjects["without"]).dropna(), np.nan, ""
        if len(gains) >= ENOUGH_PAIRS:
            p_value, over = p_over_subjects(gains.to_numpy()), "subjects"
        elif len(gains) and "addition_trials" in tables:
            trials = tables["addition_trials"]
            trials = trials[(trials["pipeline"] == key[0]) & (trials["added"] == key[1])]
            p_value = p_over_trials(gains.mean(), trials["gain"].to_numpy(), trials, measure)
            over = "trials"
        rows[key] = {**subjects.mean(), "gain": gains.mean(), "p_value": p_value, "over": over}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["pipeline", "added"])


def addition_sentences(tables: Tables) -> list[str]:
    """Say what each addition is worth to the first pipeline that has any."""
    table, sentences = addition_table(tables), []
    for name, row in table.loc[table.index[0][0]].iterrows():
        if np.isnan(row["alone"]):
            sentences.append(f"{name} adds nothing, as none of its members could be used.")
            continue
        shown = row["p_value"] < LEVEL
        verdict = ("helps" if row["gain"] > 0 else "harms") if shown else "shows no clear gain"
        test = f"paired test over {row['over']}, p = {row['p_value']:.2g}"
        weight = "" if np.isnan(row["share"]) else f"gets {row['share']:.0%} of the weight, "
        sentences.append(
            f"{name} {verdict}: the ensemble scores {row['with']:.1%} with it and "
            f"{row['without']:.1%} without it ({test if row['over'] else 'too few for a test'}). "
            f"Alone it scores {row['alone']:.1%}. It {weight}{'and ' * bool(weight)}takes "
            f"{row['seconds']:.2g} s of a fit, beside the others' {row['other_seconds']:.2g} s."
        )
    return sentences


def addition_summary(tables: Tables) -> Tables:
    """Return the table that people read, by its title."""
    table = addition_table(tables)
    percent = {"alone": "Alone", "with": "With", "without": "Without", "gain": "Gain"}
    shown = (100 * table[[*percent, "share"]]).rename(columns={**percent, "share": "Weight"})
    shown[["p", "Fit, s"]] = table[["p_value", "seconds"]]
    single = table.index.get_level_values("pipeline").nunique() == 1
    return {"What was added, %": shown.droplevel("pipeline") if single else shown}
