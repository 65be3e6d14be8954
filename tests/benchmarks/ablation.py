"""What each tuned rule gains: the score with it, minus the score with that one rule switched off.

python ablation.py [combiner] [calibration] [members] [faults] [transfer] [votes]
"""

import sys
import warnings
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from unittest.mock import patch

import mne
import numpy as np
import pandas as pd
from arena import SPECIALISTS, by_fold, leads, measure, subjects
from common import data_root, heading
from joblib import Parallel, delayed
from new_subjects import SETS
from sklearn.metrics import balanced_accuracy_score

from mne_ensemble import EnsembleClassifier, TransferEnsemble, create
from mne_ensemble._core.labels import balanced_weights, effective_trials
from mne_ensemble._core.sampling import sample_trials
from mne_ensemble.decoding._engine.imputation import ChannelImputer


def setting(name, value):
    """Return a switch that replaces a constant or a function of the package."""
    return partial(patch, f"mne_ensemble.{name}", value)


def option(part, **off):
    """Return a function that changes an option of a member's feature or classifier."""

    def change(member):
        spec = getattr(member, part)
        applies = isinstance(spec, dict) and set(off) <= set(spec)
        return replace(member, **{part: {**spec, **off}}) if applies else member

    return change


def default_bank(train, **facts):
    n_trials = effective_trials(balanced_weights(train.y))
    known = {"shape": train.X.shape[1:], "sfreq": train.sfreq, "tmin": train.tmin}
    sizes = {"n_classes": train.y.max() + 1, "n_trials": n_trials}
    return create("bank", "default", **{**known, **sizes, **facts})


def print_gains(title, scores):
    """Print a row a rule, from a table with a column a data set whose first row has all rules."""
    gains = scores.iloc[0] - scores.iloc[1:]
    overall = {"mean": gains.mean(axis=1), "most": gains.max(axis=1), "least": gains.min(axis=1)}
    heading(f"{title}: gain in points")
    print(pd.DataFrame(overall).join(gains).round(1).to_string(), flush=True)


def within_session(title, rules):
    scores = {}
    for name in SPECIALISTS:
        keys, done = by_fold(name, rules)
        rows = pd.DataFrame(done).items()
        scores[name] = {rule: leads(name, keys, values)[1].mean() for rule, values in rows}
    print_gains(title, pd.DataFrame(scores))


def combiner_rules(train, test, per_class=None):
    warnings.simplefilter("ignore")
    if per_class:
        train = train.take(sample_trials(len(train), per_class * (train.y.max() + 1), train.y))
    model = EnsembleClassifier(sfreq=train.sfreq, tmin=train.tmin).fit(train.X, train.y)
    scores = model.member_scores(test.X)

    def score(switch=nullcontext, facts=(), **options):
        with switch():
            priors = {member.name: member.prior for member in default_bank(train, **dict(facts))}
            priors = [priors.get(member.name, member.prior) for member in model.members_]
            combiner = create("combiner", "default", **options)
            combiner.fit(model.oof_scores_, train.y, member_priors=priors)
            return measure(test.y, np.log(combiner.predict_proba(scores) + 1e-300))

    short = train.X.shape[2] / train.sfreq + min(train.tmin, 0) < 1.5
    return {
        "with": score(),
        "ridge penalty": score(ridge=0),
        "hurdle": score(hurdle=0),
        "priors": score(setting("combiners._nonnegative.PRIOR_TRIALS", 0)),
        "priors depend on the epoch's length": score(
            setting("decoding._banks.default.Span.length", 1 if short else 0)
        ),
        "priors are flatter with few trials": score(facts={"n_trials": 1e9}),
        "large logits are limited": score(SETTINGS["large logits are limited"]),
    }


def combiner():
    within_session("The default combiner", combiner_rules)


def calibration():
    within_session("The same with ten trials a class", partial(combiner_rules, per_class=10))


OPTIONS = {
    "ridge: outlying trials count less": option("classifier", robust=False),
    "tangent: bursts are levelled": option("feature", robust=False),
    "tangent: overall power counts less": option("feature", gain_weight=1.0),
    "tangent: delayed copies": option("feature", n_copies=1),
    "means, xdawn: trials are normalised": option("feature", normalize=False),
    "lines, templates: screening": lambda member: replace(member, screen=False),
}
SETTINGS = {
    "mains noise is removed": setting("_core.conditioning.MAINS_RATIO", np.inf),
    "large offsets are removed": setting("_core.conditioning.REACH", np.inf),
    "large logits are limited": setting("combiners._nonnegative.LONGEST", 1e9),
}


