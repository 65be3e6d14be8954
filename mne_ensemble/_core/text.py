"""Text for people to read."""

import textwrap
from typing import Any


def wrap(text: str, first: str, later: str) -> str:
    """Break text into lines of 100 characters, with an indent for the first and for later ones."""
    indents: dict[str, Any] = {"initial_indent": first, "subsequent_indent": later}
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False, **indents)
