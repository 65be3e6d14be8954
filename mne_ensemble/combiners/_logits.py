"""The members' scores as logits, on which they can be scaled and added."""

import numpy as np

from .._core.predictions import Predictions
from .._core.scores import TINY
from .._core.types import Array


def probability_floor(predictions: Predictions) -> Array:
    """Return what stands in for each member's zeros: half its least probability, (members,)."""
    probabilities = predictions.probabilities
    least = np.where(probabilities > 0, probabilities, 1).min(axis=0).min(axis=1)
    return np.maximum(least / 2, TINY)


def centred_logits(predictions: Predictions, floor: Array) -> Array:
    """Return logits that sum to zero over the classes. A missing vote gives zeros."""
    probabilities = predictions.probabilities
    logits = np.log(np.where(probabilities > 0, probabilities, floor[:, None]))
    return logits - logits.mean(axis=2, keepdims=True)
