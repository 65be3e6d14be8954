"""What a fitted ensemble needs of the trials that are cut for it from a recording or a stream."""

from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.match_training import baseline_samples
from .._core.types import Array
from .._core.warnings import warn
from ._preprocessing import Preprocessing


class InputSpec:
    """The channels, rate and interval of a model's trials, for cutting new ones like them.

    Parameters
    ----------
    model : EnsembleClassifier, TransferEnsemble or ActiveLearner
        Fitted on epochs of a known rate.

    Attributes
    ----------
    ensemble : EnsembleClassifier or TransferEnsemble
        The model, or an active learner's current one.
    ch_names : list of str or None
        The channels, in order, or ``None`` after a fit on an array.
    info : mne.Info or None
        That of the training Epochs.
    sfreq : float
        The sampling rate in Hz.
    shape : tuple
        A trial's ``(n_channels, n_times)``.
    interval : (start, stop)
        A trial, in seconds from its event.
    preprocessing : Preprocessing
        What the ensemble itself does to each trial, and the events that it was trained on.
    """

    def __init__(self, model: Any) -> None:
        self.ensemble = getattr(model, "estimator_", model)
        check_is_fitted(self.ensemble)
        layout = getattr(self.ensemble, "_layout", None)
        if layout is None or layout.kind != "epochs" or layout.sfreq is None:
            raise ValueError(
                "Only an ensemble that was fitted on epochs of a known rate can decode a recording."
            )
        self._layout, self.ch_names = layout, self.ensemble.ch_names_
        self.info, self.sfreq, self.shape = layout.info, layout.sfreq, layout.shape
        self.preprocessing = layout.preprocessing or Preprocessing()
        tmax = layout.tmin + (self.shape[1] - 1) / self.sfreq
        self.interval = self.preprocessing.interval or (layout.tmin, tmax)

    def apply_corrections(self, X: Array) -> Array:
        """Apply the projectors and the baseline correction that the training Epochs had.

        Parameters
        ----------
        X : ndarray, shape (..., n_channels, n_times)
            Trials as they were cut from a recording.

        Returns
        -------
        X : ndarray, shape (..., n_channels, n_times)
            Trials for the ensemble.
        """
        if self._projector is not None:
            X = self._projector @ X
        if self._baseline is not None:
            X = X - X[..., self._baseline].mean(axis=-1, keepdims=True)
        return X

    def relative_amplitudes(self, X: Array) -> Array:
        """Compare each channel's standard deviation with that in training, after preprocessing.

        Parameters
        ----------
        X : ndarray, shape (n_trials, n_channels, n_times)
            Trials in the unit of the training trials.

        Returns
        -------
        ratios : masked array, shape (n_trials, n_channels)
            Masked for channels that the ensemble leaves out, as flat or duplicated.
        """
        ratios = np.ma.masked_all(X.shape[:2])
        ratios[:, self._layout.channels] = self._layout.cleaned(X).std(axis=2)
        return ratios

    @cached_property
    def _projector(self) -> Array | None:
        applied = [p.copy() for p in self.info["projs"] if p["active"]] if self.info else []
        if not applied:
            return None
        import mne

        info = mne.create_info(self.ch_names, self.sfreq, self.info.get_channel_types())
        identity = mne.EvokedArray(np.eye(self.shape[0]), info, verbose="error")
        pending = [mne.Projection(**{**projector, "active": False}) for projector in applied]
        return identity.add_proj(pending, verbose="error").apply_proj(verbose="error").data

    @cached_property
    def _baseline(self) -> slice | None:
        layout = self._layout
        if layout.baseline is None:
            return None
        if times := baseline_samples(layout.baseline, layout.tmin, self.sfreq, self.shape[1]):
            return times
        warn(
            "The training Epochs were cropped after their baseline was subtracted, so new trials "
            "cannot be treated alike. Fit on Epochs that hold their baseline, or that have none."
        )
        return None
