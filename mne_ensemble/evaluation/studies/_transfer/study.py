"""The transfer study of Wu et al. (2016)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ...._core.combining import combiner_logits, fit_combiner
from ...._core.estimator import with_rate
from ...._core.labels import balanced_weights
from ...._core.options import check_count
from ...._core.progress import counted
from ...._core.tables import Tables
from ...._core.trials import Trials
from ...._core.types import Array
from ...._host.registry import create
from ....classifiers import RadialSVM
from ....decoding import EnsembleClassifier, TransferEnsemble
from ....features import AmplitudeComponents
from ..._cross_validate import cross_validate
from ..._folds import FoldPlan, plan_label_draws
from ..._pipelines import check_members, named_components
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.sources import Source
from ..._run.study import Study, is_evoked

N_LABELS = range(0, 101, 5)
BASELINE = "subject-only SVM"
PAPER, DEFAULT = "one voter a source", "default TransferEnsemble"
SOURCES_ONLY, TARGET_ONLY = "default bank, sources only", "default bank, target only"
TWO_CLASS_COMBINERS = ("sml", "imle", "isml", "lsml")
COMBINERS = (
    "mv",
    *TWO_CLASS_COMBINERS,
    "sml-ovr",
    "dawid-skene",
    "arimle",
    "arimle-soft",
    "consensus",
    "oracle-sml",
)

Method = tuple[str, Array, float]  # a method's name, its labels for the test trials, its seconds


def transfer_study(
    dataset: Any,
    members: Any = "war",
    combiners: Any = None,
    *,
    n_labels: Sequence[int] = N_LABELS,
    n_repeats: int = 30,
    baselines: bool = True,
    paradigm: Any = None,
    subjects: Any = None,
    out: Any = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    random_state: int = 42,
) -> StudyResult:
    """Decode each subject from the others, as more and more of its trials are labelled.

    Every source subject gives one voter, as in :class:`TransferEnsemble` without its pooled
    model. The study is transductive: all the target's signals align it, and the unsupervised
    combiners estimate from the trials that they are scored on. Supervised ones learn from the
    sources. ``"oracle-sml"`` alone is given the test labels, as an upper bound. The baseline is an
    RBF SVM on the target's labelled trials alone, with 20 principal components.

    Parameters
    ----------
    dataset : MOABB data set, str or path
        The data, as for :func:`evaluate`.
    members : str, dict or list, default="war"
        The bank. The paper's suits evoked responses; use ``"default"`` for other paradigms.
    combiners : list, default=None
        By default the paper's, ``"sml-ovr"``, ``"dawid-skene"``, ``"arimle-soft"`` and
        ``"consensus"``, as far as they take the number of classes.
    n_labels : sequence of int, default=0, 5, ... 100
        The numbers of labelled target trials. Those beyond half of a subject's are skipped. If
        its trials overlap or come in blocks, one half is drawn from, and the other is tested.
    n_repeats : int, default=30
        How often the labelled trials are drawn.
    baselines : bool, default=True
        Whether to add the default bank on the unfiltered signals: as an
        :class:`EnsembleClassifier` on the target's labels alone, and as the default
        :class:`TransferEnsemble` without and with them.
    paradigm, subjects, out, overwrite, n_jobs, random_state
        As for :func:`evaluate`.

    Returns
    -------
    result : StudyResult
        In ``results``, ``score`` is the balanced accuracy on the target's other trials,
        ``data_size`` the number of labels and ``permutation`` the repeat.

    References
    ----------
    Wu, Lawhern, Gordon, Lance and Lin (2016). Agreement rate initialized maximum likelihood
    estimator for ensemble classifier aggregation and its application in brain-computer interface.
    """
    study = TransferStudy(
        dataset,
        members,
        combiners,
        n_labels,
        n_repeats,
        paradigm,
        subjects,
        random_state,
        baselines,
    )
    return run_study(study, out, overwrite, n_jobs)


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    members = options.members or ("war" if is_evoked(dataset) else "default")
    protocol = options.labels or N_LABELS, options.repeats
    settings = {"seed": options.seed, "baselines": not options.no_baselines}
    return TransferStudy(dataset, members, options.combiners, *protocol, **settings)


class TransferStudy(Study):
    """The transfer study, as a job for each target subject."""

    kind = "transfer"

    def __init__(
        self,
        dataset: Any,
        members: Any = "war",
        combiners: Any = None,
        n_labels: Sequence[int] = N_LABELS,
        n_repeats: int = 30,
        paradigm: Any = None,
        subjects: Any = None,
        seed: int = 42,
        baselines: bool = True,
    ) -> None:
        check_members(members)
        check_count("n_repeats", n_repeats)
        for count in n_labels:
            check_count("n_labels", count, 0)
        self.members, self.n_labels, self.n_repeats = members, sorted(set(n_labels)), n_repeats
        super().__init__(
            dataset,
            paradigm,
            subjects,
            seed,
            members=members,
            n_labels=self.n_labels,
            n_repeats=n_repeats,
            baselines=baselines,
        )
        self.train_on_other_subjects("The transfer study")
        if combiners is None:
            skipped = TWO_CLASS_COMBINERS if len(self.classes) > 2 else ()
            combiners = [name for name in COMBINERS if name not in skipped]
        self.combiners = self.options["combiners"] = named_components("combiner", combiners)
        # The default bank filters by itself, unless a paradigm object does.
        self.baselines = baselines
        self._wide = self.bands_index() if baselines and self.loader.paradigm is None else 0

    def make_source(self, subject: Any, loaded: list[Trials]) -> Source:
        """Fit each of the two transfer models on one subject."""
        sizes = {"n_classes": len(self.cache.classes), "n_sources": len(self.cache.labels) - 1}
        return Source(
            {
                name: model.fit_source(trials.X, trials.y, subject, **sizes)
                for name, (model, trials) in self._models(loaded).items()
            }
        )

    def _models(self, loaded: list[Trials]) -> dict[str, tuple[TransferEnsemble, Trials]]:
        """Return the paper's ensemble and the default one, each with the trials that it takes."""
        paper = TransferEnsemble(
            self.members, "mean", pooled=False, own_voter=False, min_batch=None
        )
        models = {PAPER: (paper, loaded[0]), DEFAULT: (TransferEnsemble(), loaded[self._wide])}
        return {
            name: (with_rate(model, trials.sfreq, trials.tmin), trials)
            for name, (model, trials) in models.items()
            if name == PAPER or self.baselines
        }

    def run(self, subject: Any, loaded: list[Trials]) -> Tables:
        """Trace the learning curves of one target subject."""
        target, source_labels = loaded[0], self.cache.other_labels(subject)
        plan = plan_label_draws(target, self.n_labels, self.n_repeats, self.seed)

        def staged(name: str, draws: list[Array]) -> Iterator[tuple[Any, Array, float]]:
            """Yield for each draw the fitted ensemble, its voters' scores and the seconds."""
            model, trials = self._models(loaded)[name]
            sources = [source.fitted[name] for source in self.cache.others(subject)]
            stages = [(labeled, target.y[labeled]) for labeled in draws]
            fits = model.staged_fit(sources, None, None, trials.X, stages)
            for _ in draws:
                start = perf_counter()
                yield *next(fits), perf_counter() - start

        draws = [labeled for labeled, _ in plan.folds]
        fits = staged(PAPER, draws)
        defaults = staged(DEFAULT, [np.empty(0, dtype=int), *filter(len, draws)])
        unaided = next(defaults) if self.baselines else None
        components = AmplitudeComponents(sfreq=target.sfreq).fit_transform(target.X)
        columns = {**self.columns(subject, "all", target), "samples": len(source_labels)}
        rows = []
        for number, (labeled, test) in enumerate(counted(plan.folds)):
            fold, truth = replace(plan, folds=[(labeled, test)], groups=None), target.y[test]
            methods = list(_alone(BASELINE, RadialSVM(), replace(target, X=components), fold))
            if unaided is not None:
                methods += _alone(TARGET_ONLY, EnsembleClassifier(), loaded[self._wide], fold)
                both = next(defaults) if len(labeled) else unaided
                for name, (model, scores, seconds) in {
                    SOURCES_ONLY: unaided,
                    DEFAULT: both,
                }.items():
                    best = model.combine_scores(scores[test]).argmax(axis=1)
                    methods.append((name, model.classes_[best], seconds))
            ensemble, scores, seconds = next(fits)
            methods += self._fusions(ensemble, scores[test], truth, seconds)
            weights = balanced_weights(ensemble.classes_.searchsorted(truth))
            rows += [
                {
                    "score": weights @ (predicted == truth),
                    "time": seconds,
                    **columns,
                    "samples_test": len(test),
                    "pipeline": name,
                    "data_size": len(labeled),
                    "permutation": number * self.n_repeats // len(plan.folds),
                }
                for name, predicted, seconds in methods
            ]
        return {"results": pd.DataFrame(rows), "folds": pd.DataFrame([plan.row(subject, "all")])}

    def _fusions(
        self, ensemble: Any, scores: Array, truth: Array, fit_time: float
    ) -> Iterator[Method]:
        """Fuse the voters' scores for the test trials. Only an oracle is told the truth."""
        classes = ensemble.classes_
        for name, spec in self.combiners.items():
            start, combiner = perf_counter(), create("combiner", spec)
            if getattr(combiner, "oracle", False):
                fitted = fit_combiner(combiner, scores, truth, classes=classes)
                name = name if "oracle" in name else f"{name} (oracle)"
            elif hasattr(combiner, "min_batch") or not getattr(combiner, "supervised", True):
                fitted = fit_combiner(combiner, scores, None, classes=classes)
            else:
                fitted = ensemble.with_combiner(spec).combiner_
            predicted = classes[combiner_logits(fitted, scores, classes).argmax(axis=1)]
            yield name, predicted, fit_time + perf_counter() - start


def _alone(name: str, model: Any, trials: Trials, plan: FoldPlan) -> Iterator[Method]:
    """Decode the target from its own labelled trials alone, if it has any."""
    ((labeled, test),) = plan.folds
    if len(np.unique(trials.y[labeled])) > 1:
        (fold,) = cross_validate(model, trials, plan)
        yield name, fold.prediction.labels, fold.fit_time
    elif len(labeled):  # it knows one class, and can only name that
        yield name, np.repeat(trials.y[labeled[0]], len(test)), 0.0
