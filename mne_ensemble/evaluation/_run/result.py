"""The outcome of an evaluation or a study."""

import json
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from ..._core.storage.stored import Stored
from .._audit.audit import audit_summary
from .._catalogue import study_kind
from .._folds import fold_notes
from .._tables import as_records, score_name

ATTRIBUTE = "mne_ensemble"  # the key in a table's `attrs`
FAILED = "failed_members"  # the table of them
KEYS = ["subject", "session", "pipeline"]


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

    @property
    def measure(self) -> str:
        """What the column ``score`` measures, such as ``"ROC AUC"``."""
        return study_kind(self.kind).measure or score_name(self.results)

    @classmethod
    def from_scores(cls, scores: pd.DataFrame) -> Self:
        """Return the whole result behind the table that :func:`evaluate` returned.

        Parameters
        ----------
        scores : DataFrame
            In MOABB's columns. Its ``attrs`` hold the other tables, also after ``copy()``. They
            are used only while it has the same rows and scores, in any order.

        Returns
        -------
        result : StudyResult
            With all tables, or else with only these scores.
        """
        if missing := {"dataset", *KEYS, "score"} - set(scores):
            raise ValueError(f"The table lacks MOABB's columns {sorted(missing)}.")
        results = scores.astype({"subject": str, "session": str})
        results.attrs = {}
        if ATTRIBUTE in scores.attrs:
            fields = json.loads(scores.attrs[ATTRIBUTE])
            tables = {name: pd.DataFrame(rows) for name, rows in fields.pop("tables").items()}
            then, now = (
                t.set_index(KEYS)["score"].sort_index() for t in (tables["results"], results)
            )
            if then.equals(now):
                return cls(**fields, tables=tables)
        names = ", ".join(map(str, scores["dataset"].unique()))
        settings = {"evaluation": "an", "dataset": names, "simulated": "Simulated" in names}
        return cls("evaluate", settings, {}, {"results": results}, complete=True)

    def findings(self) -> dict[str, list[str]]:
        """Say in a few sentences what was found.

        Returns
        -------
        sentences : dict of list of str
            By heading: what the report opens with.
        """
        summary, tables = study_kind(self.kind).summary, self.tables
        parts = summary.findings(tables) if hasattr(summary, "findings") and tables else {}
        if FAILED in tables:
            parts["Members that failed"] = [
                f"{member}, in {rows['subject'].nunique()} of {self.results['subject'].nunique()} "
                f"subjects: {rows['reason'].iloc[0]}"
                for member, rows in tables[FAILED].groupby("member", sort=False)
            ]
        if "folds" in tables:
            parts["Folds"] = fold_notes(tables["folds"])
        if "audit" in tables:
            checks = audit_summary(tables["audit"]).sort_values("flagged", ascending=False)
            parts["Audit"] = [
                f"{row.Index.capitalize()}: "
                + (f"FLAGGED{row.extent}. " if row.flagged else "")
                + row.message
                for row in checks.itertuples()
            ]
        return parts

    def summary(self) -> dict[str, pd.DataFrame]:
        """Condense the results, with their statistics.

        Returns
        -------
        tables : dict of DataFrame
            By title: what the command line prints.
        """
        return study_kind(self.kind).summary.summarize(self.tables) if self.tables else {}


def as_scores(result: StudyResult) -> pd.DataFrame:
    """Return the table of scores, with the whole result in its ``attrs``."""
    # As one string: pandas copies `attrs` at every step, and writes them to Parquet as JSON.
    scores = result.results.copy()
    scores.attrs[ATTRIBUTE] = json.dumps({**vars(result), "tables": as_records(result.tables)})
    return scores
