"""The function ``fit``."""

from typing import Any

from .._core.eyes import check_without
from .._core.files import check_output
from .._core.options import check_band
from ..datasets._for_model import load_for_training
from ..datasets._loading import open_recordings
from ..evaluation import make_pipelines
from ..evaluation._validate import fit_and_validate


def fit(
    data: Any,
    *,
    events: Any = None,
    interval: Any = None,
    paradigm: str | None = None,
    subjects: Any = None,
    task: Any = None,
    channels: Any = None,
    column: str | None = None,
    sfreq: float | None = None,
    window: float | None = None,
    members: Any = "default",
    combiner: Any = "default",
    band: Any = None,
    reference: Any = None,
    without: str | None = None,
    cost: float | None = None,
    max_error: float | None = None,
    transfer: bool = False,
    folds: Any = "auto",
    jobs: int | None = None,
    seed: int = 42,
    out: Any = None,
    overwrite: bool = False,
) -> Any:
    """Train one model on all trials of some recordings, with a cross-validated score and an audit.

    The model remembers its channels, rate, events, interval or window, reference and band, so that
    :func:`predict` cuts other recordings in the same way.

    Parameters
    ----------
    data : path, list of path, Raw, Epochs, dict or MOABB data set
        Anything that :func:`~mne_ensemble.datasets.open_dataset` takes.
    events, interval, paradigm, subjects, task, channels, column, sfreq, window : default=None
        What to decode, as for :func:`~mne_ensemble.datasets.open_dataset`.
    members, combiner : default="default"
        As for :class:`EnsembleClassifier`.
    band : (low, high), default=None
        The band in Hz to which each trial is filtered. The default bank needs none.
    reference : "average", str or list of str, default=None
        The channels to re-reference to. By default the reference stays as recorded.
    without : {"eyes"}, default=None
        As for :class:`EnsembleClassifier`.
    cost : float, default=None
        The cost of not answering, where an error costs 1: the model's ``abstention_cost``.
    max_error : float, default=None
        The fraction of wrong answers that can be tolerated.
    transfer : bool, default=False
        Whether to make a :class:`TransferEnsemble` for new subjects, from several others.
    folds : {"auto", "shuffled", "runs", "time"}, int or splitter, default="auto"
        The folds for the score, as for :func:`evaluate`. ``"auto"`` holds out whole subjects if
        there are several.
    jobs : int, default=None
        How many members are fitted at a time.
    seed : int, default=42
        Seeds the folds.
    out : path, default=None
        A file in which to save the model too.
    overwrite : bool, default=False
        Whether to replace that file if it exists.

    Returns
    -------
    model : EnsembleClassifier or TransferEnsemble
        Its ``validation_`` is a dict of the cross-validated ``balanced_accuracy``, its ``chance``
        level, the ``roc_auc`` for two classes, the ``coverage`` and ``error_answered`` with
        abstention, a note on the ``folds``, and what the ``audit`` flagged.
    """
    out = check_output(out, overwrite, data)
    options = {"abstention_cost": cost, "max_error": max_error, "n_jobs": jobs}
    (model,) = make_pipelines(None, [combiner], members, transfer=transfer, **options).values()
    check_without(without)
    if without:
        model.set_params(without=without)
    band = check_band(band)
    recordings = open_recordings(
        data,
        events=events,
        interval=interval,
        paradigm=paradigm,
        subjects=subjects,
        task=task,
        channels=channels,
        column=column,
        sfreq=sfreq,
        window=window,
    )
    if transfer and len(recordings.runs) < 2:
        raise ValueError("transfer=True needs two or more subjects.")
    trials, preprocessing, people = load_for_training(recordings, band, reference)
    model.set_params(preprocessing=preprocessing)
    model = fit_and_validate(model, trials, recordings.wide_band, folds, seed, people)
    if out:
        model.save(out)
    return model
