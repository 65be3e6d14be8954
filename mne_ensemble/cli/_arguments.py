"""The command line's grammar. Nothing heavy is imported here, so that help is instant."""

import argparse
import json
from typing import Any

from .. import __version__
from ..evaluation._catalogue import Option, StudyKind, studies, tasks
from ..evaluation._evaluate import STUDY as EVALUATION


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

    _add_run(commands, EVALUATION)
    summary = "run a study"
    study = commands.add_parser("study", help=summary, description=summary)
    names = study.add_subparsers(dest="study", required=True)
    for kind in studies().values():
        _add_run(names, kind)

    summary = "list the installed plugins and their components"
    commands.add_parser("plugins", help=summary, description=summary)
    return parser


def _add_option(parser: argparse.ArgumentParser, option: Option) -> None:
    if option.type is bool:
        parser.add_argument(option.flag, help=option.help, action="store_true")
        return
    reading: dict[str, Any] = (
        {"nargs": "+" if option.many is True else option.many} if option.many else {}
    )
    if option.many and option.type is None:
        reading["action"] = _Words
    else:
        reading["type"] = option.type or component
    parser.add_argument(
        option.flag,
        help=option.help,
        metavar=option.metavar,
        default=option.default,
        choices=option.choices,
        **reading,
    )


def _add_run(commands: Any, kind: StudyKind) -> None:
    parser = commands.add_parser(kind.name, help=kind.help, description=kind.help)
    parser.set_defaults(kind=kind)
    for option in kind.options:
        _add_option(parser, option)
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
    data.add_argument("--paradigm", type=str.lower, choices=list(tasks()))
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
