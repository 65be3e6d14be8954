"""The active-learning study of Chen et al. (2014)."""

from dataclasses import replace
from inspect import signature
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from ...._core.covariance import covariances
from ...._core.estimator import with_rate
from ...._core.inputs import read_trials
from ...._core.labels import balanced_weights, check_labels, encode_labels
from ...._core.options import check_count, check_range
from ...._core.progress import counted
from ...._core.tables import Tables
from ...._core.trials import Trials
from ...._core.types import Array
from ...._core.warnings import warn
from ...._host.registry import create
from ....active import ActiveLearner
from ....decoding import EnsembleClassifier
from ....features import CommonSpatialPatterns
from ..._cross_validate import cross_validate
from ..._folds import FoldPlan, plan_holdout
from ..._pipelines import check_members, named_components
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study

STRATEGIES = ("random", "nacd", "nacd-diverse", "margin", "committee", "active-svm")
POOL_FRACTION = 400 / 576  # the paper's


def learning_curves(
    X: Any,
    y: Any,
    estimator: Any = "chen",
    strategies: Any = None,
    *,
    n_pool: int | None = None,
    n_seed: int = 20,
    batch_size: int | None = None,
    budget: float = 0.6,
    max_queries: int = 240,
    n_repeats: int = 30,
    random_state: int = 42,
) -> pd.DataFrame:
    """Simulate active learning on trials whose labels are all known.

    The first trials are the pool and the others the test set. If that would leave either without a
    class, as a first block of rest does, each class is divided so by itself. Trials that share
    samples with a test trial leave the pool. In each repeat, all strategies have one seed set.

    Parameters
    ----------
    X : array-like, shape (n_trials, ...), or Epochs
        Epochs, covariances or features, in recording order.
    y : array-like, shape (n_trials,)
        Their labels.
    estimator : estimator, str or dict, default="chen"
        As for :class:`ActiveLearner`.
    strategies : list, default=None
        By default all the built-in ones.
    n_pool : int, default=None
        The size of the pool. By default 400 of every 576 trials, as in the paper.
    n_seed : int, default=20
        The labels to start from, in equal numbers from each class.
    batch_size : int, default=None
        The queries a round. By default two for each class.
    budget : float, default=0.6
        The fraction of the rest of the pool that is queried: the paper's beta.
    max_queries : int, default=240
        A cap on that, for large pools.
    n_repeats : int, default=30
        The number of seed sets.
    random_state : int, default=42
        Seeds the seed sets and the strategies.

    Returns
    -------
    curves : DataFrame
        A row for each strategy (``pipeline``), repeat (``permutation``) and number of labels
        (``data_size``), with the balanced accuracy (``score``) and the seconds of querying and
        training (``time``). Curves of smaller batches are interpolated to the same sizes.
        ``score_whole_pool`` is what labelling all of the pool gives.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """
    trials = read_trials(X)
    trials = replace(trials, y=check_labels(y, len(trials)))
    plan = plan_holdout(trials, POOL_FRACTION, n_pool)
    if plan.warn:
        warn(plan.note)
    protocol = n_seed, batch_size, budget, max_queries, n_repeats, random_state
    return _curves(trials, plan, estimator, strategies or STRATEGIES, *protocol)


