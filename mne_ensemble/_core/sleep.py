"""The names of sleep stages."""

import re
from collections.abc import Iterable

# From the top of a hypnogram to its bottom.
STAGES = (
    "w|wake|awake|wakefulness|s0|0",
    "r|rem(.sleep)?",
    "(n|s|nrem)? ?1",
    "(n|s|nrem)? ?2|n?1.n?2|(light|n(on)?.?rem)(.sleep)?",
    "(n|s|nrem)? ?3",
    "(n|s|nrem)? ?4|n?3.n?4|sws|(deep|slow.wave)(.sleep)?",
)
PREFIX = r"(?:sleep)?[ _-]*(?:stage)?[ _-]*"


def depth(name: str) -> int | None:
    """Return a sleep stage's row in a hypnogram, or ``None`` for any other name."""
    found = (re.fullmatch(f"{PREFIX}(?:{stage})", name.casefold()) for stage in STAGES)
    return next((row for row, match in enumerate(found) if match), None)


def sleep_stages(names: Iterable[str]) -> list[str]:
    """Return the stages among some events, if they are clearly those of a hypnogram."""
    stages = [name for name in names if depth(name) is not None]
    clear = any(re.match("(?i)sleep|n?rem", name) for name in stages)
    return stages if clear and len(stages) > 1 else []
