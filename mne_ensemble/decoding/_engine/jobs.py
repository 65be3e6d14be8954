"""Running the members' work side by side, and going on without those that fail."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import perf_counter
from typing import Any

from joblib import Parallel, delayed

from ..._core.progress import steps
from ..._core.threads import quiet_mne, single_threaded_blas
from .stages import Learner


def attempt(function: Callable[..., Any], *args: Any) -> Any:
    """Return a function's result, or the error that it raised."""
    try:
        return function(*args)
    except Exception as error:
        return error


def timed(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Return what `attempt` does, and the seconds that it took."""
    start = perf_counter()
    return attempt(function, *args), perf_counter() - start


def run_jobs(
    function: Callable[..., Any],
    jobs: Any,
    n_jobs: int | None,
    learners: list[Learner],
    n_total: int | None = None,
) -> list[Any]:
    """Call a function on each tuple of arguments, side by side. A generator needs ``n_total``.

    Closed-form learners, and those that name their folds, spend their time in BLAS, so threads
    serve, and share the spectrum. Any others may hold the interpreter's lock, and get processes.
    """
    prefer = (
        "threads"
        if all(learner.closed_form or learner.max_folds for learner in learners)
        else "processes"
    )
    results = []
    with quiet_and_single_threaded(), steps(n_total or len(jobs)) as advance:
        task = delayed(partial(_run_quietly, function))
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
        for result in parallel(task(*job) for job in jobs):
            results.append(result)
            advance()
    return results


def _run_quietly(function: Callable[..., Any], *args: Any) -> Any:
    with quiet_and_single_threaded():  # a worker process has settings of its own
        return function(*args)


@contextmanager
def quiet_and_single_threaded() -> Iterator[None]:
    """Use one BLAS thread, and keep MNE's estimators from logging on every inner fit."""
    with single_threaded_blas(), quiet_mne():
        yield
