"""The command line's grammar. Nothing heavy is imported here, so that help is instant."""

import argparse
import json
import os
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from .. import __version__
from .._host.registry import available
from ..datasets._tasks import tasks
from ..evaluation._catalogue import WITHOUT, Option, StudyKind, studies, study_kind

EVALUATION = study_kind("evaluate")
TRUST = Option(
    "--trust", "classes or functions of your own that the model may hold", "NAME", many=True
)
FIT_OPTIONS = [
    Option(
        "--members", "one or more banks, and members as JSON (default)", "BANK", None, "default"
    ),
    Option("--combiner", "by name or as JSON (default)", "NAME", None, "default"),
    Option(
        "--band",
        "filter each trial to this band, in Hz (no filter)",
        ("LOW", "HIGH"),
        float,
        many=2,
    ),
    Option(
        "--reference",
        "average, or the channels to re-reference to (as recorded)",
        "NAME",
        many=True,
    ),
    WITHOUT,
    Option("--cost", "abstain where that costs less; an error costs 1 (never)", "COST", float),
    Option(
        "--max-error",
        "abstain so that fewer than this fraction of answers are wrong",
        "FRACTION",
        float,
    ),
    Option("--transfer", "make a model for new subjects, from several others", type=bool),
    Option(
        "--folds",
        "for the score: auto, shuffled, runs, time, or a number (auto)",
        "WAY",
        str,
        "auto",
    ),
    Option("--jobs", "members at a time; -1 for all cores (1)", "N", int),
    Option("--seed", "seeds the folds (42)", "N", int, 42),
]

PREDICT_OPTIONS = [
    Option("--step", "ignore events: label a window this often", "SECONDS", float),
    Option("--adapt", "adapt to each session, without its labels", type=bool),
    Option(
        "--class-mix",
        "the classes' proportions that adapting assumes, in sorted order (as in training)",
        "P",
        float,
        many=True,
    ),
    TRUST,
]

LIVE_OPTIONS = [
    Option("--step", "decide this often (0.25, or only after markers)", "SECONDS", float),
    Option(
        "--events", "the markers to decide after (a stream's all; the model's)", "NAME", many=True
    ),
    Option("--column", "the recording's column or stimulus channel with the events", "NAME", str),
    Option("--sure", "gather evidence until a class is this probable", "P", float),
    Option("--adapt", "follow a new day or subject, without labels", type=bool),
    Option("--align", "another name for --adapt", type=bool),
    Option("--combiner", "learn from the stream whom to trust, as by arimle (the model's)", "NAME"),
    Option("--publish", "send each answer on a marker stream of this name", "NAME", str),
    Option("--duration", "stop after so much signal (never)", "SECONDS", float),
    Option(
        "--jitter", "time stamps that are further off show a gap (0.05)", "SECONDS", float, 0.05
    ),
    Option("--speed", "of a replay; 0 never waits (1 on a terminal, else 0)", "TIMES", float),
    Option("--sfreq", "the rate of a file that states none", "HZ", float),
    TRUST,
]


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


def with_members_joined(words: Sequence[str]) -> list[str]:
    """Make one JSON list of the banks after ``--members``. A path or a data set ends them."""
    words = list(words)
    if "--members" not in words:
        return words
    start = stop = words.index("--members") + 1
    while stop < len(words) and (stop == start or _is_bank(words[stop])):
        stop += 1
    if stop - start < 2:
        return words
    items = []
    for word in words[start:stop]:
        try:
            item = component(word)
        except argparse.ArgumentTypeError:
            return [*words[:start], word, *words[stop:]]  # for argparse to complain of
        items += item if isinstance(item, list) else [item]
    return [*words[:start], json.dumps(items), *words[stop:]]


def _is_bank(word: str) -> bool:
    if word.lstrip().startswith(("{", "[")) and not os.path.exists(word):
        return True
    # A plain word that names no file is a misspelt bank, rather than missing data.
    plain = re.fullmatch(r"[a-z][a-z:_-]*", word) and not os.path.exists(word)
    return bool(plain) or word in available("bank")


