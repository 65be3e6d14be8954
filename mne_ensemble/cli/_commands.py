"""The commands ``inspect``, ``fit``, ``predict`` and ``combine``.

Each calls the function of its name, and imports it only then, so that no command waits for what
another one needs.
"""

from argparse import Namespace
from functools import partial

import pandas as pd

from .._core.files import as_csv, check_output, recordings_file
from .._core.progress import reporting
from ._display import print_input, print_sentences, print_table
from ._flags import DATA_OPTIONS, options
from ._terminal import say


def inspect(args: Namespace) -> int:
    """Say what would be decoded, and what is left out. Return the status."""
    from .. import inspect

    summary = inspect(**options(args))
    print_input("Data", summary, every_file=True)
    return 1 if summary["failures"] else 0


def fit(args: Namespace) -> int:
    """Train a model, say how well it should do, and save it."""
    from .. import fit
    from ..datasets._loading import open_recordings
    from ..datasets._summary import summarize_input
    from ._meter import meter

    check_output(args.out, args.overwrite, args.data)
    recordings = open_recordings(args.data, **options(args, *DATA_OPTIONS))
    print_input("Training data", summarize_input(recordings, recordings.select()))
    others = {key: value for key, value in options(args).items() if key not in DATA_OPTIONS}
    with meter(1) as (board, _), reporting(partial(board.post, "fit")):
        scores = fit(**{**others, "data": recordings}).validation_
    auc = "" if scores["roc_auc"] is None else f", ROC AUC {scores['roc_auc']:.1%}"
    sentences = [
        f"Cross-validated balanced accuracy {scores['balanced_accuracy']:.1%} (chance "
        f"{scores['chance']:.1%}){auc}.",
        scores["folds"],
    ]
    if scores["coverage"] < 1:
        wrong = f", of which {scores['error_answered']:.1%} are wrong" if scores["coverage"] else ""
        sentences.append(f"It answers {scores['coverage']:.1%} of the trials{wrong}.")
    sentences += [f"Audit, {check}: {message}" for check, message in scores["audit"].items()]
    print_sentences("Result" + " (simulated data)" * recordings.simulated, sentences)
    say(f"\nSaved the model in {args.out}")
    return 0


def predict(args: Namespace) -> int:
    """Label the trials of other recordings, and write a row for each."""
    from .. import predict

    table = predict(**options(args))
    print_input("Data to label", table.attrs["input"])
    sentences = [
        f"{len(table)} trials are labelled, and it abstains on {table['abstained'].sum()}."
    ]
    if len(scored := table[(table["label"] != "") & ~table["abstained"]]):
        right = scored["label"] == scored["predicted"]
        sentences.append(
            f"On the {len(scored)} answers whose class is known, the accuracy is "
            f"{right.mean():.1%} and the balanced accuracy "
            f"{right.groupby(scored['label']).mean().mean():.1%}."
        )
    print_sentences("Result", sentences)
    saved = str(args.out)
    if "recordings" in table.attrs:
        print_table("Recordings", pd.DataFrame(table.attrs["recordings"]).set_index("file"))
        saved += f" and {recordings_file(args.out)}"
    say(f"\nSaved the predictions in {saved}")
    return 0


def combine(args: Namespace) -> int:
    """Combine a table of votes, and say how good each voter is."""
    from .. import combine

    labels = combine(**options(args))
    voters = pd.DataFrame.from_dict(labels.attrs["voters"], orient="index").rename_axis("voter")
    classes = [name[2:] for name in labels.loc[:, "predicted":].columns[1:]]
    say(f"{len(labels)} items, {len(voters)} voters, and the classes {', '.join(classes)}")
    for note in labels.attrs["notes"]:
        say(f"  note  {note}")
    if "accuracy" in labels.attrs:
        say(f"Against the truth, {labels.attrs['accuracy']:.1%} of the labels are right.")
    voters[voters.columns[1:]] *= 100
    titles = ["Votes", "Estimated accuracy, %", "Against the truth, %"]
    print_table("Voters", voters.set_axis(titles[: voters.shape[1]], axis=1))
    say(f"\nSaved the labels in {args.out}" if args.out else f"\nLabels\n{as_csv(labels).rstrip()}")
    return 0
