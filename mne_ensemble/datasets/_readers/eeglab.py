"""The events of EEGLAB's epochs."""

from pathlib import Path
from typing import Any

import numpy as np

from .run import MAIN, Run, as_labels

NO_LABELS = ("event", "eventlatency", "eventtype", "eventduration", "eventurevent")


def name_by_locking_events(run: Run, path: Path) -> None:
    """Name each epoch by its event at time zero, where MNE joins the names of all its events."""
    import pymatreader

    content = pymatreader.read_mat(path, variable_names=["epoch", "EEG"], ignore_fields=["data"])
    fields = content.get("EEG", content).get("epoch")
    if not isinstance(fields, dict) or len(fields.get("eventlatency", ())) != len(run.events):
        return
    locking = [np.abs(np.ravel(own).astype(float)).argmin() for own in fields["eventlatency"]]

    def of_locking(values: Any) -> list[Any]:
        lists = [list(own) if isinstance(own, list | np.ndarray) else [own] for own in values]
        return [own[k] if k < len(own) else None for own, k in zip(lists, locking, strict=True)]

    run.events[MAIN] = as_labels(of_locking(fields["eventtype"]))
    for field in (name for name in fields if name.startswith("event") and name not in NO_LABELS):
        name = field.removeprefix("event")
        run.add_column(name, of_locking(fields[field]), f"the events' field {name}")
