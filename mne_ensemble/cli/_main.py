"""The entry point, and how it ends."""

import logging
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ._arguments import build_parser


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
    args = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _WarningPrinter()
            if args.command == "plugins":
                from ._plugins import list_plugins

                return list_plugins()
            from ._run import run

            logging.getLogger("moabb").setLevel(logging.ERROR)
            return run(args)
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes from the finished subjects.", file=sys.stderr)
        return 130
    except Exception as error:
        if getattr(args, "debug", False):
            raise
        known = isinstance(error, ValueError | OSError | ImportError)
        message = error if known else f"{type(error).__name__}: {error} (--debug shows where)"
        print(f"error: {message}", file=sys.stderr)
        return 2


class _WarningPrinter:
    """Print each warning once, without its source line."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Any, *args: Any, **kwargs: Any) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            print(f"warning: {message}", file=sys.stderr)
