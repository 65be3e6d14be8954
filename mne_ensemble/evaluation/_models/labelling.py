"""Cutting new recordings as a model's own were cut, and labelling their trials."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._core.abstention import mask_uncertain
from ..._core.inputs import same_rate
from ..._core.warnings import warn
from ...datasets._account import Account, file_account, summed
from ...datasets._channels import choose_channels, own_names
from ...datasets._classes import Classes, Survey
from ...datasets._cutting import select_trials
from ...datasets._events import event_key, find_events
from ...datasets._local import check_fits, cut_trials
from ...datasets._readers.run import MAIN, Run
from ...decoding._engine.recipe import Needs

UNKNOWN = "unknown"  # the label of a trial whose event names no class, in the account


class Labeller:
    """The trials of some runs, each given with its subject and session, as a model needs them."""

    def __init__(
        self, model: Any, runs: list[tuple[Any, ...]], events: Any, column: str | None, step: Any
    ) -> None:
        self.needs = needs = Needs.of(model)
        self.owners = [found[:2] for found in runs]
        self.runs: list[Run] = [found[3] for found in runs]
        if step is not None:
            self.runs = [_with_windows(run, needs, step) for run in self.runs]
        self.channels = needs.channels or choose_channels(self.runs, None)[0]
        for run in self.runs:
            self._check(run)
        self.survey = Survey(self.runs)
        self.classes = self._choose(events, column)
        self.trials: list[tuple[pd.DataFrame, Counter[str]]] = []
        for run in self.runs:
            labels = self.classes.of(run.events)
            everything = run.tmin is not None and events is None
            labels = labels.fillna("") if everything else labels
            self.trials.append(select_trials(run, labels, needs.recipe.interval))

    def account(self, left_out: Any) -> Account:
        """Say what will be labelled, and what not."""
        files, column = [], self.classes.column
        for run, (trials, lost) in zip(self.runs, self.trials, strict=True):
            others = run.events.drop(trials.index)
            others = others[column][self.classes.of(others).isna()] if column in others else []
            named = trials.assign(label=trials["label"].replace("", UNKNOWN))
            files.append(file_account(run, named, lost, others))
        used = {name for run in self.runs for name in own_names(run, self.channels)}
        return {
            **summed(files, self.runs, left_out),
            "failures": {},
            "classes_from": self.survey.origins[column],
            "other_columns": {},
            "channels": self.channels,
            "channels_left_out": {
                n: "not in the model" for run in self.runs for n in run.types if n not in used
            },
            "rates": [self.needs.sfreq],
        }

    def label(self) -> pd.DataFrame:
        """Return a row for each trial, in the order of the files and of time."""
        model, tables = self.needs.model, []
        busy = [k for k, (trials, _) in enumerate(self.trials) if len(trials)]
        if not busy:
            raise ValueError(f"No trial of {list(self.needs.recipe.interval)} s is left to label.")
        # A session at a time, which is what a model for new subjects aligns by.
        for _, indices in groupby(busy, self.owners.__getitem__):
            session = [(self.runs[k], self.trials[k][0]) for k in indices]
            parts = [self._epochs(run, trials) for run, trials in session]
            data = parts if self.needs.channels else np.concatenate([p.get_data() for p in parts])
            probabilities = model.predict_proba(data)
            answers = mask_uncertain(probabilities, model.classes_, model.threshold_)
            table = pd.concat(
                [
                    t[["onset", "label"]].assign(file=run.path.name if run.path else run.name)
                    for run, t in session
                ],
                ignore_index=True,
            )[["file", "onset", "label"]]
            table["predicted"] = np.where(answers.mask, "", answers.data.astype(str))
            table["abstained"] = answers.mask
            table[[f"p_{name}" for name in model.classes_]] = probabilities.round(6)
            tables.append(table.assign(onset=table["onset"].round(6)))
        return pd.concat(tables, ignore_index=True)

    def _epochs(self, run: Run, trials: pd.DataFrame) -> Any:
        needs, interval = self.needs, self.needs.recipe.interval
        (X,) = cut_trials([(run, trials)], self.channels, needs.sfreq, interval, [(None, None)])
        info = (
            needs.info.copy() if needs.info else mne.create_info(self.channels, needs.sfreq, "eeg")
        )
        pairs = zip(self.channels, own_names(run, self.channels), strict=True)
        info["bads"] = [name for name, own in pairs if own in run.bads]
        X = needs.as_in_training(X)
        return mne.EpochsArray(X, info, tmin=interval[0], proj=False, verbose="error")

    def _check(self, run: Run) -> None:
        needs = self.needs
        own_names(run, self.channels)
        check_fits(run, needs.recipe.interval)
        if run.sfreq < needs.sfreq and not same_rate(run.sfreq, needs.sfreq):
            raise ValueError(
                f"{run.name} is sampled at {run.sfreq:g} Hz, and lacks frequencies that a model of "
                f"{needs.sfreq:g} Hz may use. Fit on recordings of that rate."
            )
        band, fitted = (np.minimum(b, needs.sfreq / 2) for b in (run.band, needs.recipe.recorded))
        if needs.recipe.column and not np.allclose(band, fitted, rtol=0.1, atol=0.2):
            warn(
                f"{run.name} is filtered to {band[0]:g}-{band[1]:g} Hz, but the model's recordings "
                f"to {fitted[0]:g}-{fitted[1]:g} Hz."
            )

    def _choose(self, events: Any, column: str | None) -> Classes:
        """Take the events that are asked for, else the model's, else the only kind there is."""
        survey, recipe = self.survey, self.needs.recipe
        columns = sorted(survey.columns, key=lambda name: name != recipe.column)
        columns = [survey.named(column)] if column else columns
        for name in columns:
            keys = [event_key(value) for value in survey.names(name)]
            known = {k: c for item, c in self._meanings().items() for k in find_events(item, keys)}
            if events is None and known:
                return Classes(name, known)
            if events is not None and all(find_events(item, keys) for item in events):
                given = {
                    k: item.partition("=")[0] for item in events for k in find_events(item, keys)
                }
                labels = {event_key(c): c for c in recipe.classes.values()}
                return Classes(
                    name, {k: labels.get(event_key(c), known.get(k, "")) for k, c in given.items()}
                )
        if events is None and survey.epoched:
            return Classes(MAIN, {})
        filled = {name: names for name in columns if (names := survey.usual(name))}
        if events is None and filled and all(len(names) == 1 for names in filled.values()):
            name, (only,) = next(iter(filled.items()))
            return Classes(name, {event_key(only): ""})
        wanted = ", ".join(events or dict.fromkeys(recipe.classes.values()))
        there = "; ".join(survey.describe(name) for name in filled) or "no events"
        raise ValueError(
            f"The events {wanted} are not in the recording, which has {there}. Name the events to "
            "label with --events, or label a window every so many seconds with --step."
        )

    def _meanings(self) -> dict[str, str]:
        """Return the class that each name stands for: its own, or an event's in training."""
        classes = self.needs.recipe.classes
        bare = {key.rpartition("/")[2]: name for key, name in classes.items() if "stimulus/" in key}
        return {**{name: name for name in classes.values()}, **bare, **classes}


def _with_windows(run: Run, needs: Needs, step: float) -> Run:
    """Replace a run's events with one every so many seconds, as far as their trials fit."""
    if run.tmin is not None or not step * run.sfreq >= 1:
        raise ValueError("--step is for continuous recordings, and is at least one sample long.")
    first, last = needs.recipe.interval
    onsets = np.arange(max(0.0, -first), run.span[1] - max(last, 0) + 1e-9, step)
    events = pd.DataFrame({"onset": onsets, "duration": 0.0, MAIN: "window"})
    return replace(
        run, events=events, origins={MAIN: f"a window every {step:g} s"}, dropped=Counter()
    )
