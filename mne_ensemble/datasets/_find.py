"""Which files to read, and whose they are."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ._names import natural_order
from ._readers import EPOCHS, EVENTS, HEADERS, is_recording, split_name, suffixes
from ._readers.polysomnogram import find_hypnogram, only_annotations

DATA_TYPES = ("eeg", "ieeg", "meg", "nirs")  # of BIDS; the first that a folder has is read
VERSION = re.compile(r"_(desc|proc|rec)-[^_]+")
SLEEP_EDF = re.compile(r"(S[CT]\d{3})(\d)\w0-PSG")  # a person, and one of their nights
OTHER_VERSION = "a version of"
# Files that often lie beside recordings. A folder without others is read by the first kind it has.
GENERIC = (".npz", ".mat", ".xdf", ".xdfz", ".csv", ".txt", ".dat")
NO_RECORDINGS = ("derivatives", "sourcedata", "code", "results")


@dataclass(frozen=True)
class Entry:
    """A file, and what its name says."""

    path: Path
    subject: str
    session: str | None
    run: str | None
    task: str | None
    named: bool  # whether the subject is, or else the file stands for it


@dataclass
class Files:
    """The files to read, and why others beside them are not."""

    entries: list[Entry]
    left_out: dict[Path, str] = field(default_factory=dict)

    @classmethod
    def named(cls, paths: Any, choose: bool = False) -> Self:
        """List files and folders. With ``choose``, the plain one of several versions is taken."""
        found: set[Path] = set()
        left_out: dict[Path, str] = {}
        for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
            if path.is_dir() and not is_recording(path):
                inside = cls.in_folder(path)
                found |= {entry.path for entry in inside.entries}
                left_out.update(inside.left_out)
            elif path.exists():
                found.add(_header_of(Path(os.path.abspath(path))))
            else:
                raise ValueError(f"{path} is not a file. Give one data set, or files and folders.")
        if not found:
            raise ValueError("No file was given.")
        found = {path for path in found if not EVENTS.search(path.name)} or found
        hypnograms = set(filter(only_annotations, found))
        if found - hypnograms:
            found -= hypnograms
            left_out.update(_unmatched(hypnograms, found))
        # One file under two names is one file. MNE reads the later parts of a split one itself.
        paths = {path.resolve(): path for path in sorted(found, key=natural_order)}.values()
        entries = _entries([p for p in paths if not _continues_another(p, found)])
        others = _other_versions(entries, choose)
        return cls([entry for entry in entries if entry.path not in others], left_out | others)

    @classmethod
    def in_folder(cls, root: Path) -> Self:
        """List a folder's Epochs files, else its BIDS recordings, else any recordings in it."""
        root = root.resolve()
        epochs, bids = [p for p in root.iterdir() if EPOCHS.search(p.name)], bids_recordings(root)
        kinds = [epochs, *bids.values()]
        if not any(kinds):
            inside = _walk(root)
            ends = {path: split_name(path)[1] for path in inside}
            kinds = [
                [p for p in inside if EPOCHS.search(p.name)],
                [p for p in inside if ends[p] not in GENERIC and not EPOCHS.search(p.name)],
                *([p for p in inside if ends[p] == suffix] for suffix in GENERIC),
            ]
        if not (kinds := [kind for kind in kinds if kind]):
            raise ValueError(
                f"{root} holds no BIDS recordings (sub-*/[ses-*/]eeg/*_eeg.*), and no file that "
                f"ends in {', '.join(suffixes())}."
            )
        files = cls.named(kinds[0], choose=True)
        files.left_out.update({p: "another kind of file" for kind in kinds[1:] for p in kind})
        return files

    def with_every_folder(self) -> Self:
        """Take back the files that passed for versions of one in another folder."""
        paths = [entry.path for entry in self.entries]
        paths += [path for path, why in self.left_out.items() if why.startswith(OTHER_VERSION)]
        if len(paths) == len(self.entries):
            return self
        entries = _entries(sorted(paths, key=natural_order))
        left_out = {path: why for path, why in self.left_out.items() if path not in paths}
        for folder in {path.parent for path in paths}:
            left_out |= _other_versions([e for e in entries if e.path.parent == folder], True)
        return type(self)([entry for entry in entries if entry.path not in left_out], left_out)

    def keep_tasks(self, wanted: Any) -> None:
        """Leave out the files of other tasks."""
        names = [wanted] if isinstance(wanted, str) else list(wanted)
        keys = {name.removeprefix("task-").casefold() for name in names}
        tasks = sorted({entry.task for entry in self.entries if entry.task})
        if unknown := keys - {task.casefold() for task in tasks}:
            raise ValueError(
                f"No file is of the task {min(unknown)!r}. "
                + (f"The tasks are: {', '.join(tasks)}." if tasks else "No name holds task-.")
            )
        kept = [entry for entry in self.entries if (entry.task or "").casefold() in keys]
        self.left_out.update({e.path: f"task {e.task}" for e in self.entries if e not in kept})
        self.entries = kept


