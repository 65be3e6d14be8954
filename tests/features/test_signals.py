"""The shared transform against a plain FFT filter of the mirrored epoch."""

import numpy as np
import pytest

from mne_ensemble._core import signals as _signals
from mne_ensemble._core.signals import Signals, band_gain

X = np.random.default_rng(0).normal(size=(7, 3, 251))


def plain_filter(signals, band):
    padded = np.pad(X, [(0, 0), (0, 0), (0, signals.length - X.shape[2])], "symmetric")
    mirrored = np.concatenate([padded, padded[..., ::-1]], axis=2)
    gain = band_gain(np.fft.rfftfreq(mirrored.shape[2], 1 / signals.sfreq), band)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[..., : X.shape[2]]


@pytest.mark.parametrize("largest_basis", [0, 2**19])
@pytest.mark.parametrize("chunk", [500, 2**18])
@pytest.mark.parametrize("band", [(8, 12), (0, 4), (0.1, 12), (30, None), (40, 90)])
def test_every_path_equals_the_plain_filter(monkeypatch, band, chunk, largest_basis):
    monkeypatch.setattr(_signals, "LARGEST_BASIS", largest_basis)
    monkeypatch.setattr(_signals, "CHUNK", chunk)
    signals = Signals(X, 125.0)
    expected = plain_filter(signals, band)[..., 25:150]
    segment = signals.segment(band, (0.2, 1.2))
    np.testing.assert_allclose(segment.samples(), expected, atol=1e-10)
    short = segment.decimated()
    np.testing.assert_allclose(short.samples(), expected[..., :: short.step], atol=1e-10)
    means = np.stack([expected[..., :10].mean(axis=2), expected[..., 10:45].mean(axis=2)], axis=2)
    np.testing.assert_allclose(segment.interval_means(np.array([0, 10, 45])), means, atol=1e-10)


def test_a_band_passes_its_sine_and_stops_others():
    times = np.arange(500) / 125
    inside, outside = np.sin(2 * np.pi * 10 * times), np.sin(2 * np.pi * 20 * times) + 100
    filtered = Signals((inside + outside)[None, None], 125.0).segment((8, 12)).samples()
    np.testing.assert_allclose(filtered[0, 0, 100:-100], inside[100:-100], atol=0.03)


@pytest.mark.parametrize(
    ("band", "window", "message"),
    [((70, None), None, "Nyquist"), (None, (3, 4), "window is empty")],
)
def test_impossible_segments(band, window, message):
    with pytest.raises(ValueError, match=message):
        Signals(X, 125.0).segment(band, window)
