"""The ``evaluate`` and ``study`` commands."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib

from ..datasets import open_dataset
from ..decoding import EnsembleClassifier
from ..evaluation._abstention_study import AbstentionStudy
from ..evaluation._active_study import ActiveStudy
from ..evaluation._combiner_study import CombinerStudy
from ..evaluation._evaluate import Evaluation
from ..evaluation._folder import run_key
from ..evaluation._pipelines import check_members, make_pipelines
from ..evaluation._runner import run_study
from ..evaluation._study import Study
from ..evaluation._transfer_study import N_LABELS, TransferStudy
from ..report import write_report
from ._display import print_settings, print_summary, subject_progress


def run(args: Namespace) -> int:
    """Run an evaluation or a study, print its tables and write its folder. Return the status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be 1 or more, or -1 for all cores.")
    study = _build_study(args)
    plan = study.describe()
    out = Path(args.out or f"results/{plan.kind}-{plan.settings['dataset']}-{run_key(plan)[:6]}")
    print_settings(plan)
    n_jobs = args.jobs or (-1 if args.scheduler else 1)
    with _backend(args.scheduler), subject_progress(len(plan.settings["subjects"])) as progress:
        result = run_study(study, out, args.overwrite, n_jobs, progress)
    print_summary(result)
    write_report(result, out / "report.html")
    print(f"Saved results.csv, run.json and report.html in {out}")
    return 1 if result.failures else 0


def _build_study(args: Namespace) -> Study:
    kind = args.study if args.command == "study" else "evaluate"
    oddball = args.paradigm == "p300" or (not args.paradigm and kind in ("transfer", "abstention"))
    if not args.data and args.paradigm == "ssvep":
        raise ValueError("There is no SSVEP simulation. Give DATA, or another paradigm.")
    lists = [args.subjects, args.events, getattr(args, "combiners", None)]
    if not args.data and any(words and Path(str(words[-1])).exists() for words in lists):
        raise ValueError("An option took DATA for one of its values. Put DATA first.")
    dataset = open_dataset(
        args.data or ("SimulatedOddball" if oddball else "SimulatedImagery"),
        events=args.events,
        interval=args.interval,
        paradigm=args.paradigm,
        subjects=args.subjects,
    )
    # Wu's and Cavrini's banks see only the waveform, so other paradigms get the default bank.
    papers = {"transfer": "war", "abstention": "cavrini"} if dataset.paradigm == "p300" else {}
    members = args.members or papers.get(kind, "default")
    if kind == "evaluate":
        transfer = args.evaluation == "cross-subject"
        pipelines = make_pipelines(None, args.combiners or "default", members, transfer=transfer)
        return Evaluation(dataset, args.evaluation, pipelines, seed=args.seed)
    if kind == "combiners":
        return CombinerStudy(dataset, members, args.combiners, args.folds, seed=args.seed)
    if kind == "transfer":
        labels = args.labels or N_LABELS
        return TransferStudy(dataset, members, args.combiners, labels, args.repeats, seed=args.seed)
    if kind == "abstention":
        return AbstentionStudy(dataset, members, args.combiners, args.cost, seed=args.seed)
    check_members(members)
    estimator = EnsembleClassifier(members) if args.members else None
    protocol: dict[str, Any] = {"n_seed": args.seed_labels, "n_repeats": args.repeats}
    return ActiveStudy(dataset, estimator, args.strategies, seed=args.seed, **protocol)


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
