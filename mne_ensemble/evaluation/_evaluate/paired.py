"""Paired tests of one pipeline's lead over another: over subjects, or over groups of trials."""

import numpy as np
import pandas as pd
from scipy import stats

from ..._core.significance import AUC_VARIANCE, lead_p_value
from ..._core.types import Array

ENOUGH_PAIRS = 6  # for a permutation test to reach 5%


def p_over_subjects(leads: Array) -> float:
    """Test the subjects' leads by flipping their signs."""
    rng = np.random.default_rng(0)
    return stats.permutation_test(
        (leads,), np.mean, permutation_type="samples", random_state=rng
    ).pvalue


def p_over_trials(lead: float, differences: Array, trials: pd.DataFrame, measure: str) -> float:
    """Test a lead, given the differences of the trials' terms, shape (trials,)."""
    terms = differences * (AUC_VARIANCE**0.5 if measure == "ROC AUC" else 1)
    labels = trials["label"].to_numpy()
    return lead_p_value(lead, terms, labels, trial_groups(trials), measure != "Accuracy")


def trial_groups(trials: pd.DataFrame) -> Array:
    """Number the groups of related trials, shape (trials,)."""
    return trials.groupby(["subject", "session", "group"]).ngroup().to_numpy()


def score_terms(trials: pd.DataFrame, measure: str) -> Array:
    """Return each trial's term in the score: whether it is right, or for the ROC AUC DeLong's."""
    if measure != "ROC AUC":
        return (trials["label"] == trials["predicted"]).to_numpy(dtype=float)
    column = trials.filter(regex="^p_").columns[-1]
    positive, values = trials["label"].astype(str) == column[2:], trials[column]
    session = trials["session"]
    everyone, own_class = values.groupby(session), values.groupby([session, positive])
    n_others = everyone.transform("size") - own_class.transform("size")
    below = (everyone.rank() - own_class.rank()) / n_others.clip(lower=1)
    return 2 * np.where(positive, below, 1 - below)  # each class has half of the weight
