"""Format 2: the former names of classes and attributes. Nothing else in the project knows them."""

from typing import Any

CLASSES = {
    "StandIns": "ChannelImputer",
}
ATTRIBUTES = {
    "Layout": {"stand_ins": "imputer"},
}
# What each class has gained since, with the value under which it behaves as it did.
ADDED: dict[str, dict[str, Any]] = {
    "Feature": {"_strided": True},
    "Frame": {"strided": True},
}


def upgrade(lineage: list[str], state: dict[str, Any]) -> None:
    """Take an object's state from format 2 to format 3, given the names of its classes."""
    for base in lineage:
        for former, name in ATTRIBUTES.get(base, {}).items():
            if former in state:
                state[name] = state.pop(former)
        for name, value in ADDED.get(base, {}).items():
            state.setdefault(name, value)
