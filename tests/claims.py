"""Each statistical claim of the product, on one simulated draw: is an effect claimed?

With an effect of zero that is a false alarm. The tests take a few draws, the benchmark many.
"""

import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
from helpers import member_scores
from sklearn.metrics import roc_auc_score

from mne_ensemble import EnsembleClassifier, Member, evaluation
from mne_ensemble._core.abstention import mask_uncertain, safe_threshold
from mne_ensemble._core.folds import make_folds
from mne_ensemble._core.scores import softmax
from mne_ensemble.classifiers import LeaveOneOutRidge
from mne_ensemble.evaluation._evaluate.summary import findings
from mne_ensemble.evaluation.studies._active.summary import summarize
from mne_ensemble.evaluation.studies._combiners.study import _scores

DESIGNS = {
    "balanced": (np.arange(80) % 2, None),
    "one in six": ((np.arange(180) % 6 == 0).astype(int), None),
    "16 blocks": (np.arange(160) // 10 % 2, np.arange(160) // 10),
    "four classes": (np.arange(80) % 4, None),
}


def table(rng, design, effect):
    """Return features, labels and groups. A block has an offset that is larger than the noise."""
    y, groups = DESIGNS[design]
    X = rng.normal(size=(len(y), 20))
    if groups is not None:
        X = 0.5 * X + rng.normal(size=(16, 20))[groups]
    X[:, :5] += effect * (1 if groups is None else 2) * (y[:, None] % 2 * 2 - 1)
    return X, y, groups


def held_out(rng, design, effect):
    X, y, groups = table(rng, design, effect)
    probabilities = np.zeros((len(y), y.max() + 1))
    folds = make_folds(y, 4, groups=None if groups is None else groups // 2)
    for train, test in folds:
        probabilities[test] = LeaveOneOutRidge().fit(X[train], y[train]).predict_proba(X[test])
    return probabilities, y, groups, folds


def report(rng, design, effects):
    """Return the opening sentences for one subject, and a pipeline for each effect."""
    rows, trials = [], []
    for name, effect in zip("AB", effects, strict=False):
        probabilities, y, groups, folds = held_out(rng, design, effect)
        predicted, names = probabilities.argmax(axis=1), {"subject": "1", "pipeline": name}
        measure, score = "score_accuracy", np.mean(predicted == y)
        if y.max() == 1:
            areas = [roc_auc_score(y[test], probabilities[test, 1]) for _, test in folds]
            measure, score = "score_roc_auc", np.mean(areas)
        rows.append({**names, "session": "0", "score": score, measure: score})
        group = np.arange(len(y)) if groups is None else groups
        own = pd.DataFrame(probabilities).add_prefix("p_")
        trials.append(own.assign(**names, session="0", group=group, label=y, predicted=predicted))
    tables = {"results": pd.DataFrame(rows), "predictions": pd.concat(trials, ignore_index=True)}
    return " ".join(findings(tables)["Result"])


def over_subjects(scores):
    results = scores.rename_axis(index="subject", columns="pipeline").stack().rename("score")
    return " ".join(findings({"results": results.reset_index().assign(session="0")})["Result"])


def excludes(text, chance):
    low, high = map(float, re.search(r": ([\d.]+)% to ([\d.]+)%", text).groups())
    return not low <= 100 * chance <= high


def significant(text):
    return float(re.search(r"p = ([\d.e-]+)\)", text)[1]) < 0.05


def member(design, rng, effect):
    model = EnsembleClassifier([Member(feature="raw", classifier="ridge")], "mean")
    return model.fit(*table(rng, design, effect)).summary()["significant"].item()


def study_column(column, design, rng, effect):
    own, y, groups, _ = held_out(rng, design, effect)
    return _scores(own, y, groups, held_out(rng, design, 0)[0].argmax(axis=1))[column] < 0.05


def luck_level(rng, effect):
    text = report(rng, "four classes", [effect])
    score, level = (float(re.search(rf"{w} ([\d.]+)%", text)[1]) for w in ("Accuracy", "reaches"))
    return score > level


def interval(design, rng, effect):
    return excludes(report(rng, design, [effect]), 1 / (DESIGNS[design][0].max() + 1))


def lead(design, rng, effect):
    return significant(report(rng, design, [effect, 0]))


def subject_scores(rng, effect, n_methods=4):
    """Ten people differ more than the methods do."""
    scores = 0.6 + 0.08 * rng.normal(size=(10, 1)) + 0.03 * rng.normal(size=(10, n_methods))
    scores[:, 0] += 0.2 * effect
    return pd.DataFrame(scores, list("0123456789"), list("ABCD"[:n_methods]))


def one_class_each(rng, effect):
    """Each of 24 people has one class, and is decided by a model of the other 23."""
    y = np.arange(24) % 2
    X = rng.normal(size=(24, 5)) + effect * (2 * y[:, None] - 1)
    rows = []
    for k in range(24):
        rest = np.arange(24) != k
        right = LeaveOneOutRidge().fit(X[rest], y[rest]).predict(X[[k]]).item() == y[k]
        rows.append({"subject": str(k), "score": float(right), "score_subject": float(right)})
    results = pd.DataFrame(rows).assign(pipeline="A", session="0")
    return excludes(findings({"results": results})["Result"][0], 0.5)


def any_pair(test, rng, effect):
    return (test(subject_scores(rng, effect))["p_adjusted"] < 0.05).any()


def error_bound(rng, effect):
    """Without an effect, is ``max_error`` broken on new trials? With one, is a tenth answered?"""
    scores, y = member_scores([1.0 + effect], n=20300, seed=rng.integers(2**31))
    probabilities = softmax(np.log(scores[:, 0]))
    with warnings.catch_warnings(action="ignore"):
        threshold = safe_threshold(probabilities[:300], y[:300], 0.1, 0.9, None, None)
    wrong = mask_uncertain(probabilities[300:], np.arange(2), threshold) != y[300:]
    return wrong.count() > 2000 if effect else wrong.count() > 0 and wrong.mean() > 0.1


def rising_curve(rng, effect):
    """The repeats have one test set of 60 trials, and so the same luck."""
    last = rng.binomial(60, 0.5 + effect / 2) / 60
    rows = [
        {"permutation": k, "data_size": size, "score": score + 0.02 * rng.normal()}
        for k in range(5)
        for size, score in ((20, 0.5), (60, last))
    ]
    results = pd.DataFrame(rows).assign(subject="1", session="0", time=0.0, samples_test=60)
    both = pd.concat([results.assign(pipeline=name) for name in ("random", "nacd")])
    return "Queries saved, %" in summarize({"results": both})


THREE = ("balanced", "one in six", "16 blocks")
# Each with its nominal rate of false alarms.
CLAIMS = {
    **{f"summary(): significant; {d}": (partial(member, d), 0.05) for d in THREE},
    **{f"p_chance; {d}": (partial(study_column, "p_chance", d), 0.05) for d in DESIGNS},
    **{f"p_sign; {d}": (partial(study_column, "p_sign", d), 0.05) for d in THREE},
    "report: what luck reaches": (luck_level, 0.05),
    **{f"report: interval over trials; {d}": (partial(interval, d), 0.05) for d in DESIGNS},
    **{f"report: lead over trials; {d}": (partial(lead, d), 0.05) for d in DESIGNS},
    "report: interval over subjects": (
        lambda rng, effect: excludes(over_subjects(subject_scores(rng, effect, 1)), 0.6),
        0.05,
    ),
    "report: interval for one class a subject": (one_class_each, 0.05),
    "report: lead over subjects": (
        lambda rng, effect: significant(over_subjects(subject_scores(rng, effect))),
        0.05,
    ),
    "friedman_test": (
        lambda rng, effect: evaluation.friedman_test(subject_scores(rng, effect))[1] < 0.05,
        0.05,
    ),
    "compare_with_baseline": (
        partial(any_pair, partial(evaluation.compare_with_baseline, baseline="B")),
        0.05,
    ),
    **{
        name: (partial(any_pair, getattr(evaluation, name)), 0.05)
        for name in ("compare_all_pairs", "dunn_test", "paired_tests")
    },
    "max_error at a confidence of 90%": (error_bound, 0.1),
    "active study: the curve rises": (rising_curve, 0.05),
}
EFFECT = 0.7


def rate(name, effect, n_draws):
    """Return how often a claim is made."""
    claim = CLAIMS[name][0]
    return np.mean([claim(np.random.default_rng(seed), effect) for seed in range(n_draws)])
