"""The function ``evaluate``."""

from typing import Any

import numpy as np
import pandas as pd

from ...datasets import open_dataset
from ...datasets._sources import labelled
from .._run.result import as_scores
from .._run.runner import run_study
from .study import choose_evaluation, ensembles_for


def evaluate(
    dataset: Any,
    evaluation: Any = None,
    *,
    y: Any = None,
    groups: Any = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    events: Any = None,
    interval: Any = None,
    task: Any = None,
    channels: Any = None,
    column: str | None = None,
    window: float | None = None,
    members: Any = None,
    pipelines: dict[str, Any] | None = None,
    baselines: bool = True,
    paradigm: Any = None,
    subjects: Any = None,
    cs_mode: Any = None,
    band: Any = None,
    without: str | None = None,
    adapt: bool | None = None,
    folds: Any = "auto",
    n_folds: int | None = None,
    audit: bool = True,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
) -> pd.DataFrame:
    """Score the ensemble beside the task's baselines, as MOABB's evaluations do.

    The ensemble gets the whole spectrum, and the baselines their usual band. Warnings say what the
    folds keep together, what the audit flags, and which subjects fail. MOABB's cache
    and MNE's configuration are left alone.

    Parameters
    ----------
    dataset : MOABB data set, str, path, Raw, Epochs or array-like
        Anything that :func:`~mne_ensemble.datasets.open_dataset` takes, or trials of shape
        (n_trials, n_channels, n_times).
    evaluation : {"within-session", "cross-session", "cross-subject"}, default=None
        Folds of each session, each session from the subject's others, or each subject from the
        other subjects. By default within sessions, unless every subject has just one class, or
        there are windows of several subjects. Then whole people are held out in five folds, and
        none is aligned. A subject with one class has a ``score`` of 1 if its trials together name
        that class, and otherwise 0. One with more has its balanced accuracy.
    y : array-like, shape (n_trials,), default=None
        The labels of an array, or of Epochs in place of their events. ``evaluate(X, y)`` works too.
    groups : array-like, shape (n_trials,), default=None
        The run of each of those trials.
    sfreq, tmin : float, default=None
        An array's sampling rate in Hz, and when its trials start, in seconds from the event.
    events, interval, task, channels, column, window : default=None
        What to decode, as for :func:`~mne_ensemble.datasets.open_dataset`.
    members : str, dict or list, default=None
        The ensemble's bank, in place of ``pipelines``. For each item that a list such as
        ``["default", "riemann"]`` adds to a bank, the report says what it is worth.
    pipelines : dict, default=None
        Estimators by name, as from :func:`make_pipelines`. They get arrays in microvolts, and any
        ``sfreq`` or ensemble's ``tmin`` that is ``None`` is filled in. By default the default
        ensemble, which is a :class:`TransferEnsemble` across subjects.
    baselines : bool, default=True
        Whether to add the baselines. Across subjects they are aligned if an ensemble is.
    paradigm : str or MOABB paradigm, default=None
        By default the data set's. A paradigm object is used as it is, with its own band.
    subjects : list, default=None
        By default all.
    cs_mode : moabb.evaluations.CrossSubjectMode or str, default=None
        What a cross-subject evaluation reveals of the target.
    band : (low, high), default=None
        The band in Hz to which each trial is filtered, as in :func:`fit`, for all of
        ``pipelines``. Either edge may be ``None``. By default an ensemble whose members filter
        by themselves gets no filter, and any other pipeline 1 to 45 Hz.
    without : {"eyes"}, default=None
        Remove what the eyes explain, as :class:`EnsembleClassifier` does, for all pipelines and
        baselines. It is learned anew in each fold, and across subjects from the sources.
    adapt : bool, default=None
        Whether to score each ensemble with ``adapt=True`` too, and the baselines aligned to each
        test batch. With ``True`` the adapting one comes first, and so is the one reported on. By
        default a cross-session evaluation of the default ensemble shows both ways.
    folds : {"auto", "shuffled", "runs", "time"}, int or splitter, default="auto"
        The folds within a session. ``"auto"`` shuffles, unless that would leak: then it keeps
        together the runs, the blocks of one class and the trials that share samples. MOABB's named
        data sets are always shuffled, as in its tables. A number is ``"auto"`` with so many folds.
        A splitter is given the runs as groups.
    n_folds : int, default=None
        By default five, or a fold for each run, and never more than a class has trials.
    audit : bool, default=True
        Whether to :func:`audit` each session.
    out : path, default=None
        A folder in which each subject is saved as it finishes. The same call resumes from it.
    overwrite : bool, default=False
        Whether to replace another run in that folder.
    n_jobs : int, default=None
        Subjects at a time, on joblib's current backend.
    random_state : int, default=42
        Seeds the folds.

    Returns
    -------
    results : DataFrame
        MOABB's table, with a row for each subject, session and pipeline. ``score`` is the ROC AUC
        for two classes and otherwise the accuracy. ``score_balanced_accuracy`` is added, and for
        ensembles the subject's ``calibration_error``. :func:`~mne_ensemble.report.write_report`
        takes this table, and ``StudyResult.from_scores`` gives the predictions and the audit.
    """
    if members is not None and pipelines is not None:
        raise ValueError("Pass members or pipelines, not both. make_pipelines takes members too.")
    if not isinstance(evaluation, str) and y is None:
        evaluation, y = None, evaluation
    if isinstance(dataset, tuple) and len(dataset) == 2 and _are_labels(dataset[1]) and y is None:
        dataset, y = dataset
    if y is not None or groups is not None or isinstance(dataset, np.ndarray):
        dataset = labelled(dataset, y, groups, sfreq, tmin)
    elif tmin is not None:
        raise ValueError("tmin is for an array of trials. For other data, give the interval.")
    dataset = open_dataset(
        dataset,
        events=events,
        interval=interval,
        paradigm=paradigm if isinstance(paradigm, str) else None,
        subjects=subjects,
        task=task,
        channels=channels,
        column=column,
        window=window,
        sfreq=sfreq,
    )
    adapt = False if adapt is None and pipelines is not None else adapt
    if members is not None:
        pipelines = ensembles_for(dataset, evaluation, adapt or cs_mode, members)
    study = choose_evaluation(
        dataset,
        evaluation,
        pipelines,
        baselines=baselines,
        paradigm=paradigm,
        subjects=subjects,
        cs_mode=cs_mode,
        seed=random_state,
        band=band,
        without=without,
        adapt=adapt,
        folds=folds,
        n_folds=n_folds,
        audit=audit,
    )
    return as_scores(run_study(study, out, overwrite, n_jobs))


def _are_labels(value: Any) -> bool:
    return not hasattr(value, "ch_names") and np.ndim(value) == 1
