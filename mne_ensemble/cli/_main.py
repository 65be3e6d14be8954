"""The entry point, and how it ends."""

import logging
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ._arguments import build_parser, with_members_joined
from ._flags import as_flags
from ._terminal import say


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, default=None
        The arguments. By default those of the process.

    Returns
    -------
    status : int
        0 for success, 1 if some subjects or plugins failed, 2 for an error, 130 for Ctrl-C.
    """
    args = build_parser().parse_args(with_members_joined(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _WarningPrinter()
            logging.getLogger("moabb").setLevel(logging.ERROR)
            module, function = args.function.split(".")
            return int(getattr(import_module(f".{module}", __package__), function)(args))
    except KeyboardInterrupt:
        resumes = " The same command resumes from the finished subjects." * hasattr(args, "kind")
        say(f"Interrupted.{resumes}", sys.stderr)
        return 130
    except Exception as error:
        if args.debug:
            raise
        known = isinstance(error, ValueError | OSError | ImportError)
        message = error if known else f"{type(error).__name__}: {error} (--debug shows where)"
        say(f"error: {as_flags(message)}", sys.stderr)
        return 2


class _WarningPrinter:
    """Print each warning once, without its source line."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Any, *args: Any, **kwargs: Any) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            say(f"warning: {as_flags(message)}", sys.stderr)
