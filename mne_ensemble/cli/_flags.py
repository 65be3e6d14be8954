"""Between keywords and flags: the library's messages say ``events=``, a command ``--events``."""

import ast
import re
import shlex
from argparse import Namespace
from contextlib import suppress
from typing import Any

from ._arguments import all_flags

# The keywords whose flag has another name.
RENAMED = {
    "abstention_cost": "cost",
    "n_jobs": "jobs",
    "n_labels": "labels",
    "n_repeats": "repeats",
    "n_seed": "seed_labels",
    "random_state": "seed",
    "trusted": "trust",
}
DATA_OPTIONS = (
    "events",
    "interval",
    "paradigm",
    "subjects",
    "task",
    "channels",
    "column",
    "sfreq",
    "window",
)
_INTERNAL = ("command", "function", "debug")
_VALUE = r"""'[^']*'|"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|True\b"""
# `name=`, `name=value`, or a name with an underscore, which is no word of a sentence.
_KEYWORD = re.compile(
    rf"""(?<![\w'"/.-])(?:([a-z_]+)=({_VALUE})?(?!\w)|([a-z]+_[a-z_]+)(?![\w=/'"]|\.\w))"""
)


def options(args: Namespace, *names: str) -> dict[str, Any]:
    """Return the named options of a command, or all, as keywords of its function."""
    return {name: getattr(args, name) for name in names or vars(args) if name not in _INTERNAL}


def as_flags(text: Any) -> str:
    """Write each keyword in a message as the flag that a user of the command line would type."""

    def as_flag(found: re.Match[str]) -> str:
        name = found[1] or found[3]
        flag = "--" + RENAMED.get(name, name).replace("_", "-")
        return " ".join([flag, *_words(found[2])]) if flag in all_flags() else found[0]

    return _KEYWORD.sub(as_flag, str(text))


def _words(value: str | None) -> list[str]:
    if value is None or value == "True":
        return []
    with suppress(ValueError, SyntaxError):
        literal = ast.literal_eval(value)
        return [shlex.quote(str(v)) for v in ([literal] if isinstance(literal, str) else literal)]
    return value[1:-1].split(", ")  # placeholders, as in (T0, T1)
