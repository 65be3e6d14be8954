"""The base of every estimator here: it is stored by name, and reaches parameters in plain data."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator, clone

from .._host.registry import split_spec
from .options import as_number
from .storage.stored import Stored


class Estimator(Stored, BaseEstimator):
    """A scikit-learn estimator whose components may be names or dicts."""

    # Parameters that hold a component, and so take `parameter__option` in `set_params`.
    _components: ClassVar[tuple[str, ...]] = ()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, with those inside dicts and named members if ``deep``."""
        params = super().get_params(deep=deep)
        if deep:
            for name in self._components:
                params.update({f"{name}__{k}": v for k, v in _options(params[name]).items()})
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. ``component__option`` also reaches components given as plain data."""
        nested = {
            key: params.pop(key)
            for key in list(params)
            if "__" in key and key.partition("__")[0] in self._components
        }
        super().set_params(**params)
        for key in sorted(nested, key=lambda key: key.count("__")):
            name, _, path = key.partition("__")
            setattr(self, name, _with_option(getattr(self, name), path, nested[key]))
        return self


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], str)


def _options(spec: Any) -> dict[str, Any]:
    if isinstance(spec, Mapping):
        return {key: value for key, value in spec.items() if key != "name"}
    options = {}
    if isinstance(spec, list | tuple):
        for name, estimator in filter(_is_pair, spec):
            options[name] = estimator
            if hasattr(estimator, "get_params") and not isinstance(estimator, type):
                options.update({f"{name}__{k}": v for k, v in estimator.get_params().items()})
    return options


def _with_option(spec: Any, path: str, value: Any) -> Any:
    """Return a changed copy of a component, a member or a list of members."""
    head, _, rest = path.partition("__")
    if isinstance(spec, list | tuple):
        return _with_member_option(spec, head, rest, value)
    if dataclasses.is_dataclass(spec) and not isinstance(spec, type):
        changed = _with_option(getattr(spec, head), rest, value) if rest else value
        return dataclasses.replace(spec, **{head: changed})
    if isinstance(spec, str | Mapping):
        name, options = split_spec("component", spec)
        return {"name": name, **options, path: value}
    return clone(spec).set_params(**{path: value})


def _name_of(item: Any) -> Any:
    if isinstance(item, Mapping):
        return item.get("name")
    return item[0] if _is_pair(item) else getattr(item, "name", item)


def _with_member_option(members: Any, name: str, path: str, value: Any) -> list[Any]:
    names = list(map(_name_of, members))
    if name in names:
        index = names.index(name)
    elif name.isdigit() and int(name) < len(members):
        index = int(name)
    else:
        raise ValueError(f"No member has the name or position {name!r}.")
    member = members[index]
    head, _, rest = path.partition("__")
    if _is_pair(member):
        member = (member[0], _with_option(member[1], path, value) if path else value)
    elif not path:
        member = value
    elif isinstance(member, Mapping):
        if rest and head not in member:
            raise ValueError(f"Member {name} names no {head}, so it has no {rest!r} to set.")
        member = {**member, head: _with_option(member[head], rest, value) if rest else value}
    else:
        member = _with_option(member, path, value)
    return [*members[:index], member, *members[index + 1 :]]


def with_rate(estimator: Any, sfreq: float, tmin: float) -> Any:
    """Return a copy of an estimator in which every open ``sfreq``, and our ``tmin``, is set."""
    if not hasattr(estimator, "get_params"):
        return estimator
    stated = as_number(estimator.get_params().get("sfreq"))
    if isinstance(estimator, Estimator) and stated and sfreq and abs(stated / sfreq - 1) > 1e-4:
        raise ValueError(
            f"sfreq is set to {stated:g} Hz, but the data are at {sfreq:g} Hz. Leave it out."
        )
    twin = fill_unset(clone(estimator), sfreq=sfreq)
    # Other libraries mean other things by `tmin`, such as where to crop.
    for part in [twin, *twin.get_params().values()]:
        if isinstance(part, Estimator) and getattr(part, "tmin", 0) is None:
            part.set_params(tmin=tmin)
    return twin


def fill_unset(estimator: Any, **known: Any) -> Any:
    """Set, in place and at any depth, the parameters of these names that are ``None``."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    unset = {
        key: known[name]
        for key, value in params.items()
        if value is None and (name := key.rpartition("__")[2]) in known
    }
    if unset:
        estimator.set_params(**unset)
    return estimator
