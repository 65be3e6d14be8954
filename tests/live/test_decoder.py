"""Decisions on a stream, held against the model on the same windows."""

import mne
import numpy as np
import pytest
from helpers import QUICK, SFREQ, as_epochs, trials

from mne_ensemble import EnsembleClassifier, TransferEnsemble
from mne_ensemble.live import Decision, OnlineDecoder, OnlineSpeller

X, Y = trials(120, effect=0.6, n_times=100)
MODEL = EnsembleClassifier(QUICK, sfreq=SFREQ, tmin=-0.2).fit(X[:100], Y[:100])
STREAM = np.hstack(X[100:])


def played(decoder, stream, cuts=(), markers=()):
    edges, decisions = [0, *cuts, stream.shape[1]], []
    for start, stop in zip(edges, edges[1:], strict=False):
        own = [(at - start, name) for at, name in markers if start <= at < stop]
        decisions += decoder.push(stream[:, start:stop], own)
    return decisions


def cued(decoder, X):
    return np.array([decoder.push(trial, [0])[0].label for trial in X])


def transfer_model():
    X, y = trials(160, effect=0.6, n_times=100, seed=3)
    return TransferEnsemble(QUICK, sfreq=SFREQ).fit(X, y, np.arange(160) // 40)


@pytest.mark.parametrize("step", [0.25, 0.333, 2.5])
def test_sliding_decisions_are_the_models_on_the_same_windows(step):
    starts = np.round(np.arange(0, 19.001, step) * SFREQ).astype(int)
    windows = np.array([STREAM[:, start : start + 100] for start in starts])
    decisions = OnlineDecoder(MODEL, step).push(STREAM)
    np.testing.assert_allclose([d.time for d in decisions], (starts + 100) / SFREQ)
    np.testing.assert_allclose([d.probabilities for d in decisions], MODEL.predict_proba(windows))
    assert [d.label for d in decisions] == MODEL.predict(windows).tolist()


@pytest.mark.parametrize(
    "options", [{}, {"align": True}, {"sure": 0.9}, {"align": True, "combiner": "arimle"}], ids=str
)
def test_chunking_changes_nothing_and_nothing_looks_ahead(options):
    model = transfer_model() if "combiner" in options else MODEL
    markers, before = [(333, "a"), (1000, "b")], model.predict_proba(X[:3])
    cuts = np.sort(np.random.default_rng(0).integers(0, 1500, 200))
    whole = played(OnlineDecoder(model, 0.5, **options), STREAM, (), markers)
    early = played(OnlineDecoder(model, 0.5, **options), STREAM[:, :1500], cuts, markers)
    assert len(early) == 31
    for first, second in zip(whole, early, strict=False):
        assert (first.time, first.label, first.marker) == (second.time, second.label, second.marker)
        np.testing.assert_array_equal(first.probabilities, second.probabilities)
    np.testing.assert_array_equal(model.predict_proba(X[:3]), before)


def test_a_marker_cuts_the_models_interval_even_if_it_comes_early_or_late():
    decoder = OnlineDecoder(MODEL, None)
    decisions = decoder.push(STREAM[:, :500], [(5, "soon"), (620, "ahead")])
    decisions += decoder.push(STREAM[:, 500:]) + decoder.push(STREAM[:, :0], [-280, -1900])
    assert [d.onset for d in decisions] == [0.05, 6.2, 1.0, 17.2]
    assert "before the stream" in decisions[0].reason
    assert "too late" in decisions[2].reason
    expected = MODEL.predict_proba(X[[106, 117]])
    np.testing.assert_allclose([d.probabilities for d in decisions[1::2]], expected)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda x: np.where(np.arange(200) == 100, np.nan, x), "NaN"),
        (lambda x: np.where(np.arange(200) == 100, np.inf, x), "NaN"),
        (lambda x: 0 * x, "flat"),
        (lambda x: x * 1e-4, "flat"),
        (lambda x: np.clip(20 * x, -100, 100), "railing"),
        (lambda x: x * 1e3, "louder"),
    ],
)
def test_a_faulty_channel_gives_an_abstention_that_names_it(fault, reason):
    model, spoiled = EnsembleClassifier(QUICK).fit(as_epochs(X, Y), Y), STREAM[:, :800].copy()
    spoiled[2, 300:500] = fault(spoiled[2, 300:500])
    decisions, sound = (OnlineDecoder(model, 1).push(s * 1e-6) for s in (spoiled, STREAM[:, :800]))
    assert (decisions[4].label, decisions[4].probabilities.tolist()) == (None, [0.5, 0.5])
    assert reason in decisions[4].reason
    assert decisions[4].reason.endswith(": C4")
    assert [d.label for d in decisions[5:]] == [d.label for d in sound[5:]]
    assert {d.reason for d in sound} == {None}


