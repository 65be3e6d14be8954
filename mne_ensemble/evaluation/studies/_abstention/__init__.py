"""Choquet fusion, and not answering when unsure (Cavrini et al. 2014)."""

from ..._catalogue import COMBINERS, Option, StudyKind, members_option

STUDY = StudyKind(
    "abstention",
    __name__,
    "fuse, and abstain when unsure (Cavrini)",
    [
        members_option("cavrini for evoked responses, otherwise default"),
        COMBINERS,
        Option("--cost", "of an abstention, where an error costs 1 (0.5)", None, float, 0.5),
        Option(
            "--fusion-from",
            "a separate run, or all out of fold (a run if there is one to spare)",
            None,
            str,
            "auto",
            choices=("auto", "run", "folds"),
        ),
    ],
    evoked=True,
    measure="Weighted accuracy",
)
