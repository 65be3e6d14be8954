"""Names whose modules are imported on first use."""

import inspect
import pkgutil
import sys
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, exports: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's ``__getattr__`` and ``__dir__``, given the names in each submodule."""
    homes = {name: module for module, names in exports.items() for name in names}

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], package), name)

    return get, lambda: sorted({*vars(sys.modules[package]), *homes})


class LazyFactory:
    """A class or function of this package, named as ``"subpackage.name"``, with preset options."""

    def __init__(self, path: str, **presets: Any) -> None:
        self.path = path
        self.presets = presets

    def load(self) -> Callable[..., Any]:
        """Import the class or function."""
        module, _, name = self.path.rpartition(".")
        return getattr(import_module(f"mne_ensemble.{module}"), name)

    @cached_property
    def signature(self) -> inspect.Signature:
        """The parameters of the class or function."""
        return inspect.signature(self.load())

    def __call__(self, *args: Any, **params: Any) -> Any:
        """Build the component."""
        return self.load()(*args, **{**self.presets, **params})


def find_in_modules(package: str, attribute: str) -> dict[str, Any]:
    """Return that attribute of each module of a package that has it, by the attribute's name."""
    modules = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
    found = [getattr(import_module(module.name), attribute, None) for module in modules]
    return {description.name: description for description in found if description}
