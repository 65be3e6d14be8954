"""The transfer study of Wu et al. (2016)."""

from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from .._checks.labels import balanced_weights
from .._checks.options import check_count
from .._checks.types import Array
from .._host.registry import create
from ..classifiers import RadialSVM
from ..combiners._adapter import combiner_logits, fit_combiner
from ..datasets._open import chosen_events
from ..decoding import TransferEnsemble
from ..decoding._voters import VoterFactory
from ..features import AmplitudeComponents
from ._loading import Recording
from ._pipelines import check_members, named_components
from ._result import StudyResult
from ._runner import run_study
from ._study import Study
from ._summaries import Tables

N_LABELS = range(0, 101, 5)
ORACLE = "oracle-sml"
BASELINE = "subject-only SVM"
TWO_CLASS_COMBINERS = ("sml", "imle", "isml", "lsml")
COMBINERS = ("mv", *TWO_CLASS_COMBINERS, "sml-ovr", "dawid-skene", "arimle", "arimle-soft", ORACLE)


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
            skipped = TWO_CLASS_COMBINERS if len(chosen_events(self.dataset)) > 2 else ()
            combiners = [name for name in COMBINERS if name not in skipped]
        self.combiners = self.options["combiners"] = named_components("combiner", combiners)

    def run(self, subject: Any, recordings: list[Recording]) -> Tables:
        """Trace the learning curves of one target subject."""
        is_target = recordings[0].metadata["subject"].to_numpy() == subject
        sources, target = (recordings[0].take(np.flatnonzero(m)) for m in (~is_target, is_target))
        ensemble = TransferEnsemble(self.members, sfreq=target.sfreq, min_batch=None)
        factory = ensemble._prepare(
            sources.X, sources.y, sources.metadata["subject"], [target.X], target.y[:0]
        )
        if unknown := set(target.y) - set(sources.y):
            raise ValueError(f"Its classes {sorted(map(str, unknown))} occur in no other subject.")
        own_features = AmplitudeComponents(sfreq=target.sfreq).fit_transform(target.X)
        sizes = [size for size in self.n_labels if size <= len(target.y) / 2]
        if not sizes:
            raise ValueError(f"It has {len(target.y)} trials, too few to label {self.n_labels[0]}.")

        rows, columns = [], self.columns(subject, "all", sources)
        for repeat in range(self.n_repeats):
            order = np.random.default_rng([self.seed, repeat]).permutation(len(target.y))
            for size in sizes:
                labeled, test = order[:size], np.sort(order[size:])
                weights = balanced_weights(factory.classes.searchsorted(target.y[test]))
                rows += [
                    {
                        "score": weights @ (predicted == target.y[test]),
                        "time": seconds,
                        **columns,
                        "samples_test": len(test),
                        "pipeline": name,
                        "data_size": size,
                        "permutation": repeat,
                    }
                    for name, predicted, seconds in self._predict(
                        factory, own_features, target.y, labeled, test
                    )
                ]
        return {"results": pd.DataFrame(rows)}

    def _predict(
        self, factory: VoterFactory, own_features: Array, y: Array, labeled: Array, test: Array
    ) -> Iterator[tuple[str, Array, float]]:
        """Yield each method's name, its labels for the test trials, and its time."""
        start = perf_counter()
        if len(np.unique(y[labeled])) > 1:
            model = RadialSVM().fit(own_features[labeled], y[labeled])
            yield BASELINE, model.predict(own_features[test]), perf_counter() - start
        elif len(labeled):  # it knows one class, and can only name that
            yield BASELINE, np.repeat(y[labeled[0]], len(test)), 0.0

        start, classes = perf_counter(), factory.classes
        voters = factory.fit(False, labeled, y[labeled])
        scores = np.stack(
            [v.scores(factory.domains.target, classes, test) for v in voters.values()], axis=1
        )
        voters_time, source_scores = perf_counter() - start, None
        for name, spec in self.combiners.items():
            start, combiner = perf_counter(), create("combiner", spec)
            if name == ORACLE:
                training: tuple[Array, Any] = scores, y[test]
            elif hasattr(combiner, "min_batch") or not getattr(combiner, "supervised", True):
                training = scores, None
            else:
                source_scores = (
                    factory.source_scores(voters) if source_scores is None else source_scores
                )
                training = source_scores, factory.y
            logits = combiner_logits(
                fit_combiner(spec, *training, classes=classes), scores, classes
            )
            yield name, classes[logits.argmax(axis=1)], voters_time + perf_counter() - start
