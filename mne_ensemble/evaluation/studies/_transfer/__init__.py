"""ARIMLE: decoding a new subject with few labels or none (Wu et al. 2016)."""

from ..._catalogue import COMBINERS, REPEATS, Option, StudyKind, members_option

STUDY = StudyKind(
    "transfer",
    __name__,
    "decode each subject from the others (Wu)",
    [
        members_option("war for evoked responses, otherwise default"),
        COMBINERS,
        Option("--labels", "labelled target trials (0 5 ... 100)", "N", int, many=True),
        REPEATS,
        Option("--no-baselines", "leave the default bank's three models out", type=bool),
    ],
    evoked=True,
)
