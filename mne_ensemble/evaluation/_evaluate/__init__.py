"""The plain evaluation: the ensemble beside a task's specialists."""

from .._catalogue import COMBINERS, Option, StudyKind, members_option

PROTOCOLS = ("within-session", "cross-session", "cross-subject")

STUDY = StudyKind(
    "evaluate",
    __name__,
    "score the ensemble beside the stock pipelines",
    [
        Option(
            "--evaluation", f"default: {PROTOCOLS[0]}", None, str, PROTOCOLS[0], choices=PROTOCOLS
        ),
        members_option(),
        COMBINERS,
        Option(
            "--band",
            "filter the ensemble's input to this band, in Hz; 0 or inf for no edge (no filter)",
            ("LOW", "HIGH"),
            float,
            many=2,
        ),
    ],
    title="{evaluation} evaluation",
)