def build_parser() -> argparse.ArgumentParser:
    """Define the commands and their options."""
    parser = argparse.ArgumentParser(prog="mne-ensemble", description="Ensembles for EEG decoding.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    summary = "say what would be decoded, and what is left out"
    _add_data(_add_command(commands, "inspect", summary, "_commands.inspect"), "+")
    _add_run(commands, EVALUATION)
    _add_fit(commands)
    _add_predict(commands)
    _add_live(commands)
    _add_combine(commands)
    summary = "run a study"
    study = commands.add_parser("study", help=summary, description=summary)
    names = study.add_subparsers(dest="study", required=True)
    for kind in studies().values():
        _add_run(names, kind)

    summary = "list the installed plugins and their components"
    _add_command(commands, "plugins", summary, "_plugins.list_plugins")
    return parser


def _add_command(commands: Any, name: str, summary: str, function: str) -> argparse.ArgumentParser:
    """Add a command, and name the function that runs it, which is imported only then."""
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(function=function)
    parser.add_argument("--debug", action="store_true", help="show the traceback of an error")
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
    parser = _add_command(commands, kind.name, kind.help, "_run.run")
    parser.set_defaults(kind=kind)
    for option in kind.options:
        _add_option(parser, option)
    _add_data(parser, "*")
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


def _add_data(parser: argparse.ArgumentParser, count: str, fixed: bool = False) -> None:
    """Add ``DATA`` and its options. For a model's data, most of them are ``fixed``."""
    what = "recordings, folders of them, or a MOABB data set's name"
    optional = "; without it, a simulation" if count == "*" else ""
    parser.add_argument("data", nargs=count, metavar="DATA", help=what + optional)
    data = parser.add_argument_group("data (inferred unless given)")
    words: dict[str, Any] = {"nargs": "+", "action": _Words, "metavar": "NAME"}
    data.add_argument("--events", help="events to decode; CLASS=EVENT renames or merges", **words)
    data.add_argument(
        "--column",
        metavar="NAME",
        help="the column, channel or stream with the classes; of participants.tsv too",
    )
    data.add_argument("--task", help="read only the files of these tasks", **words)
    data.add_argument("--subjects", help="default: all", **{**words, "metavar": "ID"})
    data.add_argument("--sfreq", type=float, metavar="HZ", help="the rate of files that state none")
    if fixed:
        return
    data.add_argument("--channels", help="names, or types such as meg (the EEG)", **words)
    data.add_argument(
        "--interval",
        nargs=2,
        type=float,
        metavar=("T0", "T1"),
        help="a trial, in seconds from its event",
    )
    data.add_argument(
        "--window",
        type=float,
        metavar="SECONDS",
        help="cut recordings and long events into windows",
    )
    data.add_argument("--paradigm", type=str.lower, choices=list(tasks()))


def _add_output(parser: argparse.ArgumentParser, metavar: str, required: bool = True) -> None:
    parser.add_argument("--out", metavar=metavar, required=required, help="the file to write")
    parser.add_argument("--overwrite", action="store_true", help="replace it if it exists")


def _add_fit(commands: Any) -> None:
    parser = _add_command(commands, "fit", "train a model, and save it", "_commands.fit")
    _add_data(parser, "+")
    _add_output(parser, "MODEL")
    for option in FIT_OPTIONS:
        _add_option(parser, option)


def _add_predict(commands: Any) -> None:
    parser = _add_command(commands, "predict", "label recordings with a model", "_commands.predict")
    parser.add_argument("model", metavar="MODEL", help="a file from fit, or from a model's save")
    _add_data(parser, "+", fixed=True)
    _add_output(parser, "CSV")
    for option in PREDICT_OPTIONS:
        _add_option(parser, option)


def _add_live(commands: Any) -> None:
    parser = _add_command(commands, "live", "decode a stream with a model", "_live.live")
    parser.add_argument("model", metavar="MODEL", help="a file from fit, or from a model's save")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--stream", metavar="NAME", help="a Lab Streaming Layer stream")
    source.add_argument("--replay", metavar="FILE", help="a recording, played without a network")
    parser.add_argument(
        "--markers",
        nargs="?",
        const="",
        metavar="STREAM",
        help="decide after each marker: of this stream (NAME-annotations), or of the recording",
    )
    _add_output(parser, "CSV", required=False)
    for option in LIVE_OPTIONS:
        _add_option(parser, option)


def _add_combine(commands: Any) -> None:
    summary = "combine a table of votes without labels, and estimate each voter's accuracy"
    parser = _add_command(commands, "combine", summary, "_commands.combine")
    parser.add_argument(
        "votes", metavar="VOTES", help="a CSV file: a column a voter, or a row a vote"
    )
    _add_option(
        parser, Option("--combiner", "by name or as JSON (consensus)", "NAME", None, "consensus")
    )
    _add_option(parser, Option("--abstain", "a vote that means no vote, such as -1", "VOTE"))
    _add_output(parser, "CSV", required=False)


@cache
def all_flags() -> set[str]:
    """Return the flags of all commands."""
    kinds = [EVALUATION, *studies().values()]
    options = [*FIT_OPTIONS, *PREDICT_OPTIONS, *LIVE_OPTIONS]
    options += [option for kind in kinds for option in kind.options]
    shared = "channels interval markers out overwrite paradigm replay subjects task window"
    return {option.flag for option in options} | {f"--{name}" for name in shared.split()}
