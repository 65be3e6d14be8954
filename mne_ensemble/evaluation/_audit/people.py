"""The audit of several people: of their signals, and of what else sets the classes apart."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..._core.labels import balanced_weights
from ..._core.overlap import repeated_pairs, sketch
from ..._core.sampling import sample_evenly
from ..._core.trials import Trials
from ..._core.types import Array
from .._folds import plan_people
from .checks import Audited, Finding, as_table, not_checked, repeats_finding, run_checks
from .probes import Outcome

MOST_VALUES, MOST_TRIALS = 2 * 10**7, 2000  # that the quick decoders look at
N_PERMUTATIONS = 3000
ALPHA = 0.01  # for each setting of the recordings
ALPHA_OF_TRAITS = 0.03  # for all other columns together
CURE = "so the decoder may have learned that and not the class: match the groups"
SETTINGS = {"rate": "sampling rate", "channels": "channels", "length": "length"}


def audit_people(
    trials: Trials, band: Any, overall: Outcome, facts: pd.DataFrame, **given: Finding
) -> pd.DataFrame:
    """Audit several people's trials in a band, given the decoder's outcome with them held out.

    ``facts`` has a row for each recording, with its ``label`` if it has only one.
    """
    people = trials.index("subject")
    given["order"] = not_checked("whole people are held out, so nothing is shuffled")
    start = trials.wideband[..., : max(1, MOST_VALUES // trials.X[:, :, 0].size // 2)]
    pairs = repeated_pairs(sketch(start, trials.sfreq))
    if len(pairs := pairs[people[pairs[:, 0]] != people[pairs[:, 1]]]):
        given["overlap"] = repeats_finding(len(np.unique(pairs)), len(trials))
    else:
        given["overlap"] = Finding(False, 0.0, "No trial occurs in two people's recordings.")
    cells = people * len(trials) + np.unique(trials.y, return_inverse=True)[1]
    size = max(min(MOST_TRIALS, MOST_VALUES // trials.X[0].size), 2 * len(np.unique(cells)))
    some = trials.take(sample_evenly(cells, size))
    some = replace(some, X=some.X.astype(float)).filtered(band)
    signals = run_checks(Audited.of(some, plan_people(some, None)), overall, **given)
    return pd.concat([signals, as_table(_check_facts(facts, overall))])


def _check_facts(facts: pd.DataFrame, overall: Outcome) -> dict[str, Finding]:
    """Ask whether the classes differ in how they were recorded, or in who was."""
    if facts["label"].isna().any():
        return {}
    by_unit = facts.groupby(["subject", "label"], sort=False)
    units = by_unit.first().assign(length=by_unit["length"].sum()).reset_index()
    codes, findings = pd.factorize(units["label"])[0], {}
    for name, words in SETTINGS.items():
        score, p_value = _association(units[name], codes, name == "length")
        if p_value < ALPHA:
            typical = _by_class(units, name)
            message = f"The recordings' {words} alone gives {score:.0%} ({typical}), {CURE}."
            findings[name] = Finding(True, score, message)
        else:
            findings[name] = Finding(False, score, f"The classes do not clearly differ in {words}.")
    return {**findings, "participants": _check_traits(units, codes, overall)}


def _check_traits(units: pd.DataFrame, codes: Array, overall: Outcome) -> Finding:
    tested = {}
    for column in units.filter(regex="^trait "):
        values, numbers = units[column].dropna(), _as_numbers(units[column].dropna())
        ordered = numbers.notna().mean() > 0.8 and numbers.nunique() > 4
        values = numbers.dropna() if ordered else values
        if 1 < values.nunique() <= len(values) / (1 if ordered else 2):
            tested[column[6:]] = _association(values, codes[values.index], ordered)
    if not tested:
        return not_checked("no table, such as participants.tsv, says more about the people")
    best = min(tested, key=lambda name: tested[name][1])
    found = {n: s for n, (s, p) in tested.items() if p < ALPHA_OF_TRAITS / len(tested)}
    if not found:
        names = ", ".join(list(tested)[:8])
        return Finding(False, tested[best][0], f"The classes do not clearly differ in {names}.")
    figures = ", ".join(f"{name} alone gives {score:.0%}" for name, score in found.items())
    against = f"against {overall.score:.0%} from the signal"
    message = f"Of the other columns, {figures}, {against}, {CURE}."
    return Finding(True, max(found.values()), message)


def _association(values: pd.Series, codes: Array, ordered: bool) -> tuple[float, float]:
    """Return how well one fact names each left-out person's class, and a permutation p-value.

    The statistic is the classes' share of the variance: of the ranks, or of the categories.
    """
    codes, kinds = np.unique(codes, return_inverse=True)[1], pd.factorize(values)[0]
    if not kinds.any() or not codes.any():
        return 1 / max(2, codes.max() + 1), 1.0
    table = rankdata(values)[:, None] if ordered else np.eye(kinds.max() + 1)[kinds]
    table, own = table - table.mean(axis=0), np.eye(codes.max() + 1)[codes]
    counts, rng = own.sum(axis=0), np.random.default_rng(0)

    orders = np.vstack([codes, rng.permuted(np.tile(codes, (N_PERMUTATIONS, 1)), axis=1)])
    between = np.sum(
        [(((orders == k) @ table) ** 2).sum(axis=1) / n for k, n in enumerate(counts)], axis=0
    )
    p_value = np.mean(between >= between[0] - 1e-9)
    sums = own.T @ table - own[:, :, None] * table[:, None]
    centres = sums / np.maximum(counts - own, 1)[:, :, None]
    nearest = ((table[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    return float(balanced_weights(codes) @ (nearest == codes)), float(p_value)


def _as_numbers(values: pd.Series) -> pd.Series:
    """Read decimal commas, and BIDS's ``89+``."""
    return pd.to_numeric(values.astype(str).str.replace(",", ".").str.rstrip("+"), errors="coerce")


def _by_class(units: pd.DataFrame, name: str) -> str:
    values = units[name].map(len) if name == "channels" else units[name]
    unit = {"rate": " Hz", "length": " s", "channels": ""}[name]
    medians = values.groupby(units["label"]).median()
    return ", ".join(f"{label}: {value:.0f}{unit}" for label, value in medians.items())
