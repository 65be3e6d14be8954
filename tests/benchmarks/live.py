"""The live decoder: adapting, stopping when sure, and its delay and memory.

    python live.py [adapting] [new_day] [gathering] [speller] [delay]

``speller`` writes speller.png. ``delay`` is on simulated signals.
"""

import resource
import sys
import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arena import subjects
from common import data_root, eeg_like, heading, verdict
from mne.io import read_raw
from new_subjects import left_out
from sklearn.metrics import balanced_accuracy_score

from mne_ensemble import EnsembleClassifier, TransferEnsemble
from mne_ensemble.live import OnlineDecoder, OnlineSpeller

FLASH, PAUSE = 0.078, 3.0  # seconds from flash to flash, and assumed between characters


def one_by_one(model, X, **options):
    decoder = OnlineDecoder(model, None, **options)
    onset = -round((model.tmin or 0) * model.sfreq)
    decisions = [decision for trial in X for decision in decoder.push(trial, [onset])]
    return [str(decision.label) for decision in decisions]


def score(y, labels):
    return 100 * balanced_accuracy_score(y.astype(str), np.asarray(labels, dtype=str))


def adapting():
    heading("imagery-64, new subjects: balanced accuracy, %, with an abstention as an error")
    rows = []
    for model, target in left_out("imagery-64"):
        ways = {
            "a whole batch": model.predict(target.X),
            "single trials": one_by_one(model, target.X),
            "adapt": one_by_one(model, target.X, adapt=True),
            "adapt, arimle": one_by_one(model, target.X, adapt=True, combiner="arimle"),
        }
        rows.append({name: score(target.y, labels) for name, labels in ways.items()})
        rows[-1]["abstentions"] = 100 * np.mean(np.equal(ways["single trials"], "None"))
    print(pd.DataFrame(rows).mean().round(1).to_string())


def new_day():
    heading("imagery-2b, fitted on the session before: balanced accuracy, %")
    rows = []
    for _, recording in subjects("imagery-2b"):
        days = [
            recording.take(own) for own in recording.metadata.groupby("session").indices.values()
        ]
        for known, new in zip(days, days[1:], strict=False):
            model = EnsembleClassifier(sfreq=known.sfreq).fit(known.X, known.y)
            rows.append([score(new.y, one_by_one(model, new.X, adapt=a)) for a in (False, True)])
    print(pd.DataFrame(rows, columns=["single trials", "adapt"]).mean().round(1).to_string())


def gathering():
    heading("imagery-2b: the first answer in each trial of the next session, on windows of 1 s")
    rows = []
    for _, recording in subjects("imagery-2b"):
        known, new = map(
            recording.take, list(recording.metadata.groupby("session").indices.values())[-2:]
        )
        windows = np.concatenate([known.X[:, :, k : k + 250] for k in (0, 250, 500)])
        groups = np.tile(range(len(known.y)), 3)
        model = EnsembleClassifier(sfreq=250).fit(windows, np.tile(known.y, 3), groups)
        for sure in (None, 0.8, 0.9):
            for trial, label in zip(new.X[::2], new.y[::2], strict=True):
                decisions = OnlineDecoder(model, 0.25, sure=sure).push(trial)
                first = next((d for d in decisions if d.label is not None), None)
                outcome = [100 * (first.label != label), first.time] if first else [np.nan] * 2
                rows.append([str(sure), 100 * bool(first), *outcome])
    table = pd.DataFrame(rows, columns=["sure", "answered, %", "wrong, %", "seconds"])
    print(table.groupby("sure").mean().round(1).to_string())