def member_rules(train, test):
    """Only the members that a rule changes are fitted again."""
    warnings.simplefilter("ignore")
    bank, known = default_bank(train), {}

    def score(members, cache):
        new = [member for member in members if repr(member) not in cache]
        if new:
            anchor = replace(bank[0], name="anchor")  # so that screening may drop all others
            model = EnsembleClassifier([*new, anchor], "mean", train.sfreq).fit(train.X, train.y)
            scores = model.oof_scores_, model.member_scores(test.X)
            cache.update(dict.fromkeys(map(repr, new)))
            for k, member in enumerate(model.members_[:-1]):
                cache[repr(member)] = [values[:, k] for values in scores]
        kept = [member for member in members if cache[repr(member)]]
        held_out, tested = (np.stack([cache[repr(m)][k] for m in kept], axis=1) for k in (0, 1))
        priors = [member.prior for member in kept]
        combiner = create("combiner", "default").fit(held_out, train.y, member_priors=priors)
        return measure(test.y, np.log(combiner.predict_proba(tested) + 1e-300))

    row = {"with": score(bank, known)}
    for name, change in OPTIONS.items():
        row[name] = score([change(member) for member in bank], known)
    for name in ("mains noise is removed", "large offsets are removed"):
        with SETTINGS[name]():
            row[name] = score(bank, {})
    return row


def members():
    within_session("The default bank", member_rules)


def bursts(X, tested, sfreq, rng):
    """Three trials in ten have a short burst at 12 Hz, of twenty times the amplitude."""
    times, size = np.arange(X.shape[2]) / sfreq, 20 * np.median(X.std(axis=2))
    for trial in np.flatnonzero(rng.random(len(X)) < 0.3):
        envelope = np.exp(-(((times - rng.random() * times[-1]) / 0.05) ** 2))
        X[trial] += size * rng.normal(size=(X.shape[1], 1)) * envelope * np.cos(24 * np.pi * times)


def hum(X, tested, sfreq, rng):
    """Mains noise has three hundred times the amplitude."""
    cycles = 50.02 * np.arange(X.shape[2]) / sfreq + rng.random((len(X), 1, 1))
    X += 300 * X.std() * rng.random((X.shape[1], 1)) * np.sin(2 * np.pi * cycles)


def drift(X, tested, sfreq, rng):
    """One electrode's offset has drifted by a hundred times the amplitude after training."""
    X[tested, 0] += 100 * X.std()


def gains(X, tested, sfreq, rng):
    """Each trial has its own gain, within a factor of about three."""
    X *= np.exp(0.5 * rng.normal(size=(len(X), 1, 1)))


def lost_channel(X, tested, sfreq, rng):
    """One electrode is dead, and marked bad, after training."""
    X[tested, 1] = 0


def learn_without_noise(probe, learn=ChannelImputer.learn):
    imputer = learn(probe)
    return replace(imputer, residual=0 * imputer.residual)


SETTINGS["estimated channels get noise"] = partial(
    patch.object, ChannelImputer, "learn", learn_without_noise
)
FAULTS = {
    "tangent: bursts are levelled": (bursts, "imagery-2b", "imagery-64"),
    "means, xdawn: trials are normalised": (bursts, "erp-faces", "p300-invaders"),
    "tangent: overall power counts less": (gains, "imagery-2b", "imagery-64"),
    "mains noise is removed": (hum, "imagery-2b", "ssvep-kalunga", "phase-openvep"),
    "large offsets are removed": (drift, "slow-cortical", "slow-fingers"),
    "estimated channels get noise": (lost_channel, "imagery-64", "ssvep-kalunga"),
}


