"""The outcome of an evaluation or a study."""

import weakref
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..._core.storage.stored import Stored
from .._catalogue import study_kind


@dataclass(eq=False)
class StudyResult(Stored):
    """The tables of an evaluation or a study, and what produced them.

    Attributes
    ----------
    kind : str
        ``"evaluate"``, or the name of a study, as in its command.
    settings : dict
        The data set, the options and the seed.
    versions : dict
        The versions of the ``"packages"`` and the ``"plugins"``.
    tables : dict of DataFrame
        ``"results"``, and the study's other tables. Each is a CSV file in a result folder.
    failures : dict
        For each subject that failed, why.
    complete : bool
        Whether every subject has been tried.
    input : dict
        For your own recordings: the files, channels and trials that were read, and those left out.
    """

    kind: str
    settings: dict[str, Any]
    versions: dict[str, dict[str, str]]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    failures: dict[str, str] = field(default_factory=dict)
    complete: bool = False
    input: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def results(self) -> pd.DataFrame:
        """The scores, in MOABB's columns."""
        return self.tables["results"]

    @property
    def title(self) -> str:
        """What was run on which data, and whether the data are simulated."""
        what = study_kind(self.kind).title.format(kind=self.kind, **self.settings).capitalize()
        simulated = " (simulated data)" if self.settings["simulated"] else ""
        return f"{what} of {self.settings['dataset']}{simulated}"

    def summary(self) -> dict[str, pd.DataFrame]:
        """Condense the results, with their statistics.

        Returns
        -------
        tables : dict of DataFrame
            By title: what the command line prints.
        """
        return study_kind(self.kind).summary.summarize(self.tables) if self.tables else {}


_remembered: dict[int, StudyResult] = {}


def remember(result: StudyResult) -> pd.DataFrame:
    """Return a result's scores, from which :func:`recall` finds its other tables again."""
    # Not in the table's `attrs`: pandas copies those at every step, and writes them to files.
    scores = result.results.copy()
    _remembered[id(scores)] = result
    weakref.finalize(scores, _remembered.pop, id(scores), None)
    return scores


def recall(scores: pd.DataFrame) -> StudyResult:
    """Return the result that a table of scores came from, or else one that holds only it."""
    known = _remembered.get(id(scores))
    if known is not None and known.results.equals(scores):
        return known
    if missing := {"dataset", "subject", "session", "pipeline", "score"} - set(scores):
        raise ValueError(f"The table lacks MOABB's columns {sorted(missing)}.")
    names = ", ".join(map(str, scores["dataset"].unique()))
    settings = {"evaluation": "an", "dataset": names, "simulated": "Simulated" in names}
    results = scores.astype({"subject": str, "session": str})
    return StudyResult("evaluate", settings, {}, {"results": results}, complete=True)
