"""The tables that people read, made from a study's raw tables."""

import numpy as np
import pandas as pd

from ._statistics import compare_all_pairs, compare_with_baseline, dunn_test, friedman_test

Tables = dict[str, pd.DataFrame]


def subject_scores(results: pd.DataFrame, value: str = "score") -> pd.DataFrame:
    """Average over sessions and repeats: a row a subject, a column a pipeline."""
    table = results.pivot_table(value, "subject", "pipeline", sort=False, dropna=False)
    return table.rename_axis(columns=None)


def mean_curves(results: pd.DataFrame) -> pd.DataFrame:
    """Average learning curves over subjects and repeats: a row a size, a column a pipeline."""
    curves = results.pivot_table("score", "data_size", "pipeline", sort=False).sort_index()
    return curves.rename_axis(index="labels", columns=None)


def queries_needed(results: pd.DataFrame) -> pd.DataFrame:
    """Count the queries until each mean curve reaches random sampling's final score."""
    rows = {}
    for subject, own in results.groupby("subject", sort=False):
        curves = mean_curves(own)
        queries = curves.index - curves.index[0]
        reached = curves >= curves["random"].iloc[-1] - 1e-12
        needed = {
            name: queries[hit.argmax()] if hit.any() else np.nan for name, hit in reached.items()
        }
        # The paper charges random sampling all its queries, though a flat curve gets there sooner.
        rows[subject] = {**needed, "random": queries[-1], "random, first time": needed["random"]}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("subject").astype(float)


def score_name(kind: str, results: pd.DataFrame) -> str:
    """Say what the ``score`` column measures."""
    if kind != "evaluate":
        return "Weighted accuracy" if kind == "abstention" else "Balanced accuracy"
    metrics = {"score_roc_auc": "ROC AUC", "score_accuracy": "Accuracy"}
    named = (
        name for c, name in metrics.items() if c in results and results[c].equals(results["score"])
    )
    return next(named, "Score")


def summarize(kind: str, tables: Tables) -> Tables:
    """Return a study's tables by title."""
    summarizers = {
        "evaluate": _evaluation,
        "combiners": _combiners,
        "transfer": _transfer,
        "abstention": _abstention,
        "active": _active,
    }
    return summarizers[kind](tables) if "results" in tables else {}


def _with_mean(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, table.mean().to_frame("mean").T]).rename_axis(table.index.name)


def _evaluation(tables: Tables) -> Tables:
    results = tables["results"]
    title = score_name("evaluate", results)
    scores = subject_scores(results)
    overall = pd.DataFrame({title: scores.mean(), "SD over subjects": scores.std()})
    others = {
        "score_balanced_accuracy": "Balanced accuracy",
        "calibration_error": "Calibration error",
    }
    for column, name in others.items():
        if column in results:
            overall[name] = subject_scores(results, column).mean()
    overall = 100 * overall
    overall["Fit, s"] = subject_scores(results, "time").mean()
    return {
        f"{title} by subject, %": 100 * _with_mean(scores),
        "Overall, %": overall.rename_axis("pipeline"),
    }


def _combiners(tables: Tables) -> Tables:
    scores = subject_scores(tables["results"]).dropna()
    ranks, p_value = friedman_test(scores)
    table = pd.DataFrame({"mean, %": 100 * scores.mean(), "SD": 100 * scores.std(), "rank": ranks})
    for baseline in ("ORACLE", "CONCAT", "select-best"):
        if baseline in scores:
            tests = compare_with_baseline(scores, baseline).set_index("first")
            table[f"p vs {baseline}"] = tests["p_adjusted"]
    table = table.sort_values("mean, %", ascending=False).rename_axis("combiner")
    friedman = "" if np.isnan(p_value) else f"Friedman p = {p_value:.2g}; "
    summary = {f"Balanced accuracy ({friedman}Bonferroni against the baselines)": table}
    pairs = compare_all_pairs(scores)
    if (pairs["p_adjusted"] < 0.05).any():
        summary["Pairs that differ (Shaffer)"] = pairs[pairs["p_adjusted"] < 0.05].set_index(
            "first"
        )
    return summary


def _transfer(tables: Tables) -> Tables:
    results = tables["results"]
    curves = mean_curves(results)
    shown = curves.index[np.unique(np.linspace(0, len(curves) - 1, 6).round().astype(int))]
    summary = {
        "Balanced accuracy by labelled target trials, %": 100
        * curves.loc[shown].T.rename_axis("method")
    }
    reference = "arimle" if "arimle" in curves else curves.columns[-1]
    p_values = {}
    for size in shown:
        scores = subject_scores(results[results["data_size"] == size]).dropna(axis=1, how="all")
        if scores.shape[1] > 1 and len(scores) > 1:
            tests = dunn_test(scores)
            tests = tests[(tests["first"] == reference) | (tests["second"] == reference)]
            others = tests["first"].where(tests["first"] != reference, tests["second"])
            p_values[size] = pd.Series(tests["p_adjusted"].to_numpy(), others.to_numpy())
    if p_values:
        title = f"Dunn's tests against {reference}, over subjects, FDR-corrected p"
        summary[title] = pd.DataFrame(p_values).rename_axis("method")
    return summary


def _gains(results: pd.DataFrame) -> pd.DataFrame:
    """Build table 1 of Cavrini et al., with a column a subject."""
    scores = subject_scores(results)
    roles = results.groupby("pipeline")["role"].first()
    gains = {}
    for fusion in scores.columns[roles[scores.columns] == "fusion"]:
        for role in ("member", "abstaining member"):
            members = scores.loc[:, roles[scores.columns] == role]
            gains[f"{fusion} over the average {role}"] = scores[fusion] - members.mean(axis=1)
            gains[f"{fusion} over the best {role}"] = scores[fusion] - members.max(axis=1)
    return 100 * _with_mean(scores.assign(**gains)).T.rename_axis(index="method", columns=None)


def _abstention(tables: Tables) -> Tables:
    results = tables["results"]
    methods = results[results["role"] != "member"].groupby("pipeline", sort=False)
    errors = methods[["coverage", "error_answered", "error_all", "balanced_accuracy"]].mean()
    summary = {
        "Weighted accuracy on single trials, %, and gains in points": _gains(results),
        "Errors, %": 100 * errors,
    }
    if "speller" in tables:
        speller = tables["speller"]
        summary["Weighted accuracy on rows and columns, over all repetition counts, %"] = _gains(
            speller
        )
        fused = speller[speller["role"] == "fusion"].groupby(
            ["pipeline", "repetitions"], sort=False
        )
        columns = ["coverage", "error_answered", "error_all", "characters_right"]
        summary["The speller by repetitions, %"] = (100 * fused[columns].mean()).reset_index(1)
    return summary


def _active(tables: Tables) -> Tables:
    results = tables["results"]
    curves = mean_curves(results)
    loops = results.groupby(["pipeline", "subject", "permutation"], sort=False)["time"].sum()
    table = pd.DataFrame(
        {"mean over the curve, %": 100 * curves.mean(), "final, %": 100 * curves.iloc[-1]}
    )
    table["training time, s"] = loops.groupby("pipeline").mean()
    summary = {"Balanced accuracy, and the time of one run": table.rename_axis("strategy")}
    if "random" in curves:
        needed = queries_needed(results)
        saved = 100 * (1 - needed.div(needed["random"], axis=0)).drop(columns="random")
        summary["Queries needed to reach random sampling's final score"] = needed
        # A strategy that never gets there has saved nothing.
        summary["Queries saved, %"] = _with_mean(saved.fillna(0))
    return summary
