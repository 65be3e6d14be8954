"""Spatial patterns of any member, from how its score varies with the signals."""

import numpy as np
import scipy.linalg

from ..._core.covariance import covariances, load_diagonal, mean_power, typical_covariance
from ..._core.scores import safe_log
from ..._core.types import Array
from .fitting import FittedBank
from .layout import Batch, Layout


def waveform_pattern(samples: Array, score: Array) -> Array:
    """Return the leading spatial component of the covariance between score and waveform."""
    return np.linalg.svd(np.tensordot(score, samples, axes=1), full_matrices=False)[0][:, 0]


def power_pattern(matrices: Array, score: Array) -> Array:
    """Return the pattern of the source whose power varies most with the score (SPoC)."""
    power = mean_power(matrices)
    matrices = matrices * np.minimum(1, 5 * np.median(power) / power)  # cap the artefacts
    reference = load_diagonal(typical_covariance(matrices), 0.05)
    values, filters = scipy.linalg.eigh(np.tensordot(score, matrices, axes=1), reference)
    # A source that gains power with the score, or loses it: whichever is the clearer.
    return reference @ filters[:, np.abs(values).argmax()]


def member_patterns(bank: FittedBank, layout: Layout, batch: Batch) -> Array:
    """Return every member's pattern, shape (members, channels)."""
    if layout.kind != "epochs":
        raise ValueError(
            f"Spatial patterns need epochs, but the ensemble was fitted on a {layout.kind} array."
        )
    logits = safe_log(bank.read(batch, None).scores)
    logits -= logits.mean(axis=2, keepdims=True)
    logits -= logits.mean(axis=0)
    patterns = np.zeros((len(bank.members), layout.shape[0]))
    for index, view in enumerate(bank.views[view] for view in bank.view_of):
        score = np.linalg.svd(logits[:, index], full_matrices=False)[0][:, 0]
        parts = view.feature, bank.learners[index].classifier
        if any(getattr(part, "phase_locked", False) for part in parts):
            segment = batch.signals.segment(view.band, view.window).decimated()
            pattern = waveform_pattern(segment.samples(), score)
        else:
            # A member that takes the whole spectrum would show only the blinks, which are loudest.
            band = view.band or (view.clean and (min(5, (layout.sfreq or 0) / 10), None)) or None
            segment = batch.signals.segment(band, view.window).decimated()
            pattern = power_pattern(segment.map(covariances), score)
        patterns[index, layout.channels] = pattern / pattern[np.abs(pattern).argmax()]
    return patterns
