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
    ],
    title="{evaluation} evaluation",
)
