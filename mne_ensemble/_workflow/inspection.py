"""The function ``inspect``."""

from typing import Any

from .._core.warnings import warn
from ..datasets import InputSummary
from ..datasets._loading import open_recordings
from ..datasets._summary import summarize_input


def inspect(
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
) -> InputSummary:
    """Say what would be decoded, and what is left out. Most formats' samples are not read.

    Parameters
    ----------
    data : path, list of path, Raw, Epochs, dict or MOABB data set
        Anything that :func:`~mne_ensemble.datasets.open_dataset` takes.
    events, interval, paradigm, subjects, task, channels, column, sfreq, window : default=None
        What to decode, as for :func:`~mne_ensemble.datasets.open_dataset`.

    Returns
    -------
    summary : InputSummary
        A dict of the files, channels, classes and dropped trials, which prints as a report.
    """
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
    summary = summarize_input(recordings)
    for message in summary.warnings():
        warn(message)
    return summary
