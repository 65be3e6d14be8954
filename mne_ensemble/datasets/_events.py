"""Events' names as people write and type them, and the classes that they stand for."""

import re
from collections.abc import Iterable
from typing import Any

from ._names import natural_order
from ._tasks import tasks

NOT_TRIALS = re.compile(
    r"(bad|edge)([^a-z]|$)|boundary|new segment|n/a$|comment/|idle/|/muse/|$|"
    r"(trial|block|run)[ _-]?(start|begin|end)s?$|"
    r"(start|begin|end)[ _-]?(of[ _-]?)?(trial|block|run)$"
)


def event_key(name: Any) -> str:
    """Reduce an event's name to what matters: not its letter case or its spacing."""
    key = " ".join(str(name).casefold().split()).rstrip(".")
    return "nontarget" if key in ("non-target", "non_target", "non target") else key


def choose_events(found: Iterable[str], wanted: Any = None) -> dict[str, str]:
    """Map the key of each event that is a trial to the name of its class.

    ``wanted`` lists names or MNE tags, each of which may be ``"class=event"``. A mapping counts
    as its keys.
    """
    spelling: dict[str, str] = {}
    for name in sorted(map(str, found), key=natural_order):
        spelling.setdefault(event_key(name), name)
    customs = [task.aliases for task in tasks().values() if task.aliases]
    if wanted is None:
        classes = {key: name for key, name in spelling.items() if not NOT_TRIALS.match(key)}
        for aliases in customs:
            if {aliases.get(key) for key in classes} >= set(aliases.values()):
                classes = {key: name for key, name in classes.items() if key in aliases}
    else:
        classes = {}
        for item in [wanted] if isinstance(wanted, str) else map(str, wanted):
            if not (keys := find_events(item, spelling)):
                raise ValueError(
                    f"No event is named {item!r}. The events are: {', '.join(spelling.values())}."
                )
            classes.update(
                dict.fromkeys(keys, spelling.get(event_key(item), item.partition("=")[0]))
            )
    # MNE would take a class of such a name for a mark of bad data, and drop its trials.
    classes = {
        k: f"class {n}" if n.lower().startswith(("bad", "edge")) else n for k, n in classes.items()
    }
    for aliases in customs:
        if {aliases.get(event_key(name)) for name in classes.values()} == set(aliases.values()):
            classes = {key: aliases[event_key(name)] for key, name in classes.items()}
    if len(set(classes.values())) < 2:
        raise ValueError(
            f"Decoding needs events of two classes, and finds only {sorted(classes.values())}. "
            f"The recordings have: {', '.join(spelling.values()) or 'no events'}."
        )
    return classes


def find_events(item: str, keys: Iterable[str]) -> list[str]:
    """Return the keys that ``"event"`` or ``"class=event"`` means."""
    name, _, event = item.partition("=")
    keys = list(keys)
    if event_key(item) in keys:
        return [event_key(item)]
    return _matches(event, keys) or _matches(name, keys)


def _matches(name: str, keys: list[str]) -> list[str]:
    """Return the event of this name, or else those with these tags, as ``left`` in ``aud/left``."""
    key = event_key(name)
    if not key or key in keys:
        return [key] if key else []
    # People type BrainVision's "Stimulus/S  1" as S1, or as 1.
    for spell in (
        str,
        lambda tag: tag.replace(" ", ""),
        lambda tag: re.sub(r"^s *(?=\d+$)", "", tag),
    ):
        tags = set(map(spell, key.split("/")))
        if tagged := [other for other in keys if tags <= set(map(spell, other.split("/")))]:
            return tagged
    return _matches(key.removeprefix("comment/"), keys) if key.startswith("comment/") else []


def check_interval(interval: Any) -> list[float]:
    """Return a trial's start and end, in seconds from its event."""
    if len(interval) != 2 or not float(interval[0]) < float(interval[1]):
        raise ValueError(f"The interval is a start and a later end, in seconds; got {interval}.")
    return [float(edge) for edge in interval]


def chosen_events(dataset: Any) -> list[str]:
    """Return the classes of a MOABB data set that are to be decoded."""
    names = list(getattr(dataset, "chosen_events", dataset.event_id))
    task = tasks().get(dataset.paradigm)
    customary = set(task.aliases.values()) if task else set()
    # Some P300 data sets list further events beside their targets and non-targets.
    return (
        [name for name in names if name in customary] if set() < customary <= set(names) else names
    )
