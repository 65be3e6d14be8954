"""How far the members' votes depend on each other, beyond what the class explains."""

import numpy as np

from ..predictions import Predictions
from ..sampling import sample_trials
from ..types import Array
from .rank_one import rank_one_factor

MOST_TRIALS = 5000  # that are looked at


def sample_predictions(predictions: Predictions) -> Predictions:
    """Return as many trials as a correlation needs."""
    if len(predictions) <= MOST_TRIALS:
        return predictions
    return predictions.take(sample_trials(len(predictions), MOST_TRIALS))


def residual_covariance(predictions: Predictions, posterior: Array | None = None) -> Array:
    """Return the votes' covariance, (members, members), within classes of these probabilities."""
    n_trials, n_members, n_classes = predictions.shape
    posterior = np.ones((n_trials, 1)) if posterior is None else posterior
    votes, present = (
        predictions.one_hot.reshape(n_trials, -1),
        predictions.present.repeat(n_classes, 1),
    )
    means = posterior.T @ votes / (posterior.T @ present + 1e-9)
    residuals = ((votes - posterior @ means) * present).reshape(predictions.shape)
    rows = residuals.swapaxes(0, 1).reshape(n_members, -1)
    return rows @ rows.T / n_trials


def correlations(covariance: Array) -> Array:
    """Scale a covariance to a diagonal of ones."""
    scale = np.sqrt(np.diag(covariance)) + 1e-9
    return np.where(np.eye(len(scale), dtype=bool), 1.0, covariance / np.outer(scale, scale))


def has_blocs(predictions: Predictions, least: float) -> bool:
    """Tell whether the votes' correlations depart from rank one, which independent voters have.

    The root mean square of the departures must be clearly more than luck, and at least ``least``.
    """
    predictions = sample_predictions(predictions)
    n_trials, n_members, _ = predictions.shape
    if n_members < 4:  # three correlations always have rank one
        return False
    found = correlations(residual_covariance(predictions))
    factor = rank_one_factor(found)
    departures = (found - np.outer(factor, factor))[np.triu_indices(n_members, 1)]
    return bool(np.mean(departures**2) > max(3 / n_trials, least**2))
