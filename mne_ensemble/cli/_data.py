"""What the commands share: opening ``DATA``, and making sure of where they write."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..datasets import open_dataset

CHOICES = ("events", "interval", "paradigm", "subjects", "task", "channels", "column", "sfreq")


def open_data(args: Namespace, fallback: str | None = None, **choices: Any) -> Any:
    """Open the data that the options describe."""
    options = {name: getattr(args, name, None) for name in CHOICES}
    return open_dataset(args.data or fallback, **{**options, **choices})


def check_output(args: Namespace) -> Path:
    """Refuse, before any work, a file that could not be written or that would be lost."""
    out = Path(args.out)
    inputs = [
        *getattr(args, "data", []),
        *(getattr(args, name, None) for name in ("model", "votes", "replay")),
    ]
    if out.is_dir():
        raise ValueError(f"{out} is a folder. --out names a file.")
    if not out.parent.is_dir():
        raise ValueError(f"Cannot write {out}: there is no folder {out.parent}.")
    if out.exists() and any(Path(name).exists() and out.samefile(name) for name in inputs if name):
        raise ValueError(f"{out} is one of the inputs. Choose another file for --out.")
    if out.exists() and not args.overwrite:
        raise ValueError(f"{out} exists. Choose another file, or replace it with --overwrite.")
    return out
