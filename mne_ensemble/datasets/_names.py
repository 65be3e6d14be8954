"""The names of subjects, sessions and runs."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

Tree = dict[Any, dict[str, dict[str, Any]]]  # by subject, session and run


def plain_name(text: str, separator: str = "") -> str:
    """Reduce a name to the ASCII letters and digits that MOABB allows."""
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return separator.join(re.findall("[A-Za-z0-9]+", unaccented))


def moabb_keys(labels: list[str | None]) -> list[str]:
    """Name sessions or runs as MOABB must have them: a distinct number, then any letters."""
    numbers = [int(label) for label in labels if label and label.isascii() and label.isdigit()]
    if len(set(numbers)) == len(labels):
        return [str(label) for label in labels]
    names = [plain_name(label or "") for label in labels]
    return [f"{i}{'n' if name[:1].isdigit() else ''}{name}" for i, name in enumerate(names)]


def session_tree(runs: Iterable[tuple[str, str | None, str | None, Any]]) -> Tree:
    """Nest files, each given with its subject, session and run, under MOABB's names for these."""
    found: dict[str, dict[str | None, list[tuple[str | None, Any]]]] = {}
    for subject, session, run, file in runs:
        found.setdefault(subject, {}).setdefault(session, []).append((run, file))

    def renamed(pairs: Iterable[tuple[str | None, Any]]) -> dict[str, Any]:
        labels, values = zip(*pairs, strict=True)
        return dict(zip(moabb_keys(list(labels)), values, strict=True))

    return {
        subject: renamed((session, renamed(files)) for session, files in sessions.items())
        for subject, sessions in found.items()
    }


def natural_order(text: Any) -> list[Any]:
    """Sort ``sub-2`` before ``sub-10``."""
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", str(text or ""))]


def find_subject(wanted: Any, subjects: list[Any]) -> Any:
    """Return the subject that a name means, with or without ``sub-`` and leading zeros."""
    name = str(wanted).removeprefix("sub-")
    for normalize in (str, lambda subject: str(subject).lstrip("0").casefold()):
        matches = [subject for subject in subjects if normalize(subject) == normalize(name)]
        if len(matches) == 1:
            return matches[0]
    raise ValueError(
        f"There is no subject {wanted!r}. Choose from {', '.join(map(str, subjects))}."
    )
