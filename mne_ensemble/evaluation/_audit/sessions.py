"""The audit of each session of one subject in an evaluation."""

import numpy as np
import pandas as pd

from ..._core.overlap import repeated_pairs, sketch
from ..._core.trials import Trials
from ..._core.types import Array, Interval
from .._dependence import Dependence
from .._folds import FoldPlan
from .audit import audit_predictions
from .checks import EYES_REMOVED, not_checked, repeats_finding

COLUMNS = ["subject", "session", "check", "flagged", "score", "message"]


def audit_sessions(
    trials: Trials,
    band: Interval | None,
    predictions: pd.DataFrame,
    plans: list[FoldPlan] | None,
    others: list[Array],
    without_eyes: bool,
) -> pd.DataFrame:
    """Audit the sessions in a band, given a pipeline's predictions, indexed by trial.

    ``plans`` are the sessions' folds, or ``None`` if whole sessions or subjects were held out.
    ``others`` are the sketches of the other subjects' trials.
    """
    findings, given, repeated = [], {"eyes": EYES_REMOVED} if without_eyes else {}, np.empty(0)
    if plans is None:
        given["order"] = not_checked("whole sessions or subjects are held out, so none is shuffled")
        sketches = np.concatenate([sketch(trials.wideband, trials.sfreq), *others])
        repeated = repeated_pairs(sketches, len(trials))
    for number, (name, own) in enumerate(trials.sessions()):
        session = trials.take(own)
        classes, counts = np.unique(session.y, return_counts=True)
        if len(classes) < 2 or counts.min() < 2:
            continue
        plan = plans[number] if plans else FoldPlan([], "", Dependence.find(session))
        n_repeated = len(np.intersect1d(repeated, own))
        twice = {"overlap": repeats_finding(n_repeated, len(own))} if n_repeated else {}
        tested = np.flatnonzero(np.isin(own, predictions.index))
        probabilities = predictions.loc[own[tested], [f"p_{label}" for label in classes]].to_numpy()
        checks = audit_predictions(
            session.filtered(band), plan, tested, probabilities, **given, **twice
        )
        subject = str(session.metadata["subject"].iloc[0])
        findings.append(checks.reset_index().assign(subject=subject, session=name)[COLUMNS])
    return pd.concat(findings) if findings else pd.DataFrame()
