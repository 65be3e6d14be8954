"""Find the installed plugins and collect what they offer, surviving the broken ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from threading import RLock
from typing import Any

import pluggy

from .. import __version__
from .._core.warnings import warn
from . import builtins, hookspecs

BUILT_IN = "mne-ensemble"


@dataclass
class Plugin:
    """An installed plugin: what it offers by kind, or why it offers nothing."""

    name: str
    distribution: str
    version: str
    offers: dict[str, dict[str, Callable[..., Any]]] = field(default_factory=dict)
    error: str | None = None
    package: str = ""


_lock = RLock()
_plugins: list[Plugin] = []


def plugins() -> list[Plugin]:
    """Return every plugin, the built-ins first. Entry points load on the first call."""
    with _lock:
        if not _plugins:
            # Filled step by step, so that a plugin may call `create` while it is imported.
            _plugins.append(Plugin(BUILT_IN, BUILT_IN, __version__, _collect(builtins)))
            for point in sorted(entry_points(group=hookspecs.PROJECT), key=lambda p: p.name):
                _plugins.append(_load(point))
            for problem in problems():
                warn(problem)
        return list(_plugins)


def forget_plugins() -> None:
    """Make the next use look for entry points again."""
    with _lock:
        _plugins.clear()


def claimants(kind: str) -> dict[str, list[Plugin]]:
    """Return the plugins that claim each name of a kind."""
    claims: dict[str, list[Plugin]] = {}
    for plugin in plugins():
        for name in plugin.offers.get(kind, {}):
            claims.setdefault(name, []).append(plugin)
    return claims


def describe_clash(kind: str, name: str, rivals: list[Plugin]) -> str:
    """Say who claims one name, and how to tell them apart."""
    who = " and ".join(repr(plugin.name) for plugin in rivals)
    if kind == "reader":
        verdict = "The built-in keeps it" if rivals[0].name == BUILT_IN else "Neither is used"
        return (
            f"The plugins {who} both claim the suffix {name}. {verdict}; a longer suffix, such as "
            f".lab{name}, would be a plugin's own."
        )
    options = " or ".join(f"'{p.name}:{name}'" for p in rivals if p.name != BUILT_IN)
    verdict = "The built-in keeps it; ask" if rivals[0].name == BUILT_IN else "Ask"
    return f"The plugins {who} both claim the {kind} name {name!r}. {verdict} for {options}."


def problems() -> list[str]:
    """List the plugins that failed to load and the names that are claimed twice."""
    found = [
        f"The plugin {plugin.name!r} ({plugin.distribution}) is left out: {plugin.error}"
        for plugin in plugins()
        if plugin.error
    ]
    for kind in hookspecs.HOOKS:
        found += [
            describe_clash(kind, name, rivals)
            for name, rivals in claimants(kind).items()
            if len(rivals) > 1
        ]
    return found


def _load(point: Any) -> Plugin:
    plugin = Plugin(point.name, point.dist.name, point.dist.version)
    plugin.package = point.module.partition(".")[0]
    try:
        plugin.offers = _collect(point.load())
    except (Exception, SystemExit) as error:
        plugin.error = f"{type(error).__name__}: {error}"
    return plugin


def _collect(module: object) -> dict[str, dict[str, Callable[..., Any]]]:
    # A manager of its own for each plugin ties every name, and every failure, to its owner.
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    manager.check_pending()
    offers = {}
    for kind, hook in hookspecs.HOOKS.items():
        for factories in getattr(manager.hook, hook)():
            if not isinstance(factories, Mapping) or not all(
                isinstance(name, str) and callable(factory) for name, factory in factories.items()
            ):
                raise TypeError(f"{hook} must return {{name: class or factory}}.")
            offers[kind] = dict(factories)
    if "reader" in offers:
        if not all(suffix.startswith(".") for suffix in offers["reader"]):
            raise TypeError("mne_ensemble_readers must name suffixes with their dot, as '.xyz'.")
        offers["reader"] = {suffix.casefold(): read for suffix, read in offers["reader"].items()}
    if not offers:
        raise TypeError("It implements no hook. Decorate each with @mne_ensemble.hookimpl.")
    return offers
