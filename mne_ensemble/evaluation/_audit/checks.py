"""The checks of the signal. Each gives a finding: one sentence, with its figure and the cure."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from ..._core.conditioning import MAINS, learn_scaling
from ..._core.eyes import BESIDE_EYES, near_eyes
from ..._core.folds import make_folds
from ..._core.labels import balanced_weights, effective_trials
from ..._core.sampling import sample_of
from ..._core.significance import ChanceTest
from ..._core.trials import Trials, baseline_length
from ..._core.types import Array, Folds
from .._dependence import Dependence
from .._folds import FoldPlan
from . import probes
from .probes import Outcome

ALPHA = 0.01
SHORTEST = 0.1  # seconds of baseline
FEWEST_BLOCKS = 4  # a class, from which a lucky drift is unlikely
MUSCLE = (35.0, 120.0)  # Hz
LOUD_HUM = 5.0  # times the power around it
INSIDE_SKULL = {"ecog", "seeg", "dbs"}


class Finding(NamedTuple):
    """A row of the audit."""

    flagged: bool
    score: float
    message: str


def not_checked(why: str) -> Finding:
    """Return the finding of a check that cannot be made."""
    return Finding(False, np.nan, f"Not checked: {why}.")


EYES_REMOVED = not_checked("what the eyes explain was removed before decoding")


@dataclass(frozen=True)
class Audited:
    """One session's trials in recording order, and what is known of the folds that scored them.

    ``groups`` are what honest folds keep together, and ``kept_apart`` says whether the score
    under audit came from such folds.
    """

    trials: Trials
    dependence: Dependence
    groups: Array | None
    kept_apart: bool

    @classmethod
    def of(cls, trials: Trials, plan: FoldPlan) -> Self:
        """Take the facts from the plan of the folds."""
        found = plan.dependence or Dependence.find(trials)
        return cls(
            trials, found, found.groups if plan.groups is None else plan.groups, not plan.leaks
        )

    @cached_property
    def codes(self) -> Array:
        """The index of each trial's class."""
        return np.unique(self.trials.y, return_inverse=True)[1]

    @cached_property
    def with_eog(self) -> Trials:
        """The trials in one band, with the EOG channels after the decoded ones."""
        trials = self.trials.with_eog()
        return replace(trials, X=trials.wideband, types=trials.types or ["eeg"] * trials.X.shape[1])

    @property
    def chance(self) -> float:
        """The balanced accuracy of guessing."""
        return 1 / (self.codes.max() + 1)

    @cached_property
    def folds(self) -> Folds | None:
        """Folds that keep related trials together, or ``None`` to leave single trials out."""
        found = self.dependence
        if found.groups is None:  # runs that mix the classes leak none, and are few to learn from
            return None
        return make_folds(self.codes, 10, groups=self.groups, pairs=found.shared)

    def clean(self, channels: Any = None, times: slice = slice(None)) -> Array:
        """Return some channels, by default the decoded ones, equally loud and without mains."""
        X = self.with_eog.X[
            :, slice(self.trials.X.shape[1]) if channels is None else channels, times
        ]
        return learn_scaling(sample_of(X, 64).astype(float), None, self.trials.sfreq)[0][True](X)

    def probe(self, tables: list[Array]) -> tuple[Outcome, bool]:
        """Decode from the best of some tables, and say whether that is more than luck."""
        groups = None if self.folds is None else self.groups
        outcome, p_value = probes.best_of(tables, self.codes, self.folds, groups)
        return outcome, p_value < ALPHA


def run_checks(session: Audited, overall: Outcome, **given: Finding) -> pd.DataFrame:
    """Return the audit's table, given the decoder's held-out outcome and any findings known."""
    checks = {
        "chance": lambda: check_chance(session, overall),
        "order": lambda: check_order(session),
        "overlap": lambda: check_overlap(session),
        "baseline": lambda: check_baseline(session),
        "eyes": lambda: check_eyes(session, overall),
        "muscle": lambda: check_muscle(session, overall),
        "mains": lambda: check_mains(session, overall),
    }
    return as_table({name: given.get(name) or check() for name, check in checks.items()})


