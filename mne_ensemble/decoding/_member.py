"""Members, and the ways in which users may list them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from .._core.options import check_count, check_edges, check_range
from .._core.storage.stored import Stored
from .._core.types import Interval
from .._host.registry import (
    available,
    create,
    find_factory,
    parameters_among,
    spec_name,
    split_spec,
)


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
    max_folds : int, default=None
        The number of inner folds for a slow member, in place of ten. The ensemble's ``cv``
        overrules it.
    personal : bool, default=False
        Whether what it learns holds for one person only. A :class:`TransferEnsemble` leaves it out.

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
    max_folds: int | None = None
    personal: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", check_edges("band", self.band))
        object.__setattr__(self, "window", check_edges("window", self.window))
        check_range("prior", self.prior, 1e-12)
        if self.max_folds is not None:
            check_count("max_folds", self.max_folds, 2)

    @property
    def label(self) -> str:
        """The name, or one made from the fields."""
        parts = [format_interval(self.band, "Hz"), format_interval(self.window, "s")]
        parts = [part for part in parts if part != "all"]
        return self.name or " ".join([*parts, spec_name(self.feature), spec_name(self.classifier)])


KEYS = [field.name for field in fields(Member)]


def format_interval(interval: Interval | None, unit: str) -> str:
    """Write a band or a window for people."""
    if interval is None:
        return "all"
    low, high = interval[0] or 0, interval[1]
    if high is None:
        return f"{low:.3g}+ {unit}"
    return f"{low:.3g}{' to ' if low < 0 else '-'}{high:.3g} {unit}"


def resolve_members(members: Any, **facts: Any) -> list[Member]:
    """Turn a bank, or a list of banks and members in any form, into members with distinct names."""
    return resolve_bank(members, **facts).members


@dataclass(frozen=True)
class Account(Stored):
    """What became of a member in a fit."""

    member: str
    added: str = ""
    seconds: float = float("nan")
    failure: str = ""


@dataclass(frozen=True)
class ResolvedBank:
    """Members, and for those that were added to a bank the name of what was added, by label."""

    members: list[Member]
    added: dict[str, str]

    def accounts(self, seconds: dict[str, float], failures: dict[str, str]) -> tuple[Account, ...]:
        """Return an account of each member, given their times and failures by label."""
        return tuple(
            Account(name, self.added.get(name, ""), seconds.get(name, 0.0), failures.get(name, ""))
            for name in (member.label for member in self.members)
        )


def resolve_bank(listed: Any, **facts: Any) -> ResolvedBank:
    """Resolve the members. A bank gets those ``facts`` about the data that it has parameters for.

    In a list, everything counts as added to the default bank, or else to the first bank.
    """
    items = [listed] if isinstance(listed, str | Mapping) or callable(listed) else listed
    if not isinstance(items, list | tuple) or not items:
        raise ValueError(f"members must be a bank's name or a non-empty list; got {listed!r}.")
    banks = [k for k, item in enumerate(items) if items is not listed or is_bank(item)]
    default = (k for k in banks if spec_name(items[k]).partition("(")[0] == "default")
    base = next(default, banks[0] if banks else None)

    resolved: dict[str, Member] = {}
    added = {}
    for k, item in enumerate(items):
        own = _bank_members(item, facts) if k in banks else [_as_member(item)]
        origin = spec_name(item) if k in banks else None
        for member in own:
            if member.name in resolved and origin is None:
                raise ValueError(f"Two members are named {member.name!r}. Names must differ.")
            label = f"{origin}: {member.name}" if member.name in resolved else member.label
            name, copy = label, 1
            while name in resolved:
                copy += 1
                name = f"{label} ({copy})"
            resolved[name] = replace(member, name=name)
            if base not in (None, k):
                added[name] = origin or name
    return ResolvedBank(list(resolved.values()), added)


def is_bank(item: Any) -> bool:
    """Tell a bank from a member. A dict is a bank if it has keys that no member has."""
    if not isinstance(item, Mapping):
        return isinstance(item, str) or callable(item)
    return not item.keys() <= set(KEYS) and item.get("name") in available("bank")


def _bank_members(bank: Any, facts: dict[str, Any]) -> list[Member]:
    name, settings = ("", {}) if callable(bank) else split_spec("bank", bank)
    factory = bank if callable(bank) else find_factory("bank", name)
    open_facts = {key: value for key, value in facts.items() if key not in settings}
    given = parameters_among(factory, open_facts)
    listed = bank(**given) if callable(bank) else create("bank", bank, **given)
    if not isinstance(listed, list | tuple) or not listed:
        raise ValueError(f"The bank {spec_name(bank)} must return a non-empty list of members.")
    return resolve_members(listed, **facts)


def _as_member(item: Any) -> Member:
    if isinstance(item, Member):
        return item
    if isinstance(item, Mapping):
        if unknown := [key for key in item if key not in KEYS]:
            raise ValueError(f"A member has the keys {KEYS}, not {unknown}.")
        return Member(**item)
    if isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str):
        return Member(feature=None, classifier=item[1], name=item[0])
    raise ValueError(
        f"A member is a Member, a dict, a (name, estimator) pair or a bank's name; got {item!r}."
    )
