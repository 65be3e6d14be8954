"""The function ``predict``."""

import os
from copy import copy
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.abstention import mask_uncertain
from .._core.files import as_csv, check_output, is_path, recordings_file, write_atomically
from .._core.storage.file import load
from .._core.tables import pooled_answers
from .._core.warnings import warn
from ..datasets._for_model import model_input, select_for_model
from ..datasets._summary import summarize_input
from ..decoding import InputSpec


def predict(
    model: Any,
    data: Any,
    *,
    events: Any = None,
    column: str | None = None,
    step: float | None = None,
    adapt: bool = False,
    class_mix: Any = None,
    task: Any = None,
    subjects: Any = None,
    sfreq: float | None = None,
    trust: Any = (),
    out: Any = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Cut recordings as a model's training trials were cut, and label each trial.

    Channels are matched by name, and a faster recording is resampled. A model that adapts to its
    test trials gets one session at a time.

    Parameters
    ----------
    model : EnsembleClassifier, TransferEnsemble, ActiveLearner or path
        A fitted model, or its file.
    data : path, list of path, Raw, Epochs, dict or MOABB data set
        Anything that :func:`~mne_ensemble.datasets.open_dataset` takes.
    events : list of str, default=None
        The events to label. By default the model's, or else the recording's only kind.
    column : str, default=None
        Where the events are: a column, a stimulus channel or a stream of markers.
    step : float, default=None
        Ignore the events, and label a window every so many seconds.
    adapt : bool, default=False
        Whether to adapt to each session without its labels, even if the model was fitted with
        ``adapt=False``. Use it on any day but that of training. The model is not changed.
    class_mix : "balanced" or array-like, shape (n_classes,), default=None
        The classes' proportions that adapting assumes. By default the model's.
    task, subjects, sfreq : default=None
        As for :func:`~mne_ensemble.datasets.open_dataset`.
    trust : list, default=()
        For a model's file, the ``trusted`` of :func:`load`.
    out : path, default=None
        A file in which to save the table, as CSV, too.
    overwrite : bool, default=False
        Whether to replace that file if it exists.

    Returns
    -------
    table : DataFrame, shape (n_trials, 5 + n_classes)
        ``file``, ``onset`` in seconds, the ``label`` that the event names, ``predicted``,
        ``abstained``, and ``p_CLASS`` for each class. Labels are text, and empty where there is
        none. ``attrs["input"]`` says what was read, as :func:`inspect` does. For a model of
        windows, ``attrs["recordings"]`` has a dict for each file, with the answer from the mean of
        its windows' probabilities. With ``out``, that is saved as ``NAME-recordings.csv``.
    """
    out = check_output(out, overwrite, model, data)
    spec = InputSpec(load(model, trusted=trust or ()) if is_path(model) else model)
    if out and spec.preprocessing.window:
        check_output(recordings_file(out), overwrite, model, data)
    choice = {"task": task, "subjects": subjects, "sfreq": sfreq}
    recordings, selection = select_for_model(
        data, spec, events=events, column=column, step=step, **choice
    )
    summary = summarize_input(recordings, selection)
    for message in summary.warnings():
        warn(message)
    names = _file_names([selected.run.name for selected in selection.used], spec)
    tables, ensemble = [], copy(spec.ensemble)
    ensemble.adapt = adapt or ensemble.adapt
    if ensemble.adapt and spec.preprocessing.window and class_mix is None:
        warn(
            "Adapting assumes that each recording has the classes mixed as in training. If it has "
            "only one, as a patient's does, that removes the answer: leave adapt=True out."
        )
    if class_mix is not None:
        if ensemble.adapt is False:
            raise ValueError("class_mix= says what to adapt to. Add adapt=True.")
        ensemble.class_mix = class_mix
    for _, runs in groupby(
        selection.used, lambda run: (run.names["subject"], run.names["session"])
    ):
        session = list(runs)
        parts = [model_input(selection, selected, spec) for selected in session]
        X = parts if spec.ch_names else np.concatenate([part.get_data() for part in parts])
        probabilities = ensemble.predict_proba(X)
        answers = mask_uncertain(probabilities, ensemble.classes_, ensemble.threshold_)
        trials = pd.concat([s.events.assign(file=names[s.run.name]) for s in session])
        table = trials[["file", "onset", "label"]].assign(
            predicted=np.where(answers.mask, "", answers.data.astype(str)), abstained=answers.mask
        )
        table[[f"p_{name}" for name in ensemble.classes_]] = probabilities
        tables.append(table)
    table = pd.concat(tables, ignore_index=True).round(6)
    if out:
        write_atomically(out, as_csv(table))
    if spec.preprocessing.window:
        answers = pooled_answers(table, ["file"])
        table.attrs["recordings"] = answers.to_dict("records")
        if out:
            write_atomically(recordings_file(out), as_csv(answers))
    table.attrs["input"] = {
        key: summary[key] for key in summary if key not in ("paradigm", "events")
    }
    return table


def _file_names(paths: list[str], spec: InputSpec) -> dict[str, str]:
    """Name each file without its folder, unless the windows of two would then be pooled."""
    names = {path: Path(path).name for path in paths}
    if len(set(names.values())) == len(names) or not spec.preprocessing.window:
        return names
    return {path: os.path.relpath(path, os.path.commonpath(paths)) for path in paths}
