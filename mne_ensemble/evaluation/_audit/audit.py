"""The audit of a set of trials."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.folds import can_hold_out
from ..._core.inputs import channels_of_type, read_trials, without_rejected
from ..._core.labels import check_groups, check_labels, encode_labels
from ..._core.options import require_rate
from ..._core.scores import safe_log
from ..._core.threads import single_threaded_blas
from ..._core.trials import Trials
from ..._core.types import Array
from ..._core.warnings import silenced
from ...decoding import EnsembleClassifier
from .._cross_validate import cross_validate, held_out_probabilities
from .._folds import FoldPlan, plan_folds
from .checks import Audited, Finding, run_checks
from .probes import Outcome

EVERYONE = "all"  # the subject and session of a finding that is about all people together


def audit(
    epochs: Any, y: Any, groups: Any = None, *, sfreq: float | None = None, tmin: float = 0.0
) -> pd.DataFrame:
    """Ask seven questions that tell whether a decoding score is real.

    ============ ================================================== ===========================
    Check        Flagged if                                         ``score``
    ============ ================================================== ===========================
    ``chance``   the default ensemble is not above chance           Its balanced accuracy
    ``order``    the score falls when folds respect the order       That fall
    ``overlap``  trials share samples across groups, or occur twice The fraction of such trials
    ``baseline`` the class can be read before the event             The balanced accuracy there
    ``eyes``     the slow signal at the eyes gives the class away   Its balanced accuracy
    ``muscle``   broadband power above 30 Hz gives the class away   Its balanced accuracy
    ``mains``    the hum at 50 or 60 Hz gives the class away        Its balanced accuracy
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
    findings : DataFrame, shape (7, 3)
        Indexed by check. ``flagged`` says whether to worry, and ``message`` why and what to do. A
        check that cannot be made is not flagged, has no score, and says why.
    """
    epochs, y, groups = without_rejected(epochs, y, groups)
    trials = _read(epochs, sfreq, tmin)
    codes, groups = (
        encode_labels(check_labels(y, len(trials)))[1],
        check_groups(groups, len(trials)),
    )
    if np.bincount(codes).min() < 3:
        raise ValueError("An audit needs three trials or more of every class.")
    metadata = pd.DataFrame(
        {"subject": 0, "session": 0, "run": 0 * codes if groups is None else groups}
    )
    trials = replace(trials, y=codes, metadata=metadata)
    with single_threaded_blas():
        plan = plan_folds(trials, groups=groups)
        session = Audited.of(trials, plan)
        kept_apart = (
            groups is not None
            and can_hold_out(codes, groups)
            and bool(np.equal(*groups[session.dependence.shared].T).all())
        )
        return run_checks(replace(session, kept_apart=kept_apart), _default_outcome(trials, plan))


def audit_predictions(
    trials: Trials, plan: FoldPlan, tested: Array, probabilities: Array, **given: Finding
) -> pd.DataFrame:
    """Audit one session, given the probabilities of its classes for the trials that were tested.

    If those lack a class, the default ensemble is cross-validated instead.
    """
    session = Audited.of(trials, plan)
    codes, groups = (
        session.codes[tested],
        None if session.groups is None else session.groups[tested],
    )
    if len(np.unique(codes)) < probabilities.shape[1]:
        return run_checks(session, _default_outcome(trials, plan_folds(trials)), **given)
    return run_checks(session, Outcome(safe_log(probabilities), codes, groups), **given)


def audit_summary(audit: pd.DataFrame) -> pd.DataFrame:
    """Condense the sessions' findings to a row a check, with the message of a typical session."""
    rows = {}
    for check, findings in audit.groupby("check", sort=False):
        flagged, checked = findings[findings["flagged"]], findings.dropna(subset="score")
        shown = next(part for part in (flagged, checked, findings) if len(part))
        typical = shown.sort_values("score").iloc[len(shown) // 2]
        where = f"Subject {typical['subject']}, session {typical['session']}: "
        rows[check] = {
            "flagged": len(flagged),
            "extent": ""
            if typical["subject"] == EVERYONE
            else f" in {len(flagged)} of {len(findings)} sessions",
            "message": (where if len(findings) > 1 and len(flagged) + len(checked) else "")
            + typical["message"],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("check")


def _default_outcome(trials: Trials, plan: FoldPlan) -> Outcome:
    trials = replace(trials, X=trials.wideband)
    with silenced():  # the check of the order says what the inner folds would
        results = list(cross_validate(EnsembleClassifier(), trials, plan))
    probabilities = held_out_probabilities(result.prediction for result in results)[1]
    return Outcome(safe_log(probabilities), encode_labels(trials.y)[1], plan.groups)


def _read(epochs: Any, sfreq: float | None, tmin: float) -> Trials:
    """Return the trials, with any EOG and EMG channels beside those that are decoded."""
    trials = read_trials(epochs)
    if trials.kind != "epochs":
        raise ValueError(f"An audit needs epochs, but this is a {trials.kind} array.")
    if trials.info is None:
        return replace(trials, sfreq=require_rate(sfreq), tmin=tmin)
    extra = channels_of_type(epochs, "eog", "emg")
    return replace(trials, eog=read_trials(epochs, extra)) if extra else trials