def with_fault(rule, fault, trials):
    """Return the balanced accuracy with and without a rule, on a third of up to 600 trials."""
    warnings.simplefilter("ignore")
    trials = trials.take(np.arange(min(len(trials), 600)))
    X, y, rng = (
        trials.X.copy(),
        np.unique(trials.y, return_inverse=True)[1],
        np.random.default_rng(0),
    )
    tested = np.isin(np.arange(len(y)), sample_trials(len(y), len(y) // 3, y))
    fault(X, tested, trials.sfreq, rng)
    info = mne.create_info(X.shape[1], trials.sfreq, "eeg")
    train, test = (mne.EpochsArray(X[own], info, verbose="error") for own in (~tested, tested))
    test.info["bads"] = ["1"] if fault is lost_channel else []
    bank = default_bank(replace(trials, y=y).take(np.flatnonzero(~tested)))

    def score(members):
        model = EnsembleClassifier(members).fit(train, y[~tested])
        return 100 * balanced_accuracy_score(y[tested], model.predict(test))

    with_rule = score(bank)
    with SETTINGS.get(rule, nullcontext)():
        return with_rule, score([OPTIONS[rule](m) for m in bank] if rule in OPTIONS else bank)


def faults():
    heading("Faults planted in real recordings: balanced accuracy with and without the rule, %")
    for rule, (fault, *names) in FAULTS.items():
        for name in names:
            jobs = (delayed(with_fault)(rule, fault, own) for _, own in islice(subjects(name), 8))
            on, off = np.mean(Parallel(-1)(jobs), axis=0)
            print(f"{rule:38}{fault.__name__:14}{name:15}{on:5.1f} {off:5.1f}", flush=True)


TRANSFER = {
    "with": nullcontext,
    "few sources are pooled": setting("decoding._transfer.source_training.FEW_SOURCES", 0),
    "voters stay centred": setting("combiners._nonnegative.CENTRING_TRIALS", 0),
    "the target's voter has a lower prior": setting("decoding._transfer_ensemble.TARGET_TRIALS", 0),
}
WITH_LABELS = ("with", "voters stay centred", "the target's voter has a lower prior")


def without_labels(name, rule):
    """Return the balanced accuracy on all other subjects, for each set of four sources."""
    warnings.simplefilter("ignore")
    everyone, scores = [own for _, own in subjects(name)], []
    model = TransferEnsemble(sfreq=everyone[0].sfreq, tmin=everyone[0].tmin)
    for first in range(0, len(everyone) - 3, 4):
        with TRANSFER[rule]():
            model.fit(*joined(everyone[first : first + 4]))
        targets = everyone[:first] + everyone[first + 4 :]
        scores += [balanced_accuracy_score(own.y, model.predict(own.X)) for own in targets]
    return 100 * np.mean(scores)


def joined(sources):
    X, y = (np.concatenate([getattr(own, part) for own in sources]) for part in "Xy")
    return X, y, np.repeat(range(len(sources)), list(map(len, sources)))


def with_labels(name):
    """Return each rule's balanced accuracy after 20 labels, on up to eight subjects."""
    warnings.simplefilter("ignore")
    everyone, rows = [own for _, own in subjects(name)], []
    model = TransferEnsemble(sfreq=everyone[0].sfreq, tmin=everyone[0].tmin)
    for target in everyone[:8]:
        sources = [own for own in everyone if own is not target][:9]
        draws = [np.random.default_rng(seed).permutation(len(target))[:20] for seed in range(3)]
        stages = [(known, target.y[known]) for known in draws for _ in WITH_LABELS]
        fits = model.staged_fit(*joined(sources), target.X, stages)
        for known in draws:
            tested, row = np.setdiff1d(range(len(target)), known), {}
            for rule in WITH_LABELS:
                with TRANSFER[rule]():
                    fitted, scores = next(fits)
                labels = fitted.classes_[fitted.combine_scores(scores[tested]).argmax(axis=1)]
                row[rule] = 100 * balanced_accuracy_score(target.y[tested], labels)
            rows.append(row)
    return pd.DataFrame(rows).mean()


def transfer():
    rules = ["with", *(rule for rule in TRANSFER if rule not in WITH_LABELS)]
    done = Parallel(-1)(delayed(without_labels)(name, rule) for rule in rules for name in SETS)
    print_gains(
        "New subjects, from four sources",
        pd.DataFrame(np.reshape(done, (len(rules), -1)), rules, SETS),
    )
    done = Parallel(-1)(delayed(with_labels)(name) for name in SETS[:3])
    print_gains("From up to nine sources, with 20 labels", pd.concat(done, axis=1, keys=SETS[:3]))


VOTES = {
    "with": nullcontext,
    "a clear majority is not contradicted": setting(
        "combiners._unsupervised.UnsupervisedCombiner._contradicts_majority", lambda *_: False
    ),
    "few trials are trusted less": setting("combiners._consensus.HALF_TRUSTED", 0),
    "few members are trusted less": setting("combiners._consensus.FEW", 0),
}


def planted_votes(kind, seed):
    """Simulate perfect members beside a bloc of noise, copies of a poor one, or equal ones."""
    rng, n = np.random.default_rng(seed), {"perfect": 300, "copies": 2000, "equal": 100}[kind]
    y = rng.integers(2, size=n)

    def voter(accuracy, of=y):
        return np.where(rng.random(n) < accuracy, of, 1 - of)

    noise, poor = voter(0.5), voter(0.6)
    columns = {
        "perfect": [y] * 5 + [voter(0.9, noise) for _ in range(4)],
        "copies": [poor] * 6 + [voter(0.8) for _ in range(5)],
        "equal": [voter(0.7) for _ in range(5)],
    }
    return np.column_stack(columns[kind]), y


def votes():
    warnings.simplefilter("ignore")
    cases = {k: [planted_votes(k, s) for s in range(30)] for k in ("perfect", "copies", "equal")}
    for path in sorted((data_root() / "votes").glob("*.npz")):
        stored, rng = dict(np.load(path)), np.random.default_rng(0)
        draws = [rng.permutation(len(stored["y"]))[:n] for n in [200] * 15 + [2000] * 5]
        cases[path.stem] = [(stored["votes"][rows], stored["y"][rows]) for rows in draws]

    def score(name, rule, draws):
        with VOTES[rule]():
            found = [(y, create("combiner", name).fit(X).predict(X)) for X, y in draws]
        return 100 * np.mean([balanced_accuracy_score(*pair) for pair in found])

    for name in ("consensus", "arimle"):
        table = {
            case: {rule: score(name, rule, own) for rule in VOTES} for case, own in cases.items()
        }
        print_gains(f"{name}, on three simulated and five real sets of votes", pd.DataFrame(table))


if __name__ == "__main__":
    for part in (combiner, calibration, members, faults, transfer, votes):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