def as_table(findings: dict[str, Finding]) -> pd.DataFrame:
    """Return findings as rows, indexed by check."""
    index = pd.Index(list(findings), name="check")
    table = pd.DataFrame(list(findings.values()), index, ["flagged", "score", "message"])
    return table.astype({"flagged": bool, "score": float})


def check_chance(session: Audited, overall: Outcome) -> Finding:
    """Ask whether the score is above chance."""
    test = ChanceTest.of(overall.right, overall.codes, overall.groups)
    level, n_trials = test.level(ALPHA), max(1, round(test.n_independent))
    figures = f"The balanced accuracy of {overall.score:.1%} is"
    luck = f"the {level:.1%} that luck can reach with {n_trials} independent trials"
    if overall.score > level:
        return Finding(False, overall.score, f"{figures} above {luck}.")
    cure = "report no effect, or record more trials"
    return Finding(True, overall.score, f"{figures} not above {luck}: {cure}.")


def check_order(session: Audited) -> Finding:
    """Ask whether the score falls when the folds respect the order of the trials."""
    codes, groups = session.codes, session.groups
    if groups is None:
        groups = np.arange(len(codes)) * min(10, len(codes) // 4 + 2) // len(codes)
    folds = make_folds(codes, 10, groups=groups, pairs=session.dependence.shared)
    shuffled, ordered = np.zeros((2, len(codes), codes.max() + 1))
    for table in probes.every_kind(session.clean(), session.trials.sfreq):
        loose, strict = (probes.held_out(table, codes, way) for way in (None, folds))
        shuffled += loose
        ordered += strict * loose.std() / (strict.std() + 1e-12)  # the same blend in both
    before, after = Outcome(shuffled, codes), Outcome(ordered, codes, groups)
    fall, changes = before.score - after.score, before.right - after.right
    error = changes.std() / np.sqrt(effective_trials(balanced_weights(codes)))
    lost = (
        before.p_value < ALPHA / 10 and after.p_value > ALPHA and bool(session.dependence.reasons)
    )
    figures = f"A quick decoder scores {before.score:.0%} on shuffled folds and {after.score:.0%}"
    if (n_blocks := session.dependence.n_blocks) < FEWEST_BLOCKS and before.p_value < ALPHA:
        return Finding(
            True,
            fall,
            f"{figures} on folds in order, but with only {n_blocks} unbroken stretch"
            f"{'es' * (n_blocks > 1)} of a class no folds can tell it from a drift: record more "
            "blocks, or evaluate across subjects.",
        )
    if fall > max(0.05, 2.5 * error) or (lost and fall > 0):
        cure = "trust only the latter" if session.kept_apart else "keep runs or blocks together"
        return Finding(True, fall, f"{figures} on folds in order, so shuffling leaks: {cure}.")
    return Finding(False, fall, f"{figures} on folds in order, which is no clear fall.")


def check_overlap(session: Audited) -> Finding:
    """Ask whether trials share samples, or occur twice."""
    found, n_trials = session.dependence, len(session.codes)
    n_shared = len(np.unique(found.shared))
    if len(found.repeated):
        return repeats_finding(len(np.unique(found.repeated)), n_trials)
    if not n_shared:
        return Finding(False, 0.0, f"None of the {n_trials} trials shares samples with another.")
    figures = f"{n_shared} of {n_trials} trials share samples with another"
    if session.kept_apart:
        return Finding(False, n_shared / n_trials, f"{figures}, and the folds keep them together.")
    cure = "keep them in one fold, by groups or folds='auto', or cut shorter trials"
    return Finding(True, n_shared / n_trials, f"{figures}: {cure}.")


def repeats_finding(n_repeated: int, n_trials: int) -> Finding:
    """Say that trials occur twice."""
    message = f"{n_repeated} of {n_trials} trials occur twice: keep one version of each recording."
    return Finding(True, n_repeated / n_trials, message)


def check_baseline(session: Audited) -> Finding:
    """Ask whether the class can be read before the event."""
    trials = session.trials
    n_before = baseline_length(trials.tmin, trials.X.shape[2], trials.sfreq)
    if not n_before and trials.tmin <= -SHORTEST:
        return not_checked("the trials end before their event, or just after: none is a baseline")
    if n_before < max(4, SHORTEST * trials.sfreq - 1):
        return not_checked(f"the trials have no baseline, of {SHORTEST} s or more before the event")
    X = session.clean(times=slice(n_before))
    outcome, clear = session.probe(probes.every_kind(X, session.trials.sfreq))
    figures = f"The signal before the event gives {outcome.score:.0%}"
    if clear:
        cure = "unless the person knew what was coming, look for order effects or a smearing filter"
        return Finding(True, outcome.score, f"{figures}, which is above chance: {cure}.")
    return Finding(False, outcome.score, f"{figures}, which is not above chance.")


def check_eyes(session: Audited, overall: Outcome) -> Finding:
    """Ask whether the slow signal of the channels at the eyes alone tells the class."""
    trials = session.with_eog
    if trials.channels is None:
        return not_checked("an array has no channel names")
    near = near_eyes(trials.channels, trials.types)
    if not near.any():
        return not_checked("there is no EOG channel, and none named like Fp1, AF7 or F7")
    n_intervals = int(np.clip(5 * trials.X.shape[2] / trials.sfreq, 3, 20))
    signals, sides = [session.clean(np.flatnonzero(near))], near * _sides(trials.channels)
    if sides.min() < 0 < sides.max():  # left against right shows a glance, and no blink
        across = (sides / np.where(sides > 0, np.sum(sides > 0), np.sum(sides < 0))) @ trials.X
        signals.append(across[:, None] / (across.std() or 1.0))
    tables = [probes.slow_means(X, trials.sfreq, n_intervals) for X in signals]
    outcome, clear = session.probe(tables)
    names = ", ".join(np.array(trials.channels)[near][:6]) + (
        " and others" if near.sum() > 6 else ""
    )
    figures = f"The slow signal of {names} alone gives {outcome.score:.0%}"
    if not clear or not _matters(outcome, overall, session):
        return Finding(False, outcome.score, f"{figures}, which does not explain the score.")
    # A response of the brain reaches the forehead too, but is larger elsewhere.
    sizes = _slow_differences(session, n_intervals)
    beside = np.array([bool(BESIDE_EYES.match(name)) for name in trials.channels])
    others = sizes[~near & ~beside & (np.array(trials.types) == "eeg")]
    if len(others) and sizes[near].max() < 0.9 * others.max():
        return Finding(False, outcome.score, f"{figures}, but is larger away from the eyes.")
    cure = "report the score with without='eyes'"
    return Finding(True, outcome.score, f"{figures}, so the eyes give the class away: {cure}.")


def check_muscle(session: Audited, overall: Outcome) -> Finding:
    """Ask whether the broadband power above the brain's rhythms alone tells the class."""
    trials = session.with_eog
    if INSIDE_SKULL & set(trials.types):
        return not_checked("inside the skull, fast broadband activity is the brain's own")
    high = min(MUSCLE[1], trials.lowpass, 0.48 * trials.sfreq)
    band = max(30.0, min(MUSCLE[0], high - 15)), high
    if (band[1] - band[0]) * trials.X.shape[2] / trials.sfreq < 4 or band[1] - band[0] < 9:
        return not_checked("the trials hold too little above 30 Hz, where muscle shows")
    X = session.clean(np.flatnonzero(np.array(trials.types) != "eog"))
    if (table := probes.broadband_power(X, trials.sfreq, band)) is None:
        return not_checked("a filter has removed the frequencies where muscle shows")
    outcome, clear = session.probe([table])
    figures = f"Broadband power at {band[0]:.0f}-{band[1]:.0f} Hz alone gives {outcome.score:.0%}"
    if clear and _matters(outcome, overall, session):
        cure = "unless that is the aim, keep to a band below 30 Hz and away from the temples"
        return Finding(True, outcome.score, f"{figures}, which points to muscle: {cure}.")
    return Finding(False, outcome.score, f"{figures}, which does not explain the score.")


def check_mains(session: Audited, overall: Outcome) -> Finding:
    """Ask whether the hum of the mains alone tells the class, as when the rooms differ."""
    trials = session.trials
    lines = [hertz for hertz in MAINS if hertz + 3 < min(trials.sfreq / 2, trials.lowpass + 3)]
    if not lines or trials.X.shape[2] < trials.sfreq / 4:
        return not_checked("the trials are too short, too slow or filtered to show 50 or 60 Hz")
    if not (tables := probes.line_heights(trials.wideband, trials.sfreq, lines, session.codes)):
        return Finding(False, session.chance, "No class has a hum at 50 or 60 Hz.")
    # Where the hum drowns all else, its pattern over the head is its own too.
    loud = [hertz for hertz, own in tables.items() if np.median(own[1]) > np.log(LOUD_HUM)]
    patterns = [probes.covariances_at(trials.wideband, trials.sfreq, hertz) for hertz in loud]
    outcome, clear = session.probe([t for own in tables.values() for t in own] + patterns)
    levels = [own[1][:, 0] for own in tables.values()]
    clear = clear or min(_p_value_of_groups(session, v) for v in levels) < ALPHA / len(levels)
    where = " and ".join(f"{hertz:.0f}" for hertz in tables)
    figures = f"The hum of the mains at {where} Hz alone gives {outcome.score:.0%}"
    if clear and _matters(outcome, overall, session):
        cause = "unless a stimulus has a harmonic there, the classes were recorded differently"
        cure = "keep to a band below 45 Hz, and look for other differences of room or equipment"
        return Finding(True, outcome.score, f"{figures}, so {cause}: {cure}.")
    return Finding(False, outcome.score, f"{figures}, which does not explain the score.")


def _p_value_of_groups(session: Audited, values: Array) -> float:
    """Rank groups of one class each by their mean value. With few it is keener than a decoder."""
    if session.groups is None:
        return 1.0
    groups = pd.DataFrame({"value": values, "code": session.codes}).groupby(session.groups)
    if groups["code"].nunique().max() > 1:
        return 1.0
    means = groups.mean()
    return float(kruskal(*(own for _, own in means.groupby("code")["value"])).pvalue)


def _matters(part: Outcome, overall: Outcome, session: Audited) -> bool:
    """Tell whether a part of the signal gives a third or more of the whole's lead over chance."""
    return part.score - session.chance >= (overall.score - session.chance) / 3


def _sides(names: list[str]) -> Array:
    """Return 1 for channels named as on the left, -1 for the right, and otherwise 0."""
    numbers = [re.match(r"(?i)(?:eeg\W*)?(?:af|f)p?(\d+)", name) for name in names]
    return np.array([0 if found is None else 2 * (int(found[1]) % 2) - 1 for found in numbers])


def _slow_differences(session: Audited, n_intervals: int) -> Array:
    """Return by how much the classes' slow waveforms differ in each channel, less their noise."""
    trials = session.with_eog
    edges = np.linspace(0, trials.X.shape[2], n_intervals + 1).round().astype(int)
    means = np.add.reduceat(trials.X, edges[:-1], axis=2) / np.diff(edges)
    by_class = [means[session.codes == k] for k in range(session.codes.max() + 1)]
    noise = np.mean([own.var(axis=0) / len(own) for own in by_class], axis=0)
    spread = np.var([own.mean(axis=0) for own in by_class], axis=0, ddof=1)
    return np.sqrt(np.maximum((spread - noise).mean(axis=1), 0))
