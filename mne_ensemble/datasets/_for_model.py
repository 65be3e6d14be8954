"""Loading the trials for one model, so that new recordings are cut as its training data were."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._core.electrodes import channel_key
from .._core.inputs import same_rate
from .._core.sampling import sample_evenly, trials_per_person
from .._core.trials import Trials
from .._core.types import Interval
from .._core.warnings import warn
from ..decoding import InputSpec, Preprocessing
from ._channels import choose_channels, own_names
from ._classes import Classes, EventTable
from ._cutting import n_samples
from ._events import event_key, find_events
from ._loading import UNFILTERED, check_classes, cut_trials, open_recordings
from ._names import find_subject, session_tree
from ._readers.run import MAIN, Run
from ._recordings import RecordingSet, SelectedRun, Selection
from ._sources import Unreadable, find_source, gather_runs, is_dataset
from ._summary import recording_facts, summarize_input
from ._traits import attach_traits, find_trait, labelled_by, trait_of
from ._windows import tiled


def load_for_training(
    recordings: RecordingSet, band: Interval | None, reference: Any
) -> tuple[Trials, Preprocessing, pd.DataFrame | None]:
    """Load all subjects together and unfiltered. Return the trials, and how they were cut.

    If the person is the unit, a table of facts on the recordings comes third.
    """
    selection, classes = recordings.select(), recordings.classes
    for message in summarize_input(recordings, selection).warnings():
        warn(message)
    labels = selection.labels
    check_classes(labels, recordings)
    lows, highs = zip(*(selected.run.band for selected in selection.used), strict=True)
    preprocessing = Preprocessing(
        band,
        _reference_channels(reference, selection),
        column=classes.column,
        classes={event_key(key): name for key, name in classes.by_key.items() if name in labels},
        interval=(float(selection.interval[0]), float(selection.interval[1])),
        recorded=(max(lows), min(highs)),
        window=recordings.window,
    )
    facts = None
    if _by_person(selection, recordings.window):
        facts, selection = recording_facts(selection, classes.column), _sampled(selection)
    return cut_trials(selection, [UNFILTERED])[0], preprocessing, facts


def _by_person(selection: Selection, window: float | None) -> bool:
    """Tell whether these are several people with windows, or with one class each."""
    classes = defaultdict(set)
    for own in selection.used:
        classes[own.names["subject"]].update(own.events["label"])
    shared = Counter(label for own in classes.values() for label in own)
    enough = sum(count > 1 for count in shared.values()) > 1  # to hold some out
    return enough and (window is not None or max(map(len, classes.values())) == 1)


def _sampled(selection: Selection) -> Selection:
    """Keep as many trials of each person as memory allows."""
    people = [list(runs) for _, runs in groupby(selection.used, lambda own: own.names["subject"])]
    size = len(selection.channels) * n_samples(selection.interval, selection.sfreq)
    most, kept = trials_per_person(len(people), size), []
    for runs in people:
        events = pd.concat([own.events for own in runs], keys=range(len(runs)))
        events = events.iloc[sample_evenly(events["label"].to_numpy(str), most)]
        kept += [replace(runs[k], events=rows.droplevel(0)) for k, rows in events.groupby(level=0)]
    return replace(selection, runs=kept)


def select_for_model(
    data: Any,
    spec: InputSpec,
    *,
    events: Any = None,
    column: str | None = None,
    step: float | None = None,
    task: Any = None,
    subjects: Any = None,
    sfreq: float | None = None,
) -> tuple[RecordingSet, Selection]:
    """Open recordings, and select their trials with the model's channels, rate and interval.

    A trial whose event names none of the model's classes has the label ``""``.
    """
    subjects = [subjects] if isinstance(subjects, str | int) else subjects
    events = [events] if isinstance(events, str) else events and list(map(str, events))
    source = find_source(data, sfreq)
    if is_dataset(source):
        opened = open_recordings(source, task=task, subjects=subjects, sfreq=sfreq)
        found: list[Any] = [(*map(str, names.values()), run) for names, run in opened.each_run()]
    else:
        found = gather_runs(source, task, sfreq, subjects)
    known = list(dict.fromkeys(subject for subject, *_ in found))
    chosen = known if subjects is None else [find_subject(s, known) for s in subjects]
    found = [(*names, _checked(run, spec)) for *names, run in found if names[0] in chosen]
    if events is None:
        attach_traits(found, [run.path for *_, run in found if run.path])
    found = [(*names, _cut_like(run, spec, column, step)) for *names, run in found]
    runs = [run for *_, run in found]
    table = EventTable(runs)
    classes = replace(_choose_events(table, spec, events, column), every_epoch=events is None)
    left_out = getattr(source, "left_out", {})
    recordings = RecordingSet(
        session_tree(found), table, classes, spec.interval, "", None, left_out
    )
    channels = spec.ch_names or choose_channels(runs, None)[0]
    used = {name for run in runs for name in own_names(run, channels)}
    others = {name: "not in the model" for run in runs for name in run.types if name not in used}
    types = spec.info.get_channel_types() if spec.info else ["eeg"] * len(channels)
    like = Selection([], channels, types, spec.sfreq, spec.interval, others)
    return recordings, recordings.select(like)


def model_input(selection: Selection, selected: SelectedRun, spec: InputSpec) -> Any:
    """Cut one run's trials as Epochs, with the run's bad channels marked."""
    (trials,) = cut_trials(replace(selection, runs=[selected]), [UNFILTERED], for_training=False)
    epochs = replace(trials, X=spec.apply_corrections(trials.X), info=spec.info).to_epochs()
    names = zip(trials.channels, own_names(selected.run, trials.channels), strict=True)
    epochs.info["bads"] = [name for name, own in names if own in selected.run.bads]
    return epochs


def _reference_channels(reference: Any, selection: Selection) -> tuple[str, ...]:
    wanted = [reference] if isinstance(reference, str) else list(reference or ())
    eeg = [
        name
        for name, kind in zip(selection.channels, selection.types, strict=True)
        if kind == "eeg"
    ]
    if [name.casefold() for name in wanted] == ["average"] and len(eeg) > 1:
        return tuple(eeg)
    by_key = {channel_key(name): name for name in eeg}
    if unknown := [name for name in wanted if channel_key(name) not in by_key]:
        raise ValueError(
            "A reference is 'average', or some of the EEG channels that are decoded, "
            f"{', '.join(eeg)}; got {unknown[0]!r}."
        )
    return tuple(by_key[channel_key(name)] for name in wanted)


def _checked(run: Any, spec: InputSpec) -> Run:
    """Return a run that the model can decode."""
    if isinstance(run, Unreadable):
        raise run.error
    if run.sfreq < spec.sfreq and not same_rate(run.sfreq, spec.sfreq):
        raise ValueError(
            f"{run.name} is sampled at {run.sfreq:g} Hz, and lacks frequencies that a model of "
            f"{spec.sfreq:g} Hz may use. Fit on recordings of that rate."
        )
    band, fitted = (np.minimum(b, spec.sfreq / 2) for b in (run.band, spec.preprocessing.recorded))
    if spec.preprocessing.column and not np.allclose(band, fitted, rtol=0.1, atol=0.2):
        warn(
            f"{run.name} is filtered to {band[0]:g}-{band[1]:g} Hz, but the model's recordings "
            f"to {fitted[0]:g}-{fitted[1]:g} Hz."
        )
    return run


def _cut_like(run: Run, spec: InputSpec, column: str | None, step: float | None) -> Run:
    """Give a run the class that is known of the whole of it, and the model's windows."""
    window = spec.preprocessing.window if run.tmin is None else None
    trait = find_trait([run], column or spec.preprocessing.column)
    if trait and trait_of(run, trait):
        run = labelled_by(run, trait, run.traits[trait][1], window is not None)
    step = window if step is None else step
    return run if step is None else tiled(run, spec.interval, step, window is not None)


