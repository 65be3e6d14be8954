"""Run a study subject by subject: in parallel, resumably, and past the subjects that fail."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from joblib import Parallel, delayed, parallel_config

from ..._core.failures import LEFT_OUT, by_reason, recorded_failures
from ..._core.progress import Board, reporting
from ..._core.tables import Tables
from ..._core.threads import single_threaded_blas
from ..._core.trials import Trials
from ..._core.warnings import MemberWarning, SessionWarning, silenced, warn
from .._audit.audit import audit_summary
from .._folds import fold_notes
from .._tables import as_records
from .folder import ResultFolder, run_key
from .result import FAILED, StudyResult
from .sources import Source, SubjectCache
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
    for message in study.input.warnings():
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
    subjects = _fill_cache(study, fail, run) if study.cross_subject else study.dataset.subject_list
    saved = {str(subject): folder.part(subject) if folder else None for subject in subjects}
    jobs = [(subject, (saved[str(subject)] or {}).get("data")) for subject in subjects]
    if study.cross_subject:
        pending = [subject for subject, known in jobs if known != study.cache.digests]
        study.train(pending, partial(run, phase="train", size=study.training_time * len(subjects)))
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
    with single_threaded_blas():
        result.tables, result.complete = study.conclude(result.tables), True
    if folder:
        folder.save(result)
    for message in _concerns(result.tables):
        warn(message)
    if not progress:
        for subject, reason in result.failures.items():
            warn(f"Subject {subject} failed and is left out. {reason}")
    return result


def default_folder(result: StudyResult) -> Path:
    """Name a folder in ``results/`` after a run's settings."""
    return Path("results") / f"{result.kind}-{result.settings['dataset']}-{run_key(result)[:6]}"


def _fill_cache(study: Study, fail: Callable[[Any, Exception], None], run: Any) -> list[Any]:
    """Describe every subject, and then make each a source. Return those for which that worked."""

    def for_each(function: Callable[..., Any], subjects: Any, **options: Any) -> dict[Any, Any]:
        found = dict(run(function, [(subject,) for subject in subjects], **options))
        for subject in [subject for subject in subjects if isinstance(found[subject], Exception)]:
            fail(subject, found.pop(subject))
        if len(found) == 1:
            fail(found.popitem()[0], ValueError("No other subject could be loaded to learn from."))
        return {subject: found[subject] for subject in subjects if subject in found}

    described = for_each(study.loader.describe, study.dataset.subject_list, phase=None)
    if not described:
        return []
    common = study.loader.common([selection for selection, _ in described.values()])
    study.cache = SubjectCache(common, {subject: y for subject, (_, y) in described.items()})
    study.cache.sources = for_each(partial(_make_source, study), described, phase="source")
    return list(study.cache.sources)


def _make_source(study: Study, subject: Any) -> Source:
    loaded = study.load(subject)
    return replace(study.make_source(subject, loaded), digests=list(map(_digest, loaded)))


def _run_subject(study: Study, subject: Any, known: list[str] | None) -> dict[str, Any] | None:
    """Return a subject's part, or ``None`` if its data are those of the saved part."""
    loaded = study.load(subject)
    digests = study.cache.digests if study.cross_subject else list(map(_digest, loaded))
    if digests == known:
        return None
    with silenced(SessionWarning), silenced(MemberWarning), recorded_failures() as failures:
        tables = study.run(subject, loaded)
    failed = {"subject": str(subject), "member": list(failures), "reason": list(failures.values())}
    return {"data": digests, "tables": as_records({**tables, FAILED: pd.DataFrame(failed)})}


def _digest(trials: Trials) -> str:
    names = trials.metadata.astype(str).to_numpy().tolist()
    facts = trials.y.tolist(), names, trials.onsets, trials.sfreq, trials.channels
    return str(joblib.hash((trials.X, *facts)))


def _concerns(tables: Tables) -> list[str]:
    """Return the members that failed, the notes on folds that matter, and the audit's flags."""
    found: list[str] = []
    if FAILED in tables:
        reasons = dict(tables[FAILED][["member", "reason"]].to_numpy())
        found += [LEFT_OUT.format(cause) for cause in by_reason(reasons)]
    if "folds" in tables:
        warns = tables["folds"].groupby("note", sort=False)["warn"].any()
        found += compress(fold_notes(tables["folds"]), warns)
    if "audit" in tables:
        found += [
            f"Audit: {row.Index} is flagged{row.extent}. {row.message}"
            for row in audit_summary(tables["audit"]).query("flagged > 0").itertuples()
        ]
    return found


def _map(
    n_jobs: int | None,
    board: Board | None,
    function: Callable[..., Any],
    jobs: list[Any],
    phase: str | None,
    size: float | None = None,
) -> Iterator[Any]:
    """Yield each job's subject with its result or its error.

    Without a phase, no progress is posted. Together the jobs count as ``size`` subjects.
    """
    share = size / len(jobs) if size and jobs else 1.0
    post = partial(_post, board, phase, share) if board and phase else None
    # The study travels inside the function. As an argument, Dask would scatter it to one
    # worker, and lose it if that worker dies.
    task = delayed(partial(_guarded, function, post))
    parallel = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator_unordered")
    for subject, outcome in parallel(task(*job) for job in jobs):
        if post:
            post(subject, 1.0)
        yield subject, outcome


def _post(board: Board, phase: str, share: float, job: Any, fraction: float) -> None:
    board.post((phase, job), share * fraction)


def _guarded(function: Callable[..., Any], post: Any, subject: Any, *args: Any) -> tuple[Any, Any]:
    posting = reporting(partial(post, subject)) if post else nullcontext()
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
