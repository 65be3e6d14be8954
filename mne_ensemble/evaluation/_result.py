"""The outcome of an evaluation or a study."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ._summaries import summarize


@dataclass(eq=False)
class StudyResult:
    """The tables of an evaluation or a study, and what produced them.

    Attributes
    ----------
    kind : {"evaluate", "combiners", "transfer", "abstention", "active"}
        Which study it is.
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
    """

    kind: str
    settings: dict[str, Any]
    versions: dict[str, dict[str, str]]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    failures: dict[str, str] = field(default_factory=dict)
    complete: bool = False

    @property
    def results(self) -> pd.DataFrame:
        """The scores, in MOABB's columns."""
        return self.tables["results"]

    @property
    def title(self) -> str:
        """What was run on which data, and whether the data are simulated."""
        what = self.settings.get("evaluation", self.kind).capitalize()
        noun = "evaluation" if self.kind == "evaluate" else "study"
        simulated = " (simulated data)" if self.settings["simulated"] else ""
        return f"{what} {noun} of {self.settings['dataset']}{simulated}"

    def summary(self) -> dict[str, pd.DataFrame]:
        """Condense the results, with their statistics.

        Returns
        -------
        tables : dict of DataFrame
            By title: what the command line prints.
        """
        return summarize(self.kind, self.tables)
