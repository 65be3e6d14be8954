"""The active-learning study of Chen et al. (2014)."""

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
from ...._core.types import Array
from ...._host.registry import create
from ....active import ActiveLearner
from ....decoding import EnsembleClassifier
from ....features import CommonSpatialPatterns
from ..._catalogue import tasks
from ..._pipelines import check_members, named_components
from ..._run.loading import Recording
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study
from ..._tables import Tables

STRATEGIES = ("random", "nacd", "nacd-diverse", "margin", "committee", "active-svm")
POOL_SHARE = 400 / 576  # the paper's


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
    class, as a first block of rest does, each class is divided so by itself. In each repeat every
    strategy starts from the same seed set.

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
        The share of the rest of the pool that is queried: the paper's beta.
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
    named = named_components("query", strategies or STRATEGIES)
    trials = read_trials(X)
    X, y = trials.X, check_labels(y, len(trials.X))
    if trials.info is not None:
        estimator = with_rate(estimator, trials.info["sfreq"], trials.tmin)
    if _begins_with_csp(create("classifier", estimator)) and trials.kind == "epochs":
        X = covariances(X.astype(float))  # CSP needs no more, and these are each trial's own
    classes, codes = encode_labels(y)
    if n_pool is None:
        n_pool = round(POOL_SHARE * len(y))
        if not _both_sides_mixed(codes, n_pool):
            order, n_pool = _pool_by_class(codes)
            X, y, codes = X[order], y[order], codes[order]
    batch_size = 2 * len(classes) if batch_size is None else batch_size
    for name, count in {"n_seed": n_seed, "batch_size": batch_size, "n_repeats": n_repeats}.items():
        check_count(name, count)
    check_range("budget", budget, 0, 1)
    n_rounds = int(min(budget * (n_pool - n_seed), max_queries) // batch_size)
    if n_rounds < 1 or n_pool >= len(y):
        raise ValueError(
            f"{len(y)} trials are too few for a pool of {n_pool} with {n_seed} seed labels, a "
            "round of queries and a test set. Lower n_seed or n_pool."
        )

    if not _both_sides_mixed(codes, n_pool):
        raise ValueError(
            f"The first {n_pool} trials, or the others, lack a class. Leave n_pool out, and give "
            "every class two trials or more."
        )

    whole = ActiveLearner(estimator, "random").fit(X[:n_pool], y[:n_pool]).predict(X[n_pool:])
    columns = {
        "samples_test": len(y) - n_pool,
        "score_whole_pool": balanced_weights(codes[n_pool:]) @ (whole == y[n_pool:]),
    }
    curves = []
    for repeat in counted(range(n_repeats)):
        rng = np.random.default_rng([random_state, repeat])
        seeds, seed = _seed_set(codes[:n_pool], n_seed, rng), int(rng.integers(2**31))
        sizes = n_seed + batch_size * np.arange(n_rounds + 1)
        for name, strategy in named.items():
            learner = ActiveLearner(estimator, strategy, random_state=seed)
            curve = _trace(learner, X, y, n_pool, seeds, sizes)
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
        self.protocol = protocol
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
        for task in tasks().values():
            if task.quick_band and estimator == task.quick_model() and self.bands != [None]:
                self.bands = [[task.quick_band]]

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Trace one subject's learning curves."""
        (recording,) = recordings
        estimator = with_rate(self.estimator, recording.sfreq, recording.tmin)
        curves = learning_curves(
            recording.X,
            recording.y,
            estimator,
            self.strategies,
            random_state=self.seed,
            **self.protocol,
        )
        return {"results": curves.assign(**self.columns(subject, "all", recording))}


def _both_sides_mixed(codes: Array, n_pool: int) -> bool:
    return len(np.unique(codes[:n_pool])) == len(np.unique(codes[n_pool:])) == codes.max() + 1


def _pool_by_class(codes: Array) -> tuple[Array, int]:
    """Put the early trials of each class first. Return that order, and how many they are."""
    by_class = pd.Series(codes).groupby(codes)
    sizes = by_class.transform("size")
    late = (by_class.cumcount() >= np.minimum(np.round(POOL_SHARE * sizes), sizes - 1)).to_numpy()
    return np.argsort(late, kind="stable"), int(np.count_nonzero(~late))


def _begins_with_csp(model: Any) -> bool:
    return isinstance(model, Pipeline) and type(model[0]) is CommonSpatialPatterns


def _seed_set(codes: Array, n_seed: int, rng: np.random.Generator) -> Array:
    """Draw trials from the classes in turn."""
    order = rng.permutation(len(codes))
    turn = pd.Series(codes[order]).groupby(codes[order]).cumcount().to_numpy()
    return order[np.argsort(turn, kind="stable")[:n_seed]]


def _trace(
    learner: ActiveLearner, X: Array, y: Array, n_pool: int, seeds: Array, sizes: Array
) -> pd.DataFrame:
    weights = balanced_weights(np.unique(y[n_pool:], return_inverse=True)[1])
    start = perf_counter()
    learner.fit(X[seeds], y[seeds])
    elapsed, points = 0.0, []
    while True:
        elapsed += perf_counter() - start
        n_labeled = len(learner.y_labeled_)
        points.append((n_labeled, weights @ (learner.predict(X[n_pool:]) == y[n_pool:]), elapsed))
        start = perf_counter()
        asked = learner.query(X[:n_pool], int(min(sizes[1] - sizes[0], sizes[-1] - n_labeled)))
        if not len(asked):
            break
        learner.teach(X[asked], y[asked])
    counts, scores, times = np.transpose(points)
    times = np.diff(np.interp(sizes, counts, times), prepend=0)
    return pd.DataFrame(
        {"score": np.interp(sizes, counts, scores), "time": times, "data_size": sizes}
    )
