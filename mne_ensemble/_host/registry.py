"""Turn a component's name, dict or object into a fresh component."""

import inspect
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

from .discovery import BUILT_IN, claimants, describe_clash, plugins
from .hookspecs import HOOKS
from .lazy import LazyFactory


def available(kind: str) -> list[str]:
    """List the names of the installed components of one kind.

    Parameters
    ----------
    kind : {"feature", "classifier", "accuracy", "combiner", "query", "bank", "reader"}
        The kind of component. Readers are named by their files' suffix.

    Returns
    -------
    names : list of str
        The built-ins' and the plugins' names, sorted.
    """
    _check_kind(kind)
    return sorted(claimants(kind))


def create(kind: str, component: Any, /, **params: Any) -> Any:
    """Build an unfitted component.

    Parameters
    ----------
    kind : {"feature", "classifier", "accuracy", "combiner", "query", "bank"}
        The kind of component.
    component : str, dict or object
        A name from :func:`available`, ``{"name": ..., **parameters}``, or an estimator, which
        is cloned. ``"plugin:name"`` picks among plugins that claim the same name.
    **params
        Parameters of the component. They override those in a dict.

    Returns
    -------
    component : object
        An estimator, or for a bank the list of its members.

    Examples
    --------
    >>> create("combiner", "mv").fit([["a", "a", "b"]]).predict([["b", "a", "b"]]).tolist()
    ['b']
    """
    from sklearn.base import clone

    _check_kind(kind)
    if kind == "reader":
        raise ValueError("A reader is chosen by a file's suffix. Pass the file to open_dataset.")
    if isinstance(component, str | Mapping):
        name, settings = split_spec(kind, component)
        return _call(kind, name, {**settings, **params})
    if isinstance(component, type) or inspect.isroutine(component):
        return component(**params)
    if kind == "bank":
        return list(component)
    if not hasattr(component, "select" if kind == "query" else "fit"):
        raise TypeError(
            f"A {kind} is given by its name, a dict with a 'name' or an estimator, "
            f"not as {component!r}."
        )
    built = clone(component, safe=False)
    return built.set_params(**params) if params else built


def split_spec(kind: str, spec: str | Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Split a name or a dict into the name and the parameters."""
    if isinstance(spec, str):
        return spec, {}
    if not isinstance(spec.get("name"), str):
        raise ValueError(f"A {kind} given as a dict needs a 'name', but got {dict(spec)!r}.")
    return spec["name"], {key: value for key, value in spec.items() if key != "name"}


def spec_name(spec: Any) -> str:
    """Return a short label for a component, in whichever way it is given."""
    if isinstance(spec, Mapping):
        settings = ", ".join(f"{key}={value}" for key, value in spec.items() if key != "name")
        return f"{spec.get('name')}({settings})" if settings else str(spec.get("name"))
    return spec if isinstance(spec, str) else getattr(spec, "__name__", type(spec).__name__)


def parameters_among(function: Callable[..., Any], offered: dict[str, Any]) -> dict[str, Any]:
    """Return those of the offered arguments that a function takes."""
    own = _signature(function).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    return {name: value for name, value in offered.items() if takes_any or name in own}


def find_factory(kind: str, name: str) -> Callable[..., Any]:
    """Look a name up, or say which names come near it."""
    claims = claimants(kind)
    if name in claims:
        rivals = claims[name]
        if len(rivals) > 1 and rivals[0].name != BUILT_IN:
            raise ValueError(describe_clash(kind, name, rivals))
        return rivals[0].offers[kind][name]
    owner, _, short = name.partition(":")
    for plugin in claims.get(short, []):
        if plugin.name == owner:
            return plugin.offers[kind][short]

    near = get_close_matches(name.lower(), claims, n=4)
    near.sort(key=lambda known: sorted(known) != sorted(name.lower()))  # swapped letters first
    message = f"Unknown {kind} {name!r}. "
    if near:
        message += f"Did you mean {' or '.join(map(repr, near))}? "
    message += f"Available: {', '.join(sorted(claims))}."
    for plugin in plugins():
        if plugin.error:
            message += f" The plugin {plugin.name!r} failed to load ({plugin.error})."
    raise ValueError(message)


def _call(kind: str, name: str, params: dict[str, Any]) -> Any:
    factory = find_factory(kind, name)
    signature = _signature(factory)
    nested = {key: params.pop(key) for key in list(params) if "__" in key}
    if nested and kind == "bank":
        raise ValueError(
            f"To set {list(nested)}, pass the members as a list: create('bank', {name!r})."
        )
    try:
        signature.bind_partial(**params)
    except TypeError as error:
        raise ValueError(
            f"The {kind} {name!r} {error}. It takes: {', '.join(signature.parameters) or 'none'}."
        ) from None
    built = factory(**params)
    return built.set_params(**nested) if nested else built


def _signature(factory: Callable[..., Any]) -> inspect.Signature:
    return factory.signature if isinstance(factory, LazyFactory) else inspect.signature(factory)


def _check_kind(kind: str) -> None:
    if kind not in HOOKS:
        raise ValueError(f"Unknown kind of component {kind!r}. Choose from {', '.join(HOOKS)}.")
