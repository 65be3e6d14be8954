"""The ``plugins`` command."""

import textwrap
import warnings
from argparse import Namespace

from .._host.discovery import plugins, problems


def list_plugins(args: Namespace) -> int:
    """Print what each plugin offers, then what is wrong. Return the exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        installed = plugins()
    for plugin in installed:
        origin = "built in" if plugin is installed[0] else plugin.distribution
        print(f"{plugin.name} ({origin}, {plugin.version}){': failed' if plugin.error else ''}")
        for kind, factories in plugin.offers.items():
            line = f"  {kind:<12}{', '.join(sorted(factories))}"
            print(textwrap.fill(line, 100, subsequent_indent=" " * 14, break_on_hyphens=False))
    for problem in problems():
        print(f"problem: {problem}")
    return 1 if problems() else 0
