"""Training one model on a person's recordings, with an honest estimate of its score."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from ..._core.abstention import mask_uncertain
from ..._core.folds import can_hold_out, make_folds
from ..._core.progress import steps
from ..._core.scores import safe_log
from ..._core.types import Array, Interval
from ...datasets._channels import channel_key
from ...datasets._local import Recordings, plan_trials
from ...decoding import TransferEnsemble
from ...decoding._engine.recipe import Recipe
from .._audit.checks import Session, run_checks
from .._audit.probes import Outcome
from .._catalogue import tasks
from .._dependence import Dependence
from .._evaluate.design import N_FOLDS, Design, check_folds, choose_folds
from .._pipelines import filters_by_itself
from .._run.loading import Recording, load_own


@dataclass(frozen=True)
class Trained:
    """A fitted model, and sentences on how well it should do."""

    model: Any
    sentences: list[str]


def train(
    dataset: Recordings,
    model: Any,
    band: Interval | None,
    reference: Sequence[str],
    folds: Any,
    seed: int,
) -> Trained:
    """Cross-validate an ensemble on all of a data set's trials, and then fit it on them."""
    way, n_folds = check_folds(folds, None)
    plan = plan_trials(dataset, dataset.subject_list)
    (recording,) = load_own(dataset, dataset.subject_list, [[(None, None)]])
    if band is None and not filters_by_itself(model):
        band = tasks()[dataset.paradigm].band
    used = [part.run for part in plan.used]
    recipe = Recipe(
        plan.classes.column,
        {k: name for k, name in plan.classes.by_key.items() if name in recording.y},
        (dataset.interval[0], dataset.interval[1]),
        band,
        _reference_channels(reference, plan.channels, plan.types),
        (max(run.band[0] for run in used), min(run.band[1] for run in used)),
    )
    y, metadata = recording.y, recording.metadata
    subjects = pd.factorize(metadata["subject"])[0]
    if isinstance(model, TransferEnsemble) and not subjects.any():
        raise ValueError("--transfer needs two or more subjects.")
    runs = metadata.groupby(["subject", "session", "run"], sort=False).ngroup().to_numpy()
    onsets = metadata["onset"].to_numpy() * recording.sfreq
    found = Dependence.find(recording.X, y, recording.sfreq, runs, onsets)
    if subjects.any() and way == "auto" and can_hold_out(y, subjects):
        parts = make_folds(y, n_folds or N_FOLDS, groups=subjects, pairs=found.shared)
        design = Design(parts, subjects, f"{len(parts)} folds of whole subjects, or files.")
    else:
        design = choose_folds(y, runs, found, way, n_folds, seed, own=True)

    info = mne.create_info(plan.channels, plan.sfreq, plan.types)

    def epochs(trials: Any) -> Any:
        data = recording.X[trials] / plan.gains[:, None]
        return mne.EpochsArray(data, info, tmin=recording.tmin, verbose="error")

    def fitted(trials: Any) -> Any:
        twin = recipe.given_to(model)
        groups = subjects if isinstance(model, TransferEnsemble) else design.groups
        with warnings.catch_warnings():
            # The note says so.
            warnings.filterwarnings("ignore", "A class occurs in only one group")
            if not isinstance(trials, slice):  # it is of a fold, and may be untrue of the model
                warnings.filterwarnings("ignore", "An error rate of .* cannot be promised")
            return twin.fit(epochs(trials), y[trials], None if groups is None else groups[trials])

    classes, codes = np.unique(y, return_inverse=True)
    probabilities, answered = np.zeros((len(y), len(classes))), np.zeros(len(y), dtype=bool)
    with steps(len(design.folds) + 1) as advance:
        for known, new in design.folds:
            held = fitted(known)
            for own in (new[subjects[new] == subject] for subject in np.unique(subjects[new])):
                values = held.predict_proba(epochs(own))
                probabilities[np.ix_(own, classes.searchsorted(held.classes_))] = values
                answered[own] = ~mask_uncertain(values, held.classes_, held.threshold_).mask
            advance()
        final = fitted(slice(None))
    outcome = Outcome(safe_log(probabilities), codes, design.groups)
    sentences = [_score(outcome, probabilities), design.note]
    if not answered.all():
        wrong = (
            f", of which {1 - outcome.right[answered].mean():.1%} are wrong"
            if answered.any()
            else ""
        )
        sentences.append(f"It answers {answered.mean():.1%} of the trials{wrong}.")
    findings = run_checks(_session(recording, codes, found, design), outcome)
    sentences += [
        f"Audit, {check}: {row['message']}" for check, row in findings.iterrows() if row["flagged"]
    ]
    return Trained(final, sentences)


def _score(outcome: Outcome, probabilities: Array) -> str:
    n_classes = probabilities.shape[1]
    text = f"Cross-validated balanced accuracy {outcome.score:.1%} (chance {1 / n_classes:.1%})"
    if n_classes > 2:
        return f"{text}."
    return f"{text}, ROC AUC {roc_auc_score(outcome.codes, probabilities[:, 1]):.1%}."


def _session(recording: Recording, codes: Array, found: Dependence, design: Design) -> Session:
    X, names, types = recording.with_eyes()
    facts = recording.sfreq, recording.tmin, names, types, recording.lowpass
    return Session(X, codes, *facts, found, found.groups, kept_apart=not design.leaks)


def _reference_channels(
    wanted: Sequence[str], channels: list[str], types: list[str]
) -> tuple[str, ...]:
    eeg = {channel_key(n): n for n, kind in zip(channels, types, strict=True) if kind == "eeg"}
    if [name.casefold() for name in wanted] == ["average"] and len(eeg) > 1:
        return tuple(eeg.values())
    if unknown := [name for name in wanted if channel_key(name) not in eeg]:
        raise ValueError(
            f"A reference is 'average', or some of the EEG channels that are decoded, "
            f"{', '.join(eeg.values())}; got {unknown[0]!r}."
        )
    return tuple(eeg[channel_key(name)] for name in wanted)