def _curves(
    trials: Trials,
    plan: FoldPlan,
    estimator: Any,
    strategies: Any,
    n_seed: int,
    batch_size: int | None,
    budget: float,
    max_queries: int,
    n_repeats: int,
    random_state: int,
) -> pd.DataFrame:
    named, ((pool, test),) = named_components("query", strategies), plan.folds
    estimator = with_rate(estimator, trials.sfreq, trials.tmin) if trials.sfreq else estimator
    if _begins_with_csp(create("classifier", estimator)) and trials.kind == "epochs":
        # CSP needs no more, and these are each trial's own.
        trials = replace(trials, X=covariances(trials.X.astype(float)))
    classes, codes = encode_labels(trials.y)
    batch_size = 2 * len(classes) if batch_size is None else batch_size
    for name, count in {"n_seed": n_seed, "batch_size": batch_size, "n_repeats": n_repeats}.items():
        check_count(name, count)
    check_range("budget", budget, 0, 1)
    n_rounds = int(min(budget * (len(pool) - n_seed), max_queries) // batch_size)
    if n_rounds < 1:
        raise ValueError(
            f"{len(trials)} trials are too few for a pool of {len(pool)} with {n_seed} seed "
            "labels, a round of queries and a test set. Lower n_seed=."
        )
    (whole,) = cross_validate(ActiveLearner(estimator, "random"), trials, plan)
    right = whole.prediction.labels == trials.y[whole.prediction.test]
    columns = {
        "samples_test": len(test),
        "score_whole_pool": balanced_weights(codes[whole.prediction.test]) @ right,
    }
    curves, sides = [], (trials.take(pool), trials.take(test))
    for repeat in counted(range(n_repeats)):
        rng = np.random.default_rng([random_state, repeat])
        seeds, seed = _seed_set(codes[pool], n_seed, rng), int(rng.integers(2**31))
        sizes = n_seed + batch_size * np.arange(n_rounds + 1)
        for name, strategy in named.items():
            curve = _trace(
                ActiveLearner(estimator, strategy, random_state=seed), *sides, seeds, sizes
            )
            curves.append(curve.assign(pipeline=name, permutation=repeat, **columns))
    return pd.concat(curves, ignore_index=True)


def active_study(
    dataset: Any,
    estimator: Any = None,
    strategies: Any = None,
    *,
    paradigm: Any = None,
    subjects: Any = None,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
    **protocol: Any,
) -> StudyResult:
    """Compare query strategies on each subject's trials, all sessions in recording order.

    Parameters
    ----------
    dataset : MOABB data set, str or path
        The data, as for :func:`evaluate`.
    estimator : estimator, str or dict, default=None
        The model. By default ``"chen"`` on 8 to 30 Hz for imagery, shrinkage LDA on interval means
        for P300, and ridge on the cross-spectrum for SSVEP. Others get arrays of 1 to 45 Hz.
    strategies : list, default=None
        By default all the built-in ones.
    paradigm, subjects, out, overwrite, n_jobs, random_state
        As for :func:`evaluate`.
    **protocol
        ``n_pool``, ``n_seed``, ``batch_size``, ``budget``, ``max_queries`` and ``n_repeats``, as
        for :func:`learning_curves`.

    Returns
    -------
    result : StudyResult
        ``results`` holds every subject's :func:`learning_curves`. Its ``summary()`` has the labels
        needed to match random sampling, and the training times: the paper's tables 1 and 2.

    References
    ----------
    Chen, Tan, Gan, Zhang and Jian (2014). A batch-mode active learning method based on the nearest
    average-class distance (NACD) for multiclass brain-computer interfaces.
    """
    study = ActiveStudy(
        dataset, estimator, strategies, paradigm, subjects, random_state, **protocol
    )
    return run_study(study, out, overwrite, n_jobs)


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    check_members(options.members or "default")
    estimator = EnsembleClassifier(options.members) if options.members else None
    protocol: dict[str, Any] = {"n_seed": options.seed_labels, "n_repeats": options.repeats}
    return ActiveStudy(dataset, estimator, options.strategies, seed=options.seed, **protocol)


class ActiveStudy(Study):
    """The active-learning study, as a job for each subject."""

    kind = "active"

    def __init__(
        self,
        dataset: Any,
        estimator: Any = None,
        strategies: Any = None,
        paradigm: Any = None,
        subjects: Any = None,
        seed: int = 42,
        **protocol: Any,
    ) -> None:
        signature(learning_curves).bind(None, None, **protocol)
        self.strategies = list(named_components("query", strategies or STRATEGIES).values())
        self.protocol = {**learning_curves.__kwdefaults__, **protocol, "random_state": seed}  # type: ignore[dict-item]
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            estimator=estimator,
            strategies=self.strategies,
            **protocol,
        )
        if estimator is None:
            estimator = self.task.quick_model() if self.task else EnsembleClassifier()
        self.estimator = estimator
        task = None if self.loader.paradigm else self.task
        if task and task.quick_band and estimator == task.quick_model():
            self.bands = [[task.quick_band]]

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Trace one subject's learning curves."""
        (trials,), protocol = loaded, dict(self.protocol)
        plan = plan_holdout(trials, POOL_FRACTION, protocol.pop("n_pool"))
        curves = _curves(trials, plan, self.estimator, self.strategies, **protocol)
        return {
            "results": curves.assign(**self.columns(subject, "all", trials)),
            "folds": pd.DataFrame([plan.row(subject, "all")]),
        }


def _begins_with_csp(model: Any) -> bool:
    return isinstance(model, Pipeline) and type(model[0]) is CommonSpatialPatterns


def _seed_set(codes: Array, n_seed: int, rng: np.random.Generator) -> Array:
    """Draw trials from the classes in turn."""
    order = rng.permutation(len(codes))
    turn = pd.Series(codes[order]).groupby(codes[order]).cumcount().to_numpy()
    return order[np.argsort(turn, kind="stable")[:n_seed]]


def _trace(
    learner: ActiveLearner, pool: Trials, test: Trials, seeds: Array, sizes: Array
) -> pd.DataFrame:
    weights = balanced_weights(np.unique(test.y, return_inverse=True)[1])
    start = perf_counter()
    learner.fit(pool.X[seeds], pool.y[seeds])
    elapsed, points = 0.0, []
    while True:
        elapsed += perf_counter() - start
        n_labeled = len(learner.y_labeled_)
        points.append((n_labeled, weights @ (learner.predict(test.X) == test.y), elapsed))
        start = perf_counter()
        asked = learner.query(pool.X, int(min(sizes[1] - sizes[0], sizes[-1] - n_labeled)))
        if not len(asked):
            break
        learner.teach(pool.X[asked], pool.y[asked])
    counts, scores, times = np.transpose(points)
    times = np.diff(np.interp(sizes, counts, times), prepend=0)
    return pd.DataFrame(
        {"score": np.interp(sizes, counts, scores), "time": times, "data_size": sizes}
    )