def speller_runs():
    """Yield each run's flashes by character, decoded live by a model of the other run."""
    for folder in sorted((data_root() / "p300-speller").glob("sub-*/*/eeg")):
        runs = []
        for path in sorted(folder.glob("*.vhdr")):
            events = pd.read_csv(str(path).replace("eeg.vhdr", "events.tsv"), sep="\t")
            samples = (events["onset"] * 256).round().astype(int).to_numpy()
            runs.append((read_raw(path, verbose="error").get_data("eeg"), samples, events))
        for (data, samples, events), new in zip(runs, runs[::-1], strict=True):
            X = np.array([data[:, start : start + 206] for start in samples])
            model = EnsembleClassifier(sfreq=256).fit(X, events["trial_type"] == "Target")
            markers = list(zip(new[1], new[2]["stimulus"], strict=True))
            flashes = OnlineDecoder(model, None).push(new[0], markers)
            for start in range(0, len(flashes), 180):
                own = new[2][start : start + 180]
                column, row = sorted(set(own["stimulus"][own["trial_type"] == "Target"]))
                yield flashes[start : start + 180], 6 * (row - 7) + column - 1


def speller():
    heading("p300-speller: 50 characters")
    characters, rows = list(speller_runs()), []
    rules = [("sure", sure, sure, 15) for sure in (0.5, 0.7, 0.8, 0.9, 0.95, 0.99)]
    rules += [("repetitions", n, 1, n) for n in (1, 2, 3, 5, 7, 10, 15)]
    for rule, value, *options in rules:
        for flashes, truth in characters:
            answers = enumerate(map(OnlineSpeller(*options).push, flashes), 1)
            n_flashes, answer = next((n, answer) for n, answer in answers if answer)
            wrong = answer.probabilities.argmax() != truth  # giving up counts as its best guess
            rows.append([rule, value, n_flashes * FLASH + PAUSE, 100 * wrong])
    names = ["rule", "value", "seconds", "errors, %"]
    table = pd.DataFrame(rows, columns=names).groupby(names[:2]).mean()
    table["characters a minute"] = 60 / table.pop("seconds")
    print(table.round(1).to_string())
    figure, ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
    labels = {"sure": "stops at a probability of", "repetitions": "fixed number of repetitions"}
    for (rule, label), offset in zip(labels.items(), [(-20, 5), (5, -9)], strict=True):
        own = table.loc[rule]
        (line,) = ax.plot(*own.to_numpy().T, "o-", label=label)
        for value, point in zip(own.index, own.to_numpy(), strict=True):
            ax.annotate(
                f"{value:g}", point, offset, textcoords="offset points", c=line.get_c(), size=8
            )
    ax.set(xlabel="Wrong characters, %", ylabel="Characters a minute", xlim=(0, None))
    ax.legend()
    figure.savefig("speller.png", dpi=120)


def delay():
    heading("64 channels at 250 Hz, windows of 3 s every 0.25 s, chunks of 20 ms")
    X, y = eeg_like(240, 64, 750, 2)
    own = EnsembleClassifier(sfreq=250).fit(X[:120], y[:120])
    others = TransferEnsemble(sfreq=250).fit(X[:120], y[:120], np.arange(120) // 30)
    stream = np.hstack(X[120:])
    for name, model, align, minutes in [
        ("EnsembleClassifier", own, True, 60),
        ("TransferEnsemble", others, False, 3),
        ("TransferEnsemble, aligning", others, True, 6),
    ]:
        decoder, delays, longest, peaks = OnlineDecoder(model, adapt=align), [], 0, []
        for start in range(0, minutes * 15_000, 5):
            began = time.perf_counter()
            decided = decoder.push(stream[:, start % stream.shape[1] :][:, :5])
            spent = 1e3 * (time.perf_counter() - began)
            if decided:
                delays.append(spent)
                peaks.append(resident())
            longest = max(longest, spent)
        median, slow = np.percentile(delays, [50, 99])
        verdict(name, f"median {median:.1f} ms, 99th percentile {slow:.1f} ms", "20 ms", slow < 20)
        memory = f"{peaks[len(peaks) // 2]:.0f} MB halfway, {peaks[-1]:.0f} MB after {minutes} min"
        print(f"  the longest call {longest:.0f} ms; {memory}")


def resident():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * resource.getpagesize() / 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (adapting, new_day, gathering, speller, delay):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
