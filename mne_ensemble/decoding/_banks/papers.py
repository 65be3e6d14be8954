"""The banks of the papers."""

from typing import Any

from .._member import Member

KARCH_BANDS = {
    "con": (1, 45),
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 30),
    "gamma": (30, 70),
    "rem": (70, None),
}


def karch_bank() -> list[Member]:
    """Seven learners in each of seven bands: Karch (2012), appendix A.1."""
    learners: dict[str, tuple[Any, str]] = {"CSP": ("csp", "lrlda")}
    for order in (3, 4, 5):
        learners[f"PE{order}"] = ({"name": "entropy", "order": order}, "svm")
    learners["LM"] = ({"name": "means", "width": 0.05}, "svm")
    learners["RM"] = ({"name": "means", "n_intervals": 5}, "svm")
    learners["GM"] = ({"name": "means", "n_intervals": 1}, "svm")
    return [
        Member(band, None, feature, classifier, name=f"{rhythm} {learner}")
        for learner, (feature, classifier) in learners.items()
        for rhythm, band in KARCH_BANDS.items()
    ]


def cavrini_bank(kind: str = "epochs") -> list[Member]:
    """Six classifiers of the same 0.5-30 Hz block averages: Cavrini et al. (2014)."""
    band, feature = ((0.5, 30), "means") if kind == "epochs" else (None, "raw")
    classifiers = ("blda", "mlp", "lrlda", "swlda", "svm", "svm-rbf")
    return [Member(band, None, feature, name, name=name) for name in classifiers]


def war_bank(kind: str = "epochs") -> list[Member]:
    """Weighted adaptation on 20 principal components of the amplitudes: Wu et al. (2016)."""
    return [Member((1, 32) if kind == "epochs" else None, None, "pca", "war", name="war")]
