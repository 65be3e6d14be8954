"""Run a study subject by subject: in parallel, resumably, and past the subjects that fail."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from ..._core.progress import Board, reporting
from ..._core.threads import single_threaded_blas
from ..._core.warnings import warn
from ...datasets._account import account_warnings
from .folder import ResultFolder, as_records
from .result import StudyResult
from .study import Study

Progress = Callable[[str, str], None]


def run_study(
    study: Study,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    progress: Progress | None = None,
    board: Board | None = None,
) -> StudyResult:
    """Run every subject that has no valid saved part.

    ``progress`` is told each subject's name, and ``"done"``, ``"reused"`` or ``"failed"``.
    Without it, failures are warnings. If every subject fails, that is an error. On the
    ``board``, each job posts how far it has come.
    """
    result = study.describe()
    for message in account_warnings(result.input):
        warn(message)
    folder = None if out is None else ResultFolder(out, result, overwrite)
    order = [str(subject) for subject in study.dataset.subject_list]
    parts: dict[str, Any] = {}
    errors: list[Exception] = []

    def fail(subject: Any, error: Exception) -> None:
        if isinstance(error, ConnectionError) and not parts:
            raise error  # every other subject would wait for the network too
        errors.append(error)
        result.failures[str(subject)] = f"{type(error).__name__}: {error}"
        if progress:
            progress(str(subject), "failed")

    run = partial(_map, n_jobs, board)
    subjects = _gather(study, fail, run) if study.commons else study.dataset.subject_list
    saved = {str(subject): folder.part(subject) if folder else None for subject in subjects}
    jobs = [(subject, (saved[str(subject)] or {}).get("data")) for subject in subjects]
    for subject, part in run(partial(_run_subject, study), jobs, "score"):
        if isinstance(part, Exception):
            fail(subject, part)
            continue
        records = (part or saved[str(subject)] or {})["tables"]
        parts[str(subject)] = {name: pd.DataFrame(rows) for name, rows in records.items()}
        result.tables = study.finish(_join([parts[name] for name in order if name in parts]))
        if folder:
            folder.save(result, subject, part)
        if progress:
            progress(str(subject), "done" if part else "reused")

    if not parts:
        if len(order) == 1:
            raise errors[0]
        subject, reason = next(iter(result.failures.items()))
        raise ValueError(f"Every subject failed. Subject {subject}: {reason}") from errors[0]
    result.failures = {name: result.failures[name] for name in order if name in result.failures}
    result.complete = True
    if folder:
        folder.save(result)
    for message in study.concerns(result.tables):
        warn(message)
    if not progress:
        for subject, reason in result.failures.items():
            warn(f"Subject {subject} failed and is left out. {reason}")
    return result


def _gather(study: Study, fail: Callable[[Any, Exception], None], run: Any) -> list[Any]:
    """Have every subject contribute to the study's commons. Return those that could."""
    assert study.commons is not None
    found: dict[Any, Any] = {}
    waiting, order = list(study.dataset.subject_list), study.dataset.subject_list
    while waiting:
        contribute = partial(study.commons.contribute, study.read)
        for subject, part in run(contribute, [(subject,) for subject in waiting], "share"):
            found[subject] = part
            if isinstance(part, Exception):
                fail(subject, found.pop(subject))
        if len(found) < 2:
            for subject in found:
                fail(subject, ValueError("No other subject could be loaded to learn from."))
            return []
        waiting = study.commons.hold({s: found[s] for s in order if s in found})
    return [subject for subject in order if subject in found]


def _run_subject(study: Study, subject: Any, known: list[str] | None) -> dict[str, Any] | None:
    """Return a subject's part, or ``None`` if its data are those of the saved part."""
    recordings, digests = study.load(subject)
    if digests == known:
        return None
    return {"data": digests, "tables": as_records(study.run(subject, recordings))}


def _map(
    n_jobs: int | None,
    board: Board | None,
    function: Callable[..., Any],
    jobs: list[Any],
    phase: str,
) -> Iterator[Any]:
    """Yield each job's subject with its result or its error, as they finish."""
    # The study travels inside the function. As an argument, Dask would scatter it to one
    # worker, and lose it if that worker dies.
    task = delayed(partial(_guarded, function, board, phase))
    parallel = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator_unordered")
    for subject, outcome in parallel(task(*job) for job in jobs):
        if board:
            board.post((phase, subject), 1.0)
        yield subject, outcome


def _guarded(
    function: Callable[..., Any], board: Board | None, phase: str, subject: Any, *args: Any
) -> tuple[Any, Any]:
    posting = reporting(partial(board.post, (phase, subject))) if board else nullcontext()
    try:
        # Dask would otherwise send the folds inside a subject to other workers in turn.
        with single_threaded_blas(), parallel_config(backend="sequential"), posting:
            return subject, function(subject, *args)
    except Exception as error:
        if type(error).__module__ == "builtins":
            return subject, error
        # Other libraries' errors do not always survive the way back from a worker.
        plain = RuntimeError(f"{type(error).__name__}: {error}")
        plain.__cause__ = error
        return subject, plain


def _join(parts: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    frames: dict[str, list[pd.DataFrame]] = {}
    for part in parts:
        for name, table in part.items():
            frames.setdefault(name, []).append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in frames.items()}
