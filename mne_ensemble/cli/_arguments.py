"""The command line's grammar. Nothing heavy is imported here, so that help is instant."""

import argparse
import json
from typing import Any

from .. import __version__

EVALUATIONS = ("within-session", "cross-session", "cross-subject")


class _Words(argparse.Action):
    """Collect values given with spaces, with commas, or by repeating the option."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        words = list(getattr(namespace, self.dest) or [])
        for value in values:
            is_json = value.lstrip().startswith("{")
            try:
                words += (
                    [component(value)]
                    if is_json
                    else [w.strip() for w in value.split(",") if w.strip()]
                )
            except argparse.ArgumentTypeError as error:
                raise argparse.ArgumentError(self, str(error)) from None
        setattr(namespace, self.dest, words)


def component(text: str) -> Any:
    """Read a name, or JSON such as ``{"name": "dswmv", "soft": true}``."""
    try:
        return json.loads(text) if text.lstrip().startswith(("{", "[")) else text
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not valid JSON: {error}") from None


def build_parser() -> argparse.ArgumentParser:
    """Define the commands and their options."""
    parser = argparse.ArgumentParser(prog="mne-ensemble", description="Ensembles for EEG decoding.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    evaluate = _add_run(commands, "evaluate", "score the ensemble beside the stock pipelines")
    evaluate.add_argument(
        "--evaluation", choices=EVALUATIONS, default=EVALUATIONS[0], help="default: %(default)s"
    )
    _add_ensemble(evaluate, "default")

    summary = "run one of the four studies"
    studies = commands.add_parser("study", help=summary, description=summary).add_subparsers(
        dest="study", required=True
    )
    combiners = _add_run(studies, "combiners", "compare combiners on one bank (Karch)")
    _add_ensemble(combiners, "default")
    combiners.add_argument("--folds", type=int, default=5, metavar="N", help="outer folds (5)")

    transfer = _add_run(studies, "transfer", "decode each subject from the others (Wu)")
    _add_ensemble(transfer, "war for P300, otherwise default")
    transfer.add_argument(
        "--labels", type=int, nargs="+", metavar="N", help="labelled target trials (0 5 ... 100)"
    )

    abstention = _add_run(studies, "abstention", "fuse, and abstain when unsure (Cavrini)")
    _add_ensemble(abstention, "cavrini for P300, otherwise default")
    abstention.add_argument(
        "--cost", type=float, default=0.5, help="of an abstention, where an error costs 1 (0.5)"
    )

    active = _add_run(studies, "active", "compare ways to choose what to label (Chen)")
    active.add_argument(
        "--strategies",
        nargs="+",
        action=_Words,
        metavar="NAME",
        help="query strategies (all built-in)",
    )
    active.add_argument(
        "--members",
        type=component,
        metavar="BANK",
        help="learn with an ensemble of this bank (a single quick model)",
    )
    active.add_argument(
        "--seed-labels", type=int, default=20, metavar="N", help="labels to start from (20)"
    )
    for study in (transfer, active):
        study.add_argument(
            "--repeats",
            type=int,
            default=10,
            metavar="N",
            help="random repeats (10; the papers have 30)",
        )

    summary = "list the installed plugins and their components"
    commands.add_parser("plugins", help=summary, description=summary)
    return parser


def _add_ensemble(parser: argparse.ArgumentParser, bank: str) -> None:
    parser.add_argument(
        "--members",
        type=component,
        metavar="BANK",
        help=f"a bank's name, or a JSON list of members ({bank})",
    )
    parser.add_argument(
        "--combiners",
        nargs="+",
        action=_Words,
        metavar="NAME",
        help="combiners, by name or as JSON",
    )


def _add_run(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument(
        "data",
        nargs="*",
        metavar="DATA",
        help="a MOABB data set's name, a BIDS folder or -epo.fif files; without it, a simulation",
    )
    data = parser.add_argument_group("data (inferred unless given)")
    data.add_argument(
        "--events",
        nargs="+",
        action=_Words,
        metavar="NAME",
        help="events to decode; CLASS=EVENT renames or merges",
    )
    data.add_argument(
        "--interval",
        nargs=2,
        type=float,
        metavar=("T0", "T1"),
        help="a trial, in seconds from its event",
    )
    data.add_argument("--paradigm", type=str.lower, choices=("imagery", "p300", "ssvep"))
    data.add_argument("--subjects", nargs="+", action=_Words, metavar="ID", help="default: all")
    run = parser.add_argument_group("running")
    run.add_argument(
        "--out",
        metavar="DIR",
        help="the result folder, from which a run resumes (a new one in results/)",
    )
    run.add_argument("--overwrite", action="store_true", help="replace another run in that folder")
    run.add_argument(
        "--jobs", type=int, metavar="N", help="subjects at a time; -1 for all cores (1)"
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    run.add_argument("--seed", type=int, default=42, metavar="N", help="seeds folds and draws (42)")
    run.add_argument("--debug", action="store_true", help="show the traceback of an error")
    return parser
