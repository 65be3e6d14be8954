"""The ``evaluate`` and ``study`` commands."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import joblib

from ..datasets import SimulatedImagery, open_dataset
from ..datasets._tasks import find_simulation
from ..evaluation._run.runner import default_folder, run_study
from ..report import write_report
from ._display import print_input, print_summary
from ._flags import DATA_OPTIONS, options
from ._meter import meter
from ._terminal import say


def run(args: Namespace) -> int:
    """Run an evaluation or a study, print its tables and write its folder. Return the status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be 1 or more, or -1 for all cores.")
    study = args.kind.study.from_options(_open(args), args)
    plan = study.describe()
    out = Path(args.out or default_folder(plan))
    print_input(plan.title, {**plan.settings, **plan.input, "simulated": False})
    n_jobs = args.jobs or (-1 if args.scheduler else 1)
    n_subjects, counter = len(plan.settings["subjects"]), count(1)
    with (
        _backend(args.scheduler),
        meter(n_subjects * (1 + study.cross_subject + study.training_time)) as (board, show),
    ):

        def ended(subject: str, status: str) -> None:
            show(f"[{next(counter)}/{n_subjects}] subject {subject} {status}")

        result = run_study(study, out, args.overwrite, n_jobs, ended, board)
    print_summary(result)
    write_report(result, out / "report.html")
    say(f"Saved results.csv, run.json and report.html in {out}")
    return 1 if result.failures else 0


def _open(args: Namespace) -> Any:
    lists = [words for words in vars(args).values() if isinstance(words, list) and words]
    if not args.data and any(Path(str(words[-1])).exists() for words in lists):
        raise ValueError("An option took DATA for one of its values. Put DATA first.")
    return open_dataset(args.data or _simulation(args), **options(args, *DATA_OPTIONS))


def _simulation(args: Namespace) -> Any:
    """Return what stands in for DATA. A plain evaluation gets a small set with a clear effect."""
    within_session = getattr(args, "evaluation", "") in (None, "within-session")
    if within_session and not (args.paradigm or args.subjects):
        return SimulatedImagery(n_subjects=3, n_sessions=1, strength=1.5)
    return find_simulation(args.paradigm, args.kind.evoked)


@contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask cluster, if there is one."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client, joblib.parallel_config(backend="dask"):
        yield
