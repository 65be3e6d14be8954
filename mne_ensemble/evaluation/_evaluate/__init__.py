"""The plain evaluation: the ensemble beside a task's baselines."""

from .._catalogue import COMBINERS, WITHOUT, Option, StudyKind, members_option

PROTOCOLS = ("within-session", "cross-session", "cross-subject")
ADAPTING, ALIGNED = ", adapting", ", aligned"  # end the names of what sees the test signals

STUDY = StudyKind(
    "evaluate",
    __name__,
    "score the ensemble beside the task's baselines",
    [
        Option(
            "--evaluation",
            "within sessions by default; patients and windows across subjects",
            None,
            str,
            choices=PROTOCOLS,
        ),
        members_option(),
        COMBINERS,
        Option(
            "--band",
            "filter the ensemble's trials to this band, in Hz; 0 or inf for no edge (no filter)",
            ("LOW", "HIGH"),
            float,
            many=2,
        ),
        WITHOUT,
        Option(
            "--adapt",
            "adapt to each test batch without labels, and report that first, beside aligned rivals",
            type=bool,
        ),
        Option(
            "--folds",
            "within a session: auto, shuffled, runs, time, or a number of folds (auto)",
            "WAY",
            str,
            "auto",
        ),
        Option("--n-folds", "the number of folds, for any way or of people (5)", "N", int),
        Option("--no-baselines", "leave the baselines out", type=bool),
        Option("--no-audit", "leave out the checks of whether the score is real", type=bool),
    ],
    title="{evaluation} evaluation",
    measure=None,
)
