"""Events that only frame a trial, such as its start or its end, and so are no classes."""

import re

import numpy as np
import pandas as pd

# Where two codes of a set occur, the set holds the classes. From the tables of GDF and OpenViBE.
STANDARD_CLASSES = (
    {str(code) for code in range(769, 781)},  # cues of imagery
    {"33285", "33286"},  # target and non-target
)
REST = re.compile(r"rest|relax|idle|baseline|neutral")
ENDING = re.compile(r"(^|[\W_])(off|offset|end|stop)($|[\W_\d])")
FEWEST = 4  # occurrences, below which any order can look regular
MOSTLY = 0.9


def framing(rows: pd.DataFrame) -> list[str]:
    """Return the keys that frame trials, of events with a ``file``, ``onset`` and ``duration``."""
    keys = set(rows["key"])
    for codes in STANDARD_CLASSES:
        if len(keys & codes) > 1 and keys & {"768", "32779"}:  # a trial's or a flash's start
            return sorted(keys - codes)
    found = _companions(rows)
    rows = rows[~rows["key"].isin(found)].drop_duplicates(["file", "onset", "key"])
    if not 2 < rows["key"].nunique() <= 100:
        return found
    found += [end for _, end in pairs(rows) if ENDING.search(end)]
    while periodic := _periodic(rows[~rows["key"].isin(found)]):
        found += periodic
    return found


def pairs(rows: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the events that always come as one and then the other, if there are several such."""
    following = rows.groupby("file")["key"].shift(-1)
    counts = rows["key"].value_counts()
    together = rows.assign(next=following).groupby(["key", "next"]).size()
    found = [
        (first, second)
        for (first, second), n in together.items()
        if first != second and n >= max(FEWEST, MOSTLY * max(counts[first], counts[second]))
    ]
    # Classes in a fixed order follow each other all round.
    chained = {first for first, _ in found} & {second for _, second in found}
    ends = [pair for pair in found if ENDING.search(pair[1]) and not ENDING.search(pair[0])]
    found = ends if chained else found
    return found if len(found) > 1 else []


def _companions(rows: pd.DataFrame) -> list[str]:
    """Return the events that come at the same time as now one, now another, like "trial start"."""
    rows = rows.drop_duplicates(["file", "onset", "key"])
    crowded = rows[rows.duplicated(["file", "onset"], keep=False)]
    if crowded.empty:
        return []
    met = crowded.merge(crowded, on=["file", "onset"]).query("key_x != key_y")
    counts = rows["key"].value_counts()
    with_any = crowded["key"].value_counts() / counts
    with_one = met.groupby(["key_x", "key_y"]).size().groupby("key_x").max() / counts
    return [key for key in counts.index if with_any[key] > MOSTLY > with_one[key]]


def _periodic(rows: pd.DataFrame) -> list[str]:
    """Return the commonest events that recur after a fixed number of others, whichever those are.

    Rest between trials does so too, but it is named so, or lasts until the next event.
    """
    until_next = rows.groupby("file")["onset"].shift(-1) - rows["onset"]
    fills = (rows["duration"] / until_next).between(0.5, 1.1)
    counts = {}
    for key, own in rows.assign(place=np.arange(len(rows)), fills=fills).groupby("key"):
        steps = own.groupby("file")["place"].diff().dropna()
        if len(steps) >= FEWEST and not REST.search(key) and own["fills"].mean() < 0.5:
            usual = steps.mode()[0]
            if usual > 1 and (steps == usual).mean() >= MOSTLY:
                counts[key] = len(own)
    found = [key for key, count in counts.items() if count >= MOSTLY * max(counts.values())]
    return found if rows["key"].nunique() - len(found) >= 2 else []
