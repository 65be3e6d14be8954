"""The transfer study of Wu et al. (2016)."""

from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ...._core.combining import combiner_logits, fit_combiner
from ...._core.labels import balanced_weights
from ...._core.options import check_count
from ...._core.progress import counted
from ...._core.types import Array
from ...._host.registry import create
from ....classifiers import RadialSVM
from ....decoding import EnsembleClassifier, TransferEnsemble
from ....features import AmplitudeComponents
from ..._catalogue import is_evoked
from ..._pipelines import check_members, named_components
from ..._run.commons import Commons
from ..._run.loading import Recording
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study
from ..._sharers import EnsembleSharer
from ..._tables import Tables

N_LABELS = range(0, 101, 5)
BASELINE = "subject-only SVM"
DEFAULT = "default TransferEnsemble"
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

Outcome = tuple[str, Array, float]  # a method's name, its labels for the test trials, its seconds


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
        The numbers of labelled target trials. Those beyond half of a subject's are skipped.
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
        self.require_subjects("The transfer study")
        if combiners is None:
            skipped = TWO_CLASS_COMBINERS if len(self.classes) > 2 else ()
            combiners = [name for name in COMBINERS if name not in skipped]
        self.combiners = self.options["combiners"] = named_components("combiner", combiners)
        methods: dict[str, Any] = {"voters": (None, 0)}
        if baselines:
            if self.bands != [None]:
                self.bands.append([(None, None)])
            n_sources = len(self.dataset.subject_list) - 1
            self._default = EnsembleSharer(TransferEnsemble(), n_sources, len(self.classes))
            methods[DEFAULT] = self._default, len(self.bands) - 1
        self.commons, self.baselines = Commons(methods), baselines

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Trace the learning curves of one target subject."""
        is_target = recordings[0].metadata["subject"].to_numpy() == subject
        sources, target = (recordings[0].take(np.flatnonzero(m)) for m in (~is_target, is_target))
        if unknown := set(target.y) - set(sources.y):
            raise ValueError(f"Its classes {sorted(map(str, unknown))} occur in no other subject.")
        sizes = [size for size in self.n_labels if size <= len(target.y) / 2]
        if not sizes:
            raise ValueError(f"It has {len(target.y)} trials, too few to label {self.n_labels[0]}.")
        draws = [
            (repeat, np.random.default_rng([self.seed, repeat]).permutation(len(target.y))[:size])
            for repeat in range(self.n_repeats)
            for size in sizes
        ]
        fits = TransferEnsemble(
            self.members,
            "mean",
            target.sfreq,
            pooled=False,
            own_voter=False,
            min_batch=None,
            tmin=target.tmin,
        ).staged_fit(
            sources.X,
            sources.y,
            sources.metadata["subject"],
            target.X,
            [(labeled, target.y[labeled]) for _, labeled in draws],
        )
        defaults = self._defaults(subject, recordings[-1].of(subject), draws)
        own_features = AmplitudeComponents(sfreq=target.sfreq).fit_transform(target.X)

        rows, columns = [], self.columns(subject, "all", sources)
        for repeat, labeled in counted(draws):
            test = np.setdiff1d(np.arange(len(target.y)), labeled)
            truth, start = target.y[test], perf_counter()
            ensemble, scores = next(fits)
            fit_time = perf_counter() - start
            methods = [
                *_alone(BASELINE, RadialSVM(), own_features, target.y, labeled, test),
                *next(defaults, []),
                *self._fusions(ensemble, scores[test], truth, fit_time),
            ]
            weights = balanced_weights(ensemble.classes_.searchsorted(truth))
            rows += [
                {
                    "score": weights @ (predicted == truth),
                    "time": seconds,
                    **columns,
                    "samples_test": len(test),
                    "pipeline": name,
                    "data_size": len(labeled),
                    "permutation": repeat,
                }
                for name, predicted, seconds in methods
            ]
        return {"results": pd.DataFrame(rows)}

    def _defaults(
        self, subject: Any, target: Recording, draws: list[tuple[int, Array]]
    ) -> Iterator[list[Outcome]]:
        """Yield for each draw what the default bank makes of the sources, the target, and both."""
        if not self.baselines or self.commons is None:
            return
        shares = list(self.commons.shares(DEFAULT, subject).values())
        drawn = [np.empty(0, dtype=int), *(labeled for _, labeled in draws if len(labeled))]
        stages = [(labeled, target.y[labeled]) for labeled in drawn]
        fits = self._default.fits(target).staged_fit(shares, target.X, stages)

        def next_labels() -> tuple[Array, float]:
            start = perf_counter()
            ensemble, scores = next(fits)
            return ensemble.classes_[
                ensemble.combine_scores(scores).argmax(axis=1)
            ], perf_counter() - start

        unaided = next_labels()
        for _, labeled in draws:
            test = np.setdiff1d(np.arange(len(target.y)), labeled)
            both = next_labels() if len(labeled) else unaided
            outcomes = [
                (SOURCES_ONLY, unaided[0][test], unaided[1]),
                (DEFAULT, both[0][test], both[1]),
            ]
            model = EnsembleClassifier(sfreq=target.sfreq, tmin=target.tmin)
            yield [*_alone(TARGET_ONLY, model, target.X, target.y, labeled, test), *outcomes]

    def _fusions(
        self, ensemble: Any, scores: Array, truth: Array, fit_time: float
    ) -> Iterator[Outcome]:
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


def _alone(
    name: str, model: Any, features: Array, y: Array, labeled: Array, test: Array
) -> Iterator[Outcome]:
    """Decode the target from its own labelled trials alone, if it has any."""
    start = perf_counter()
    if len(np.unique(y[labeled])) > 1:
        predicted = model.fit(features[labeled], y[labeled]).predict(features[test])
        yield name, predicted, perf_counter() - start
    elif len(labeled):  # it knows one class, and can only name that
        yield name, np.repeat(y[labeled[0]], len(test)), 0.0
