"""The ``inspect``, ``fit`` and ``predict`` commands."""

from argparse import Namespace
from functools import partial
from typing import Any

from .._core.files import as_csv, write_atomically
from .._core.progress import reporting
from .._core.storage.file import load
from ..datasets._account import take_account
from ..datasets._base import find_subject
from ..datasets._find import Files
from ..datasets._local import Recordings, Unreadable, gather_runs
from ..datasets._open import find_source
from ..datasets._stock import as_own, moabb_runs
from ..evaluation._evaluate.study import check_band
from ..evaluation._models.labelling import Labeller
from ..evaluation._models.training import train
from ..evaluation._pipelines import make_pipelines
from ._data import check_output, open_data
from ._display import print_account, print_sentences, print_settings
from ._meter import meter
from ._terminal import say


def inspect(args: Namespace) -> int:
    """Say what would be decoded, and what is left out. Return the status."""
    dataset = as_own(open_data(args))
    account = take_account(dataset)
    _introduce("Data", dataset, account, every_file=True)
    return 1 if account["failures"] else 0


def fit(args: Namespace) -> int:
    """Train a model, say how well it should do, and save it."""
    out = check_output(args)
    options = {
        "abstention_cost": args.cost,
        "max_error": args.max_error,
        "n_jobs": args.jobs,
        "transfer": args.transfer,
    }
    (model,) = make_pipelines(None, [args.combiner], args.members, **options).values()
    band = check_band(args.band)
    dataset = as_own(open_data(args))
    _introduce("Training data", dataset, take_account(dataset, pooled=True))
    folds = int(args.folds) if args.folds.isdecimal() else args.folds
    with meter(1) as (board, _), reporting(partial(board.post, "fit")):
        trained = train(dataset, model, band, args.reference or (), folds, args.seed)
    print_sentences("Result" + " (simulated data)" * dataset.simulated, trained.sentences)
    trained.model.save(out)
    say(f"\nSaved the model in {out}")
    return 0


def predict(args: Namespace) -> int:
    """Label the trials of other recordings, and write a row for each."""
    out = check_output(args)
    model = load(args.model, trusted=args.trust or ())
    source = find_source(args.data, args.sfreq)
    if not isinstance(source, Files | list):
        source = moabb_runs(open_data(args, events=None, column=None))
    runs = gather_runs(source, args.task, args.sfreq, args.subjects)
    if args.subjects:
        known = list(dict.fromkeys(found[0] for found in runs))
        runs = [r for r in runs if r[0] in {find_subject(s, known) for s in args.subjects}]
    for *_, run in runs:
        if isinstance(run, Unreadable):
            raise run.error
    labeller = Labeller(model, runs, args.events, args.column, args.step)
    say("Data to label")
    say("  interval  {:g} to {:g} s".format(*labeller.needs.recipe.interval))
    print_account(labeller.account(getattr(source, "left_out", {})))
    table = labeller.label()
    write_atomically(out, as_csv(table))
    sentences = [
        f"{len(table)} trials are labelled, and it abstains on {table['abstained'].sum()}."
    ]
    if len(scored := table[(table["label"] != "") & ~table["abstained"]]):
        right = scored["label"] == scored["predicted"]
        sentences.append(
            f"On the {len(scored)} answers whose class is known, the accuracy is "
            f"{right.mean():.1%} "
            f"and the balanced accuracy {right.groupby(scored['label']).mean().mean():.1%}."
        )
    print_sentences("Result", sentences)
    say(f"\nSaved the predictions in {out}")
    return 0


def _introduce(title: str, dataset: Recordings, account: Any, every_file: bool = False) -> None:
    settings = {
        "paradigm": dataset.paradigm,
        "events": list(dataset.event_id),
        "interval": dataset.interval,
        "subjects": dataset.subject_list,
    }
    print_settings(title + " (simulated)" * dataset.simulated, settings)
    print_account(account, every_file)
