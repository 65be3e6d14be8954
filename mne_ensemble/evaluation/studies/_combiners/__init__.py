"""DSWMV: which combiner is best (Karch 2012)."""

from ..._catalogue import COMBINERS, Option, StudyKind, members_option

STUDY = StudyKind(
    "combiners",
    __name__,
    "compare combiners on one bank (Karch)",
    [members_option(), COMBINERS, Option("--folds", "outer folds (5)", "N", int, 5)],
)
