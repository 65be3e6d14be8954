"""Format 2: the former names of classes and attributes. Nothing else in the project knows them."""

from typing import Any

CLASSES = {
    "Aligner": "EuclideanAlignment",
    "Column": "StackedModels",
    "Frame": "Alignment",
    "Gauge": "Discarded",
    "Panel": "SourceModels",
    "Recipe": "Preprocessing",
    "Seat": "WeightedMember",
    "StandIns": "ChannelImputer",
    "Voter": "TargetModel",
}
ATTRIBUTES = {
    "Alignment": {"aligner": "whitening"},
    "BaseEnsemble": {"_recipe": "preprocessing"},
    "Layout": {"recipe": "preprocessing", "stand_ins": "imputer"},
    "SourceModels": {"seats": "members"},
    "TransferEnsemble": {"_frame": "_alignment"},
    "WeightedMember": {"column": "stack"},
}
# What each class has gained since, with the value under which it behaves as it did.
ADDED: dict[str, dict[str, Any]] = {
    "Alignment": {"strided": True},
    "BaseEnsemble": {"preprocessing": None, "without": None, "class_mix": None},
    "Conditioner": {"fades": False},
    "EnsembleClassifier": {"adapt": False},
    "LogSpectrum": {"relative": False},
    "NonNegativeStacking": {"shrinkage": 0.0},
    "TransferEnsemble": {"adapt": None, "_gradual": False, "member_combiner": "default"},
    "Feature": {"_strided": True},
}
# A guess of each batch's mix of classes, which took a change of day for a skewed batch.
REMOVED = {"TransferEnsemble": ("_gauge", "_shift")}


def upgrade(lineage: list[str], state: dict[str, Any]) -> None:
    """Take an object's state from format 2 to format 3, given the names of its classes."""
    for base in lineage:
        for former, name in ATTRIBUTES.get(base, {}).items():
            if former in state:
                state[name] = state.pop(former)
        for name in REMOVED.get(base, ()):
            state.pop(name, None)
        for name, value in ADDED.get(base, {}).items():
            state.setdefault(name, value)
