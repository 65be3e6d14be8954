"""The audit of a set of trials."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..._core.folds import can_hold_out, make_folds, successive_pairs, tied_groups
from ..._core.inputs import is_epochs, read_trials, without_rejected
from ..._core.labels import check_groups, check_labels, encode_labels
from ..._core.options import require_rate
from ..._core.scores import safe_log
from ..._core.threads import single_threaded_blas
from ..._core.trials import Trials
from ..._core.types import Array
from ...decoding import EnsembleClassifier
from .._dependence import Dependence
from .checks import Session, run_checks
from .probes import Outcome


def audit(
    epochs: Any, y: Any, groups: Any = None, *, sfreq: float | None = None, tmin: float = 0.0
) -> pd.DataFrame:
    """Ask six questions that tell whether a decoding score is real.

    ============ ================================================== ===========================
    Check        Flagged if                                         ``score``
    ============ ================================================== ===========================
    ``chance``   the default ensemble is not above chance           Its balanced accuracy
    ``order``    the score falls when folds respect the order       That fall
    ``overlap``  trials share samples across groups, or occur twice The share of such trials
    ``baseline`` the class can be read before the event             The balanced accuracy there
    ``eyes``     the slow signal at the eyes gives the class away   Its balanced accuracy
    ``muscle``   broadband power above 30 Hz gives the class away   Its balanced accuracy
    ============ ================================================== ===========================

    Parameters
    ----------
    epochs : Epochs, list of Epochs or array-like, shape (n_trials, n_channels, n_times)
        The trials in recording order, best unfiltered and with a baseline. EOG and EMG channels
        are looked at too.
    y : array-like, shape (n_trials,)
        Their labels.
    groups : array-like, shape (n_trials,), default=None
        What your own folds keep together, such as runs or subjects. Without it, blocks of one
        class and overlapping trials are found and kept together.
    sfreq : float, default=None
        For an array, the sampling rate in Hz.
    tmin : float, default=0.0
        For an array, when its trials start, in seconds from the event.

    Returns
    -------
    findings : DataFrame, shape (6, 3)
        Indexed by check. ``flagged`` says whether to worry, and ``message`` why and what to do. A
        check that cannot be made is not flagged, has no score, and says why.
    """
    epochs, y, groups = without_rejected(epochs, y, groups)
    trials, decoded = _read(epochs)
    X, info = trials.X, trials.info
    _, codes = encode_labels(check_labels(y, len(X)))
    if np.bincount(codes).min() < 3:
        raise ValueError("An audit needs three trials or more of every class.")
    groups = check_groups(groups, len(X))
    sfreq = require_rate(sfreq if info is None else info["sfreq"])
    with single_threaded_blas():
        runs = np.zeros(len(X)) if groups is None else groups
        found = Dependence.find(X[:, decoded], codes, sfreq, runs, trials.onsets)
        together = found.groups
        if groups is not None and len(np.unique(groups)) > 1:
            together = tied_groups(codes, np.vstack([successive_pairs(groups), found.shared]))
        session = Session(
            X,
            codes,
            sfreq,
            tmin if info is None else trials.tmin,
            None if info is None else info["ch_names"],
            ["eeg"] * X.shape[1] if info is None else info.get_channel_types(),
            sfreq / 2 if info is None else info["lowpass"],
            found,
            together,
            kept_apart=groups is not None
            and can_hold_out(codes, groups)
            and bool(np.equal(*groups[found.shared].T).all()),
        )
        return run_checks(session, cross_validate(session))


def cross_validate(session: Session) -> Outcome:
    """Return the default ensemble's outcome on five folds that keep the groups together."""
    X, codes, groups = session.X[:, session.decoded], session.codes, session.groups
    logits = np.zeros((len(codes), codes.max() + 1))
    for train, test in make_folds(codes, groups=groups, pairs=session.dependence.shared):
        if len(np.unique(codes[train])) == logits.shape[1]:
            own = groups[train] if groups is not None else None
            model = EnsembleClassifier(sfreq=session.sfreq, tmin=session.tmin)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "A class occurs in only one group")  # see `order`
                model.fit(X[train], codes[train], own)
            logits[test] = safe_log(model.predict_proba(X[test]))
    return Outcome(logits, codes, groups)


def _read(epochs: Any) -> tuple[Trials, Array]:
    """Return the trials with their EOG and EMG channels, and the indices of the others."""
    trials = read_trials(epochs)
    if trials.kind != "epochs":
        raise ValueError(f"An audit needs epochs, but this is a {trials.kind} array.")
    decoded = np.arange(trials.X.shape[1])
    if trials.info is None:
        return trials, decoded
    info = (epochs if is_epochs(epochs) else epochs[0]).info
    named = zip(info["ch_names"], info.get_channel_types(), strict=True)
    extra = [name for name, kind in named if kind in ("eog", "emg") and name not in info["bads"]]
    return read_trials(epochs, [*trials.info["ch_names"], *extra]) if extra else trials, decoded