@pytest.mark.parametrize("treatment", ["baseline", "projector"])
def test_a_window_is_treated_as_the_training_epochs_were(treatment):
    shifted = X + np.array([[40], [-30], [20], [0]])
    epochs = as_epochs(shifted, Y, tmin=-0.2, baseline=(None, 0) if "base" in treatment else None)
    if treatment == "projector":
        epochs.add_proj(mne.compute_proj_epochs(epochs, n_eeg=1)).apply_proj()
    model = EnsembleClassifier().fit(epochs[:80], Y[:80])
    decisions = OnlineDecoder(model, 1).push(np.hstack(shifted[80:]) * 1e-6)
    expected = model.predict_proba(epochs[80:])
    np.testing.assert_allclose([d.probabilities for d in decisions], expected, atol=1e-6)


def test_an_electrodes_drift_makes_no_model_sure():
    sustained = X + 3 * np.eye(4)[Y][..., None]
    model = EnsembleClassifier(sfreq=SFREQ).fit(sustained[:80], Y[:80])
    assert "waveform, sustained" in model.summary().query("weight > 0.1").index
    assert (
        np.mean(cued(OnlineDecoder(model, None), sustained[80:] + 1e4 * np.eye(4, 1)) == Y[80:])
        > 0.8
    )


def test_filtered_training_epochs_draw_a_warning():
    model = EnsembleClassifier(QUICK).fit(as_epochs(X, Y).filter(8, 30, method="iir"), Y)
    with pytest.warns(UserWarning, match="filtered to 8-30 Hz"):
        OnlineDecoder(model)


def test_a_burst_is_not_taken_for_another_unit():
    decoder = OnlineDecoder(MODEL, 1)
    decoder.push(STREAM[:, :300])
    assert "louder" in decoder.push(STREAM[:, 300:400] * 1e6)[0].reason


def test_coarse_steps_are_no_fault():
    decisions = OnlineDecoder(MODEL).push(np.clip(np.round(STREAM / 10), -1, 1) * 10)
    assert {d.reason for d in decisions} == {None}


def test_no_window_spans_a_gap_and_a_backlog_is_skipped():
    decoder = OnlineDecoder(MODEL, 0.5)
    decisions = decoder.push(STREAM[:, :160]) + decoder.skip(30) + decoder.push(STREAM[:, 190:350])
    assert [d.reason for d in decisions] == [None] * 2 + ["samples are missing"] * 2 + [None] * 2
    late = decoder.push(STREAM[:, 350:600], max_lag=0.6)
    assert ["behind" in str(d.reason) for d in late] == [True] * 3 + [False] * 2


def test_it_abstains_where_the_model_does():
    model = EnsembleClassifier(QUICK, sfreq=SFREQ, abstention_cost=0.02).fit(X[:60], Y[:60])
    expected = model.predict_or_abstain(X[60:]).tolist()
    assert None in expected
    assert cued(OnlineDecoder(model, None), X[60:]).tolist() == expected


@pytest.mark.parametrize("kind", ["a new day", "a new subject"])
def test_a_running_alignment_follows_a_change_of_gains(kind):
    model = transfer_model() if "subject" in kind else EnsembleClassifier(QUICK[:1], sfreq=SFREQ)
    model = model if "subject" in kind else model.fit(X, Y)
    new, y = trials(100, effect=0.6, n_times=100, seed=9)
    new[:, 0] *= 2.5
    fixed, running = (cued(OnlineDecoder(model, None, align=a), new) == y for a in (False, True))
    assert running[30:].mean() > max(fixed[30:].mean() + 0.1, 0.8)


