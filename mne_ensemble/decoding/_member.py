"""Members, and the ways in which users may list them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from .._core.options import check_edges, check_range
from .._core.storage.stored import Stored
from .._core.types import Interval
from .._host.registry import accepted_parameters, create, spec_name, split_spec


@dataclass(frozen=True)
class Member(Stored):
    """One learner of an ensemble: a band, a time window, a feature and a classifier.

    Parameters
    ----------
    band : (low, high), default=None
        The pass band in Hz. Either edge may be ``None``, and ``None`` means no filter.
    window : (start, stop), default=None
        In seconds from the epoch's first sample, whatever its ``tmin``. ``None`` is all of it.
    feature : str, dict or transformer, default="csp"
        The feature extractor. Use ``"raw"`` for a feature table.
    classifier : str, dict or classifier, default="lrlda"
        The classifier.
    name : str, default=None
        Its name in summaries and plots. By default one is made from the fields above.
    prior : float, default=1.0
        The odds that it is useful, relative to the other members. With few trials the default
        combiner leans on this.
    clean : bool, default=None
        With ``True`` its epochs are freed of mains noise, and all channels are made equally loud.
        By default only a channel that is ten times louder or softer than the others is rescaled,
        and with ``False`` none is.
    screen : bool, default=False
        Whether to leave it out if its classifier, after a quick look at the training trials,
        expects to find nothing. ``"templates"`` and ``"lines"`` can take such a look. If all
        members are screened and there are over 1,600 trials, each is also tried on 400 of them.

    Examples
    --------
    >>> Member(band=(8, 12), feature={"name": "csp", "n_pairs": 2}).label
    '8-12 Hz csp(n_pairs=2) lrlda'
    """

    band: Interval | None = None
    window: Interval | None = None
    feature: Any = "csp"
    classifier: Any = "lrlda"
    _: KW_ONLY
    name: str | None = None
    prior: float = 1.0
    clean: bool | None = None
    screen: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", check_edges("band", self.band))
        object.__setattr__(self, "window", check_edges("window", self.window))
        check_range("prior", self.prior, 1e-12)

    @property
    def label(self) -> str:
        """The name, or one made from the fields."""
        parts = [format_interval(self.band, "Hz"), format_interval(self.window, "s")]
        parts = [part for part in parts if part != "all"]
        return self.name or " ".join([*parts, spec_name(self.feature), spec_name(self.classifier)])


def format_interval(interval: Interval | None, unit: str) -> str:
    """Write a band or a window for people."""
    if interval is None:
        return "all"
    low, high = interval[0] or 0, interval[1]
    if high is None:
        return f"{low:.3g}+ {unit}"
    return f"{low:.3g}{' to ' if low < 0 else '-'}{high:.3g} {unit}"


def resolve_members(members: Any, **facts: Any) -> list[Member]:
    """Turn a bank's name, or a list in any accepted form, into members with distinct names.

    A bank's factory receives those of the ``facts`` about the data that it has parameters for.
    A whole estimator becomes a member without a feature.
    """
    if isinstance(members, str | Mapping):
        name, settings = split_spec("bank", members)
        accepted = accepted_parameters("bank", name)
        facts = {key: facts[key] for key in facts if key in accepted and key not in settings}
        members = create("bank", members, **facts)
    elif callable(members):
        members = members()
    if not isinstance(members, list | tuple) or not members:
        raise ValueError(f"members must be a bank's name or a non-empty list; got {members!r}.")

    resolved: dict[str, Member] = {}
    for member in map(_as_member, members):
        if member.name in resolved:
            raise ValueError(f"Two members are named {member.name!r}. Names must differ.")
        name, copy = member.label, 1
        while name in resolved:
            copy += 1
            name = f"{member.label} ({copy})"
        resolved[name] = replace(member, name=name)
    return list(resolved.values())


def _as_member(item: Any) -> Member:
    if isinstance(item, Member):
        return item
    if isinstance(item, Mapping):
        keys = [field.name for field in fields(Member)]
        if unknown := [key for key in item if key not in keys]:
            raise ValueError(f"A member has the keys {keys}, not {unknown}.")
        return Member(**item)
    if isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str):
        return Member(feature=None, classifier=item[1], name=item[0])
    raise ValueError(f"A member is a Member, a dict or a (name, estimator) pair; got {item!r}.")
