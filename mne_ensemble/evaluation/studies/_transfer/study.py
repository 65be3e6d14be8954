"""The transfer study of Wu et al. (2016)."""

from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ...._core.labels import balanced_weights
from ...._core.options import check_count
from ...._core.types import Array
from ...._host.registry import create
from ....classifiers import RadialSVM
from ....combiners._adapter import combiner_logits, fit_combiner
from ....decoding import TransferEnsemble
from ....features import AmplitudeComponents
from ..._catalogue import is_evoked
from ..._pipelines import check_members, named_components
from ..._run.loading import Recording
from ..._run.result import StudyResult
from ..._run.runner import run_study
from ..._run.study import Study
from ..._tables import Tables

N_LABELS = range(0, 101, 5)
BASELINE = "subject-only SVM"
TWO_CLASS_COMBINERS = ("sml", "imle", "isml", "lsml")
COMBINERS = (
    "mv",
    *TWO_CLASS_COMBINERS,
    "sml-ovr",
    "dawid-skene",
    "arimle",
    "arimle-soft",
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
        By default the paper's, ``"sml-ovr"``, ``"dawid-skene"`` and ``"arimle-soft"``, as far as
        they take the number of classes.
    n_labels : sequence of int, default=0, 5, ... 100
        The numbers of labelled target trials. Those beyond half of a subject's are skipped.
    n_repeats : int, default=30
        How often the labelled trials are drawn.
    paradigm, subjects, out, overwrite, n_jobs, random_state
        As for :func:`evaluate`.

    Returns
    -------
    result : StudyResult
        In ``results``, ``score`` is the balanced accuracy on the target's other trials,
        ``data_size`` the number of labels and ``permutation`` the repeat.
    """
    study = TransferStudy(
        dataset, members, combiners, n_labels, n_repeats, paradigm, subjects, random_state
    )
    return run_study(study, out, overwrite, n_jobs)


def from_options(dataset: Any, options: Any) -> Study:
    """Set it up from the command line's options."""
    members = options.members or ("war" if is_evoked(dataset) else "default")
    protocol = options.labels or N_LABELS, options.repeats
    return TransferStudy(dataset, members, options.combiners, *protocol, seed=options.seed)


class TransferStudy(Study):
    """The transfer study, as a job for each target subject."""

    kind = "transfer"
    needs_everyone = True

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
        )
        self.require_subjects("The transfer study")
        if combiners is None:
            skipped = TWO_CLASS_COMBINERS if len(self.classes) > 2 else ()
            combiners = [name for name in COMBINERS if name not in skipped]
        self.combiners = self.options["combiners"] = named_components("combiner", combiners)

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
        own_features = AmplitudeComponents(sfreq=target.sfreq).fit_transform(target.X)

        rows, columns = [], self.columns(subject, "all", sources)
        for repeat, labeled in draws:
            test = np.setdiff1d(np.arange(len(target.y)), labeled)
            truth, start = target.y[test], perf_counter()
            ensemble, scores = next(fits)
            fit_time = perf_counter() - start
            methods = [
                *_baseline(own_features, target.y, labeled, test),
                *self._fusions(ensemble, sources.y, scores[test], truth, fit_time),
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

    def _fusions(
        self, ensemble: Any, y_sources: Array, scores: Array, truth: Array, fit_time: float
    ) -> Iterator[Outcome]:
        """Fuse the voters' scores for the test trials. Only an oracle is told the truth."""
        classes = ensemble.classes_
        for name, spec in self.combiners.items():
            start, combiner, others = perf_counter(), create("combiner", spec), False
            if getattr(combiner, "oracle", False):
                training: tuple[Array, Any] = scores, truth
                name = name if "oracle" in name else f"{name} (oracle)"
            elif hasattr(combiner, "min_batch") or not getattr(combiner, "supervised", True):
                training = scores, None
            else:
                scored = ~np.isnan(ensemble.oof_scores_).all(axis=(1, 2))
                training, others = (ensemble.oof_scores_[scored], y_sources[scored]), True
            fitted = fit_combiner(combiner, *training, classes=classes, other_subjects=others)
            predicted = classes[combiner_logits(fitted, scores, classes).argmax(axis=1)]
            yield name, predicted, fit_time + perf_counter() - start


def _baseline(features: Array, y: Array, labeled: Array, test: Array) -> Iterator[Outcome]:
    """Decode the target from its own labelled trials alone, if it has any."""
    start = perf_counter()
    if len(np.unique(y[labeled])) > 1:
        predicted = RadialSVM().fit(features[labeled], y[labeled]).predict(features[test])
        yield BASELINE, predicted, perf_counter() - start
    elif len(labeled):  # it knows one class, and can only name that
        yield BASELINE, np.repeat(y[labeled[0]], len(test)), 0.0
