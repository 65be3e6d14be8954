"""Writing files: never half of one, and with text that stays text."""

import os
import re
import uuid
from pathlib import Path
from typing import Any

# What a spreadsheet would take for a formula, and the quote that is put before it.
FORMULA = re.compile(r"^(?!-\d+(\.\d+)?$)(?=\s*[=+\-@]|[\t\r'])")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that a kill leaves either the old one or the new one."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {path.parent}.")
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def text_columns(table: Any) -> list[str]:
    """Return the names of a DataFrame's columns that hold no numbers."""
    return [name for name in table if table[name].dtype.kind not in "biuf"]


def as_cell(value: Any) -> str:
    """Write a value so that a spreadsheet does not take it for a formula."""
    return FORMULA.sub("'", str(value))


def as_csv(table: Any) -> str:
    """Write a DataFrame so that a spreadsheet takes none of its cells for a formula."""
    safe = {name: table[name].map(as_cell, na_action="ignore") for name in text_columns(table)}
    return table.assign(**safe).rename(columns=as_cell).to_csv(index=False)


def is_path(item: Any) -> bool:
    """Tell a path from an object in memory."""
    return isinstance(item, str | os.PathLike)


def check_output(out: Any, overwrite: bool, *inputs: Any) -> Path | None:
    """Refuse, before any work, a file that could not be written or that would be lost."""
    if out is None:
        return None
    path = Path(out)
    items = [item for one in inputs for item in (one if isinstance(one, list | tuple) else [one])]
    if path.is_dir():
        raise ValueError(f"{path} is a folder. out= names a file.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and any(is_path(i) and Path(i).exists() and path.samefile(i) for i in items):
        raise ValueError(f"{path} is one of the inputs. Choose another file for out=.")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists. Choose another file, or replace it with overwrite=True.")
    return path


def recordings_file(out: Any) -> Path:
    """Return where the answers for whole recordings are saved, beside those for their windows."""
    return Path(out).with_name(f"{Path(out).stem}-recordings.csv")
