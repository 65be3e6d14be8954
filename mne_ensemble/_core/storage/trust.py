"""Which of the names in a model file may be loaded without asking.

A model calls the functions that it holds when it predicts. So belonging to a dependency is not
enough: ``pandas.read_pickle`` does. Only those parts of the dependencies pass that models are made
of.
"""

import inspect
from importlib import import_module
from typing import Any

from ..._host.discovery import plugins
from .records import RECORD

PLAIN_DATA = {
    RECORD,
    *(f"builtins.{name}" for name in ("complex", "frozenset", "range")),
    *(f"datetime.{name}" for name in ("date", "datetime", "timedelta", "timezone")),
    "numpy.dtype",
}
# The CSP of MNE 1.11 holds these. They are looked up, and not called, as a file loads.
HELD = {"builtins.sum", "functools.partial"}
CLASSES = ("sklearn.", "pyriemann.", "mne.decoding.", "moabb.pipelines.")
# Estimators hold these as parameters: scores of features, kernels, distances, and CSP's steps.
FUNCTIONS = (
    "sklearn.feature_selection.",
    "sklearn.metrics.",
    "pyriemann.geometry.",
    "mne.decoding._",
)
# Modules that act when they are imported, or whose classes touch files or start processes.
NOT_MODELS = {
    *("__main__", "_build_utils", "_testing", "callback", "conftest", "datasets"),
    *("externals", "parallel", "setup", "tests"),
}


def is_trusted(name: str) -> bool:
    """Tell whether a class or function is part of a model, from a dependency or a plugin."""
    if name in PLAIN_DATA | HELD:
        return True
    own = tuple(f"{plugin.package}." for plugin in plugins()[1:] if not plugin.error)
    module, _, attribute = name.rpartition(".")
    if not name.startswith(CLASSES + own) or NOT_MODELS & set(module.split(".")):
        return False
    try:
        item = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    # What a module merely imports, such as `subprocess.run`, is not that module's.
    if getattr(item, "__module__", None) != module:
        return False
    return inspect.isclass(item) or name.startswith(FUNCTIONS + own)


def full_name(item: Any) -> str:
    """Name a class or function as a model file does."""
    return item if isinstance(item, str) else f"{item.__module__}.{item.__name__}"
