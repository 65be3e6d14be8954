"""Quick decoders of one part of the signal each, and whether what they find is more than luck."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import periodogram
from scipy.special import ndtr

from ..._core.conditioning import MAINS
from ..._core.diagnostics import evidence
from ..._core.labels import balanced_weights
from ..._core.sampling import sample_of
from ..._core.signals import Signals, map_chunks
from ..._core.types import Array, Folds
from ...classifiers import LeaveOneOutRidge
from ...features import IntervalMeans, LogSpectrum, TangentVectors

MOST_CHANNELS = 16  # of which covariances are taken
HUM = 1.5  # times the power around it, from which a line is there


@dataclass(frozen=True)
class Outcome:
    """Held-out logits, shape (trials, classes), with the trials' class indices and groups."""

    logits: Array
    codes: Array
    groups: Array | None = None

    @property
    def right(self) -> Array:
        """Whether each trial is decoded correctly. A tie counts as a guess."""
        best = self.logits == self.logits.max(axis=1, keepdims=True)
        return best[np.arange(len(best)), self.codes] / best.sum(axis=1)

    @property
    def score(self) -> float:
        """The balanced accuracy."""
        return float(balanced_weights(self.codes) @ self.right)

    @property
    def p_value(self) -> float:
        """The chance that noise would correlate so with the classes."""
        return float(ndtr(-evidence(self.logits, self.codes, self.groups)))


def held_out(table: Array, codes: Array, folds: Folds | None) -> Array:
    """Return a ridge classifier's logits for each trial, or each fold, left out."""
    probabilities = LeaveOneOutRidge(robust=True).fit_leave_one_out(table, codes, folds=folds)
    logits = np.log(probabilities + 1e-300)
    return logits - logits.mean(axis=1, keepdims=True)


def best_of(tables: list[Array], codes: Array, folds: Any, groups: Any) -> tuple[Outcome, float]:
    """Return the outcome of the most telling table, and its p-value allowing for that choice."""
    outcomes = [Outcome(held_out(table, codes, folds), codes, groups) for table in tables]
    best = min(outcomes, key=lambda outcome: outcome.p_value)
    return best, min(1.0, best.p_value * len(tables))


def every_kind(X: Array, sfreq: float) -> list[Array]:
    """Return tables of the waveform, the spectrum and, if there are samples enough, covariances."""
    tables = [slow_means(X, sfreq, 10), _extract(LogSpectrum(2.0, growth=0.4), X, sfreq)]
    if X.shape[1] > 1 and X.shape[2] >= 16:
        some = X[:, :: -(-X.shape[1] // MOST_CHANNELS)]
        band = (8, 30) if sfreq > 30 and X.shape[2] / sfreq > 0.2 else None
        tables.append(_extract(TangentVectors(), some, sfreq, band))
    return tables


def slow_means(X: Array, sfreq: float, n_intervals: int) -> Array:
    """Return each channel's means over equal intervals, whitened across the channels."""
    return _extract(IntervalMeans(n_intervals=n_intervals, whiten=True), X, sfreq)


def broadband_power(X: Array, sfreq: float, band: tuple[float, float]) -> Array | None:
    """Return each channel's median log power over a band, without the mains.

    Where a filter has emptied the band, what is left has leaked from below, and is not used.
    """
    frequencies, power = periodogram(X, sfreq, "hann")
    quiet = np.abs(frequencies - np.array(MAINS)[:, None]).min(axis=0) > min(2 * frequencies[1], 2)
    inside = power[..., (frequencies >= band[0]) & (frequencies <= band[1]) & quiet]
    below = power[..., (frequencies > 4) & (frequencies < 30)]
    if np.median(sample_of(inside, 20).mean(axis=(0, 1))) < 3e-4 * np.median(
        sample_of(below, 20).mean(axis=(0, 1))
    ):
        return None
    parts = np.array_split(inside, min(7, inside.shape[2]), axis=2)
    logs = np.log(np.stack([part.mean(axis=2) for part in parts], axis=2) + 1e-300)
    return np.median(logs - logs.mean(axis=0), axis=2)


def line_heights(
    X: Array, sfreq: float, lines: list[float], codes: Array
) -> dict[float, list[Array]]:
    """Return tables of how far each line stands above its neighbourhood, if it does in some class.

    One has each channel's log ratio, and one their mean. Broadband power moves neither.
    """

    def heights(trials: slice) -> Array:
        frequencies, power = periodogram(X[trials], sfreq, "hann")
        distances = np.abs(frequencies - np.array(lines)[:, None]) / max(frequencies[1], 0.4)
        peak, around = (
            power @ (bins / bins.sum(axis=1, keepdims=True)).T + 1e-300
            for bins in (distances <= 1, (distances > 2) & (distances < 8))
        )
        return np.log(peak) - np.log(around)

    table = np.moveaxis(map_chunks(heights, len(X), X[0].size), 2, 0)
    return {
        line: [own, own.mean(axis=1, keepdims=True)]
        for line, own in zip(lines, table, strict=True)
        if max(own[codes == k].mean(axis=0).max() for k in np.unique(codes)) > np.log(HUM)
    }


def covariances_at(X: Array, sfreq: float, hertz: float) -> Array:
    """Return the tangent vectors of a narrow band around a line."""
    some = X[:, :: -(-X.shape[1] // (2 * MOST_CHANNELS))]
    reach = max(1.0, sfreq / X.shape[2])
    return _extract(TangentVectors(), some / some.std(), sfreq, (hertz - reach, hertz + reach))


def _extract(feature: Any, X: Array, sfreq: float, band: Any = None) -> Array:
    prepared = feature.prepare(Signals(X, sfreq).segment(band))
    return feature.fit_prepared(prepared).transform_prepared(prepared)
