"""What an evaluation finds out about a subject besides its scores: its folds and its audit."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.overlap import repeated_pairs, sketch
from ..._core.scores import safe_log
from ..._core.types import Array, Folds
from .._audit.audit import cross_validate
from .._audit.checks import Finding, Session, not_checked, repeats_finding, run_checks
from .._audit.probes import Outcome
from .._dependence import Dependence
from .._run.loading import Recording
from .._tables import Tables
from .design import Design, choose_folds


class Review:
    """One subject's sessions."""

    def __init__(self, recording: Recording, subject: Any, within: bool) -> None:
        self.recording, self.subject, self.within = recording, subject, within
        self.X = recording.without_eyes()
        self.sessions = {
            session: trials.index.to_numpy()
            for session, trials in recording.metadata.groupby("session", sort=False)
        }
        self._found: dict[str, Dependence] = {}
        self._designs: dict[str, Design] = {}

    def plan(
        self, way: Any, n_folds: int | None, seed: int, own: bool
    ) -> tuple[dict[str, Folds], Array | None]:
        """Choose each session's folds. Return them, and the groups of all trials if any."""
        groups = np.arange(len(self.X))
        for session, trials in self.sessions.items():
            y, runs = self.recording.y[trials], self.recording.metadata["run"].to_numpy()[trials]
            if len(np.unique(y)) < 2:
                raise ValueError(f"Session {session} has only the class {str(y[0])!r}.")
            design = choose_folds(y, runs, self._dependence(session), way, n_folds, seed, own)
            self._designs[session] = design
            if design.groups is not None:
                groups[trials] = trials[pd.factorize(design.groups)[0]]
        plans = {session: design.folds for session, design in self._designs.items()}
        return plans, groups if len(np.unique(groups)) < len(groups) else None

    def folds_table(self) -> pd.DataFrame:
        """Return a row for each session whose folds were planned."""
        return pd.DataFrame(
            {
                "subject": str(self.subject),
                "session": session,
                "n_folds": len(design.folds),
                "warn": design.warn,
                "note": design.note,
            }
            for session, design in self._designs.items()
        )

    def audit(
        self, tested: Array, probabilities: Array, labels: Array, others: Any
    ) -> pd.DataFrame:
        """Audit each session, given the first pipeline's probabilities for the tested trials.

        ``labels`` name their columns, and ``others`` are the sketches of other subjects' trials.
        """
        tables, recording, twins = [], self.recording, None
        if not self.within:
            rows = np.concatenate([sketch(self.X, recording.sfreq), *others])
            twins = repeated_pairs(rows, len(self.X))
        for name, trials in self.sessions.items():
            classes, codes = np.unique(recording.y[trials], return_inverse=True)
            if len(classes) < 2 or np.bincount(codes).min() < 2:
                continue
            session = self._session(name, codes)
            rows, places = np.isin(tested, trials), np.isin(trials, tested)
            if len(np.unique(codes[places])) == len(classes):
                columns = labels.searchsorted(classes)
                groups = None if session.groups is None else session.groups[places]
                overall = Outcome(safe_log(probabilities[rows][:, columns]), codes[places], groups)
            else:
                overall = cross_validate(session)
            given = {} if twins is None else self._across(trials, twins)
            table = run_checks(session, overall, **given).reset_index()
            tables.append(table.assign(subject=str(self.subject), session=name))
        if not tables:
            return pd.DataFrame()
        return pd.concat(tables)[["subject", "session", "check", "flagged", "score", "message"]]

    def _dependence(self, session: str) -> Dependence:
        if session not in self._found:
            trials, recording = self.sessions[session], self.recording
            metadata = recording.metadata.iloc[trials]
            self._found[session] = Dependence.find(
                self.X[trials],
                recording.y[trials],
                recording.sfreq,
                metadata["run"].to_numpy(),
                metadata["onset"].to_numpy() * recording.sfreq,
            )
        return self._found[session]

    def _session(self, name: str, codes: Array) -> Session:
        recording, found, design = self.recording, self._dependence(name), self._designs.get(name)
        X, names, types = recording.take(self.sessions[name]).with_eyes()
        return Session(
            X,
            codes,
            recording.sfreq,
            recording.tmin,
            names,
            types,
            recording.lowpass,
            found,
            found.groups,
            kept_apart=design is None or not design.leaks,
        )

    def _across(self, trials: Array, twins: Array) -> dict[str, Finding]:
        """Return the findings that differ when whole sessions or subjects are held out."""
        given = {
            "order": not_checked("whole sessions or subjects are held out, so none is shuffled")
        }
        if n_repeated := len(np.intersect1d(twins, trials)):
            given["overlap"] = repeats_finding(n_repeated, len(trials))
        return given


def audit_summary(audit: pd.DataFrame) -> pd.DataFrame:
    """Condense the sessions' findings to a row a check, with the message of a typical session."""
    rows = {}
    for check, findings in audit.groupby("check", sort=False):
        flagged, checked = findings[findings["flagged"]], findings.dropna(subset="score")
        shown = next(part for part in (flagged, checked, findings) if len(part))
        typical = shown.sort_values("score").iloc[len(shown) // 2]
        where = f"Subject {typical['subject']}, session {typical['session']}: "
        rows[check] = {
            "flagged": len(flagged),
            "sessions": len(findings),
            "message": (where if len(findings) > 1 and len(flagged) + len(checked) else "")
            + typical["message"],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("check")


def fold_notes(folds: pd.DataFrame) -> list[str]:
    """Say each distinct choice of folds once, with the sessions that it holds for."""
    notes = []
    for note, rows in folds.groupby("note", sort=False):
        subjects = rows["subject"].unique()
        who = f"subject {', '.join(subjects[:4])}{' and others' if len(subjects) > 4 else ''}"
        notes.append(
            note
            if len(rows) == len(folds)
            else f"In {len(rows)} of {len(folds)} sessions ({who}): {note}"
        )
    return notes


def concerns(tables: Tables) -> list[str]:
    """Return the notes on folds that matter, and the audit's flagged findings."""
    found = []
    if "folds" in tables:
        folds = tables["folds"]
        warns = folds.groupby("note", sort=False)["warn"].any()
        found += [note for note, warn in zip(fold_notes(folds), warns, strict=True) if warn]
    if "audit" in tables:
        found += [
            f"Audit: {row.Index} is flagged in {row.flagged} of {row.sessions} sessions. "
            + row.message
            for row in audit_summary(tables["audit"]).query("flagged > 0").itertuples()
        ]
    return found
