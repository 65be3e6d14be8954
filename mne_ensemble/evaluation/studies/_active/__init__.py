"""NACD: choosing which trials to label (Chen et al. 2014)."""

from ..._catalogue import REPEATS, Option, StudyKind

STUDY = StudyKind(
    "active",
    __name__,
    "compare ways to choose what to label (Chen)",
    [
        Option("--strategies", "query strategies (all built-in)", "NAME", many=True),
        Option("--members", "learn with an ensemble of this bank (a single quick model)", "BANK"),
        Option("--seed-labels", "labels to start from (20)", "N", int, 20),
        REPEATS,
    ],
)
