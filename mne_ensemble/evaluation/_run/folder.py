"""Result folders: written atomically, subject by subject, and read back."""

import hashlib
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..._core.files import as_csv, text_columns, write_atomically
from ..._core.tables import Tables
from .result import StudyResult

RUN_FORMAT = 1
LARGE = 50_000  # rows


def read_results(folder: Any) -> StudyResult:
    """Open a result folder.

    Parameters
    ----------
    folder : path
        The ``out`` folder of an evaluation or a study.

    Returns
    -------
    result : StudyResult
        Its tables and settings.
    """
    run = _read_manifest(Path(folder))
    tables = {}
    for name, texts in run["tables"].items():
        table = pd.read_csv(
            Path(folder) / f"{name}.csv",
            dtype=dict.fromkeys(texts, str),
            keep_default_na=False,
            na_values=[""],
        )
        tables[name] = table.assign(**{c: table[c].str.removeprefix("'") for c in texts})
    return StudyResult(
        run["kind"],
        run["settings"],
        run["versions"],
        tables,
        run["failures"],
        run["complete"],
        run["input"],
    )


def fingerprint(value: Any) -> str:
    """Hash plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def run_key(result: StudyResult) -> str:
    """Hash everything but the data that a run's scores depend on."""
    return fingerprint([result.kind, result.settings, result.versions])


class ResultFolder:
    """The folder of one run. It refuses to mix its files with another run's."""

    def __init__(self, path: Any, result: StudyResult, overwrite: bool) -> None:
        self.path, self._key = Path(path), run_key(result)
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"The output folder {self.path} is a file. Choose another.")
        self._resumes = (self.path / "run.json").exists() and not overwrite
        if self._resumes:
            self._check_same_run(result)
        elif not overwrite and any(self.path.glob("*.csv")):
            raise ValueError(
                f"{self.path} holds tables that are not from this run. Choose another folder, "
                "or allow them to be replaced with overwrite=True."
            )
        self._overwrite, self._started = overwrite, False
        (self.path / "subjects").mkdir(parents=True, exist_ok=True)

    def part(self, subject: Any) -> dict[str, Any] | None:
        """Return what was saved for a subject by this very run, if anything."""
        try:
            part = json.loads(self._part_path(subject).read_text(encoding="utf-8"))
            return part if self._resumes and part["run"] == self._key else None
        except (OSError, ValueError, KeyError, TypeError):
            return None  # a missing or damaged part is computed again

    def save(self, result: StudyResult, subject: Any = None, part: Any = None) -> None:
        """Save a subject's part and the tables so far. Until there are any, nothing is touched."""
        if not result.tables:
            return
        if not self._started:
            self._start(result)
        if part is not None:
            saved = {**part, "run": self._key, "subject": str(subject)}
            write_atomically(self._part_path(subject), json.dumps(saved))
        # Rewriting a table of every trial after every subject would take longer than the run.
        tables = {n: t for n, t in result.tables.items() if result.complete or len(t) < LARGE}
        for name, table in tables.items():
            write_atomically(self.path / f"{name}.csv", as_csv(table))
        self._write_manifest(result, tables)

    def _start(self, result: StudyResult) -> None:
        if self._overwrite:
            try:
                old = [f"{name}.csv" for name in _read_manifest(self.path)["tables"]]
            except ValueError:
                old = []
            for file in [*old, "report.html"]:
                (self.path / Path(file).name).unlink(missing_ok=True)
            for part in (self.path / "subjects").glob("part-*.json"):
                part.unlink()
        if not self._resumes:  # claim the folder before any table lands in it
            self._write_manifest(result, {})
        self._started = True

    def _write_manifest(self, result: StudyResult, tables: Tables) -> None:
        manifest = {
            "format_version": RUN_FORMAT,
            "kind": result.kind,
            "complete": result.complete and bool(tables),
            "seed": result.settings["seed"],
            "settings": result.settings,
            "versions": result.versions,
            "failures": result.failures,
            "input": result.input,
            "tables": {name: text_columns(table) for name, table in tables.items()},
        }
        write_atomically(self.path / "run.json", json.dumps(manifest, indent=2) + "\n")

    def _part_path(self, subject: Any) -> Path:
        return self.path / "subjects" / f"part-{fingerprint(str(subject))}.json"

    def _check_same_run(self, result: StudyResult) -> None:
        def flat(kind: str, settings: dict[str, Any], versions: dict[str, Any]) -> dict[str, Any]:
            return {
                "study": kind,
                **settings,
                **versions["packages"],
                "plugins": versions["plugins"],
            }

        run = _read_manifest(self.path)
        old = flat(run["kind"], run["settings"], run["versions"])
        new = flat(result.kind, result.settings, result.versions)
        changes = [
            f"{key} was {old.get(key)!r} and is now {new.get(key)!r}"
            for key in {**old, **new}
            if old.get(key) != new.get(key)
        ]
        if changes:
            raise ValueError(
                f"{self.path} belongs to another run: {'; '.join(changes[:3])}. Choose another "
                "folder, or replace that run with overwrite=True."
            )


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "run.json"
    try:
        run = json.loads(path.read_text(encoding="utf-8-sig"))
        if run["format_version"] <= RUN_FORMAT:
            keys = ("kind", "settings", "versions", "tables", "failures", "complete")
            return {"input": run.get("input", {}), **{key: run[key] for key in keys}}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is missing, damaged or not from mne-ensemble ({error!r}). Choose another "
            "folder, or start it afresh with overwrite=True."
        ) from error
    raise ValueError(
        f"{path} has format {run['format_version']}, from a newer mne-ensemble; this one reads "
        f"formats up to {RUN_FORMAT}. Upgrade mne-ensemble to open it."
    )