def bids_recordings(root: Path) -> dict[str, list[Path]]:
    """Return a BIDS folder's recordings by data type. Derivatives are passed over."""
    found = {
        kind: [
            path
            for level in ("sub-*", "sub-*/ses-*")
            for path in root.glob(f"{level}/{kind}/sub-*_{kind}.*")
            if is_recording(path) and "acq-crosstalk" not in path.name
        ]
        for kind in DATA_TYPES
    }
    return {kind: paths for kind, paths in found.items() if paths}


def _unmatched(hypnograms: set[Path], recordings: set[Path]) -> dict[Path, str]:
    """Return the hypnograms that belong to no recording, and refuse one that could fit two."""
    owners: dict[Path | None, Path] = {}
    for path in sorted(recordings) if hypnograms else []:
        hypnogram = find_hypnogram(path)
        if hypnogram and owners.setdefault(hypnogram, path).stem != path.stem:
            raise ValueError(
                f"{hypnogram} could belong to {owners[hypnogram].name} or to {path.name}. Name it "
                f"after one, as {path.stem}_hypnogram.edf."
            )
    return {path: "annotations of no recording here" for path in hypnograms if path not in owners}


def _other_versions(entries: list[Entry], choose: bool) -> dict[Path, str]:
    """Return the files that repeat another, which would put trials on both sides of a fold."""
    others = {}
    versions: dict[Any, list[Entry]] = {}
    for entry in entries:
        stem = VERSION.sub("", split_name(entry.path)[0])
        where = (entry.subject, entry.session) if entry.named else entry.path.parent
        versions.setdefault((where, entry.run, entry.task, stem), []).append(entry)
    for twins in (twins for twins in versions.values() if len(twins) > 1):
        plain = [entry for entry in twins if not VERSION.search(entry.path.name)]
        if not (choose and plain):
            raise ValueError(
                f"{twins[0].path} and {twins[1].path} are versions of one recording. Name "
                "the files of only one version."
            )
        rank = {suffix: k for k, suffix in enumerate(suffixes())}
        best = min(plain, key=lambda entry: rank.get(split_name(entry.path)[1], len(rank)))
        for entry in (entry for entry in twins if entry is not best):
            others[entry.path] = f"{OTHER_VERSION} {best.path.name}"
    return others


def _walk(folder: Path) -> list[Path]:
    found = []
    for path in folder.iterdir():
        if path.name.startswith("."):
            continue
        if is_recording(path):
            found.append(path)
        elif path.is_dir() and not path.is_symlink() and not (path / "run.json").exists():
            below = _walk(path)
            # Epochs are derivatives by nature.
            found += [p for p in below if path.name not in NO_RECORDINGS or EPOCHS.search(p.name)]
    return found


def _header_of(path: Path) -> Path:
    header = path.with_suffix(HEADERS.get(path.suffix.casefold(), path.suffix))
    return header if header.exists() else path


def _continues_another(path: Path, paths: set[Path]) -> bool:
    first = path.with_name(re.sub(r"-\d+(?=\.fif(\.gz)?$)", "", path.name))
    return int(_entity("split", path) or 1) > 1 or (first != path and first in paths)


def _entries(paths: list[Path]) -> list[Entry]:
    """Without ``sub-``, each file is a subject, under the shortest name that tells it apart."""
    stems = [split_name(path)[0] for path in paths]
    root = os.path.commonpath([path.parent for path in paths])
    twins = {
        stem for stem in stems if len({p.parent for p in paths if p.name.startswith(stem)}) > 1
    }
    entries = []
    for path, stem in zip(paths, stems, strict=True):
        if stem in twins and stems.count(stem) > 1:
            stem = "-".join([*path.parent.relative_to(root).parts, stem])
        subject, session, run, task = (_entity(key, path) for key in ("sub", "ses", "run", "task"))
        if night := SLEEP_EDF.match(path.name):
            subject, session = subject or night[1], session or night[2]
        entries.append(Entry(path, subject or stem, session, run, task, subject is not None))
    return entries


def _entity(key: str, path: Path) -> str | None:
    """Read ``key-value`` from a file's name, or else from its nearest folders'."""
    for name in [split_name(path)[0], *path.parts[-2:-5:-1]]:
        if match := re.search(rf"(?:^|[-_]){key}-([^-_]+)", name):
            return match[1]
    return None
