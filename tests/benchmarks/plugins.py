"""What additions are credited with, and what a plugin costs beside a built-in.

    python plugins.py [credit] [cost] [riemann]

``riemann`` needs that plugin to be installed.
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from arena import SPECIALISTS, by_fold, leads, measure, subjects
from common import heading, seconds
from joblib import Parallel, delayed
from scipy import stats

from mne_ensemble import EnsembleClassifier, TransferEnsemble
from mne_ensemble._host.discovery import forget_plugins

sys.path.append(str(Path(__file__).parents[1]))
from additions import verdicts
from helpers import declare_plugin


def judged(seed, n_subjects, evaluation):
    result, words = verdicts(seed, n_subjects, evaluation=evaluation)
    scores = result.tables["additions"].groupby("added")[["with", "without"]].mean()
    table = pd.DataFrame({word: pd.Series(words) == word for word in ("helps", "harms")})
    return table.assign(gain=scores["with"] - scores["without"])


def credit():
    designs = {
        "1 subject, 100 draws": (100, 1, "within-session"),
        "8 subjects, 20 draws": (20, 8, "within-session"),
        "8 subjects, transfer, 20 draws": (20, 8, "cross-subject"),
    }
    heading("Verdicts on simulated additions, in % of the draws, and the mean gain in points")
    for name, (n_draws, *design) in designs.items():
        draws = Parallel(-1)(delayed(judged)(seed, *design) for seed in range(n_draws))
        table = 100 * pd.concat(draws).groupby(level=0, sort=False).mean()
        print(table.round(1).rename_axis(columns=name).to_string(), flush=True)


def compare(kind, trials, *groups, **names):
    """Return the seconds of a fit and a prediction, and the probabilities."""
    model, found = kind(**names, sfreq=trials.sfreq, tmin=trials.tmin), []
    train, test = trials.take(np.arange(0, len(trials), 2)), trials.X[1::2][:200]
    groups = [own[::2] for own in groups]
    took = seconds(lambda: found.append(model.fit(train.X, train.y, *groups).predict_proba(test)))
    return took, found[0]


def cost():
    rows = {}
    with TemporaryDirectory() as folder:
        declare_plugin(Path(folder), "twins", "1.0")
        sys.path.append(folder)
        forget_plugins()
        for name in "imagery-2b", "p300-speller", "ssvep-kalunga":
            trials = next(subjects(name))[1]
            sources = np.arange(len(trials)) * 3 // len(trials)
            for kind, groups in (EnsembleClassifier, []), (TransferEnsemble, [sources]):
                keys = ["members", "combiner", *["member_combiner"] * len(groups)]
                (ours, expected), (theirs, found) = (
                    compare(kind, trials, *groups, **dict.fromkeys(keys, own))
                    for own in ("default", "my-default")
                )
                rows[name, kind.__name__] = ours, theirs, abs(found - expected).max()
    heading("The default ensemble, and a plugin's renamed copy of it")
    columns = ["built-in, s", "plugin, s", "largest difference"]
    print(pd.DataFrame(rows, columns).T.to_string(float_format="{:.2g}".format))


def with_and_without(train, test):
    warnings.simplefilter("ignore")
    model = EnsembleClassifier(["default", "riemann"], sfreq=train.sfreq, tmin=train.tmin)
    report = model.fit(train.X, train.y).member_report()
    added, own = report[report["added"] != ""], report[report["added"] == ""]
    models = model.with_members(added.index), model, model.with_members(own.index)
    scores = [measure(test.y, np.log(m.predict_proba(test.X) + 1e-300)) for m in models]
    return *scores, 100 * added["weight"].sum(), added["seconds"].sum(), own["seconds"].sum()


def riemann():
    columns = ["alone", "with", "without", "weight", "seconds", "default's seconds"]
    rows = {}
    for name in SPECIALISTS:
        keys, done = by_fold(name, with_and_without)
        done = pd.DataFrame(done, columns=columns)
        table = pd.DataFrame({column: leads(name, keys, done[column])[1] for column in columns})
        rows[name] = table.assign(gain=table["with"] - table["without"]).mean()
    table = pd.DataFrame(rows).T.sort_values("gain")
    heading("What the Riemannian plugin adds: ROC AUC for two classes, otherwise accuracy, %")
    print(table.round(1).to_string())
    gains = table["gain"]
    print(f"mean gain {gains.mean():.2f}, Wilcoxon p = {stats.wilcoxon(gains).pvalue:.2g}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("credit", "cost", "riemann"):
        {"credit": credit, "cost": cost, "riemann": riemann}[part]()