def _choose_events(table: EventTable, spec: InputSpec, events: Any, column: str | None) -> Classes:
    """Take the events that are asked for, else the model's, else the only kind there is."""
    names = [str(name) for name in spec.ensemble.classes_]
    trained = spec.preprocessing.classes
    bare = {key.rpartition("/")[2]: name for key, name in trained.items() if "stimulus/" in key}
    meanings = {**dict(zip(names, names, strict=True)), **bare, **trained}
    columns = sorted(table.columns, key=lambda name: name != spec.preprocessing.column)
    columns = [table.named(column)] if column else columns
    for name in columns:
        keys = [event_key(value) for value in table.names(name)]
        known = {key: c for item, c in meanings.items() for key in find_events(item, keys)}
        if events is None and known:
            return Classes(name, known)
        if events is not None and all(find_events(item, keys) for item in events):
            given = {k: item.partition("=")[0] for item in events for k in find_events(item, keys)}
            labels = {event_key(c): c for c in names}
            return Classes(
                name, {k: labels.get(event_key(c), known.get(k, "")) for k, c in given.items()}
            )
    if events is None and table.epoched:
        return Classes(MAIN, {})
    filled = {name: usual for name in columns if (usual := table.usual(name))}
    if events is None and filled and all(len(usual) == 1 for usual in filled.values()):
        name, (only,) = next(iter(filled.items()))
        return Classes(name, {event_key(only): ""})
    there = "; ".join(table.describe(name) for name in filled) or "no events"
    raise ValueError(
        f"The events {', '.join(events or names)} are not in the recording, which has {there}. "
        "Name the events to label with events=, or label a window every so many seconds with step=."
    )