def test_a_streaming_combiner_finds_the_voters_that_suit_the_subject():
    sources, y = trials(210, effect=0.7, n_times=100, seed=3)
    sources[120:] = sources[120:, ::-1]  # three of seven have their rhythms elsewhere
    model = TransferEnsemble(QUICK[:1], sfreq=SFREQ, pooled=False)
    decoder = OnlineDecoder(model.fit(sources, y, np.arange(210) // 30), None, combiner="arimle")
    assert np.mean(cued(decoder, X) == Y) > 0.8
    accuracy = decoder._model.model.combiner_.accuracy_
    assert accuracy[:4].min() > accuracy[4:].max() + 0.1


def test_gathering_errs_no_more_than_it_says_however_much_the_windows_overlap():
    model = EnsembleClassifier(QUICK[:1], sfreq=SFREQ).fit(*trials(600, effect=0.3, n_times=100))
    rng, counts = np.random.default_rng(0), []
    stream = rng.normal(size=(4, 12000))
    stream[1] += 0.3 * np.sin(2 * np.pi * np.arange(12000) / 10)
    for step in (1, 0.1):
        labels = [d.label for d in OnlineDecoder(model, step, sure=0.95).push(10 * stream)]
        counts.append(labels.count(1))
        assert labels.count(0) <= 0.05 * labels.count(1)
    assert 5 < counts[0] < counts[1] * 1.5 < counts[0] * 3


def flashes(symbol, separation, rng, start=0.0):
    lines = {symbol % 6 + 1, symbol // 6 + 7}
    for k, code in enumerate(np.concatenate([rng.permutation(12) + 1 for _ in range(15)])):
        odds = separation * (rng.normal() + separation * ((code in lines) - 0.5))
        probabilities = 1 / (1 + np.exp([odds, -odds]))
        yield Decision(start + k + 1, 0, probabilities, None, code, start + k)


def test_the_speller_stops_sooner_on_clear_flashes_and_errs_as_rarely_as_it_says():
    rng, times = np.random.default_rng(0), {}
    for separation in (1.2, 2.5):
        answers = [
            next(filter(None, map(OnlineSpeller(0.9).push, flashes(k % 36, separation, rng))))
            for k in range(150)
        ]
        symbols = OnlineSpeller().classes_
        assert (
            np.mean([a.label not in (None, symbols[k % 36]) for k, a in enumerate(answers)]) < 0.1
        )
        times[separation] = np.mean([answer.time for answer in answers])
    assert times[2.5] < times[1.2] / 2


def test_the_speller_gives_up_and_passes_over_flashes_of_the_last_symbol():
    speller, rng = OnlineSpeller(max_repetitions=2), np.random.default_rng(0)
    answer = next(filter(None, map(speller.push, flashes(0, 0.01, rng))))
    assert (answer.time, answer.label) == (24, None)
    stale = list(flashes(0, 9, rng))[:12]
    assert next(filter(None, map(speller.push, [*stale, *flashes(7, 9, rng, 30)]))).label == "H"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: OnlineDecoder(MODEL).push(STREAM.T), "4 channels, samples"),
        (lambda: OnlineDecoder(MODEL).push(STREAM, [0.25]), "index in the chunk"),
        (lambda: OnlineDecoder(MODEL).push(STREAM, (20, 1)), "is a list"),
        (lambda: OnlineDecoder(MODEL, 0), "step"),
        (lambda: OnlineDecoder(MODEL, None, sure=0.9), "needs a step"),
        (lambda: OnlineDecoder(MODEL, combiner="dswmv"), "without labels"),
        (lambda: OnlineDecoder(EnsembleClassifier().fit(X[:, 0], Y)), "epochs of a known rate"),
        (lambda: OnlineSpeller().push(OnlineDecoder(MODEL).push(STREAM[:, :100])[0]), "1 to 12"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
