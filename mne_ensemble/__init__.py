"""Pluggable ensembles for EEG decoding, for MNE-Python and MOABB."""

import sys
from typing import TYPE_CHECKING

from ._core.storage.format_1 import FormerModules as _FormerModules
from ._host.lazy import lazy_exports

if TYPE_CHECKING:
    from ._core.storage.file import load
    from ._core.warnings import EnsembleWarning
    from ._host.hookspecs import hookimpl
    from ._host.registry import available, create
    from ._workflow.fitting import fit
    from ._workflow.inspection import inspect
    from ._workflow.prediction import predict
    from ._workflow.voting import combine
    from .active import ActiveLearner
    from .decoding import EnsembleClassifier, Member, TransferEnsemble
    from .evaluation import audit, evaluate, make_pipelines

__version__ = "0.1.0"

__all__ = [
    "ActiveLearner",
    "EnsembleClassifier",
    "EnsembleWarning",
    "Member",
    "TransferEnsemble",
    "audit",
    "available",
    "combine",
    "create",
    "evaluate",
    "fit",
    "hookimpl",
    "inspect",
    "load",
    "make_pipelines",
    "predict",
]

sys.meta_path.append(_FormerModules)

# MOABB takes seconds to import, which `--help` and a plugin's `import hookimpl` must not pay.
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._core.storage.file": ["load"],
        "._core.storage.records": ["_Record"],
        "._core.storage.stored": ["_restore"],
        "._core.warnings": ["EnsembleWarning"],
        "._host.hookspecs": ["hookimpl"],
        "._host.registry": ["available", "create"],
        "._workflow.fitting": ["fit"],
        "._workflow.inspection": ["inspect"],
        "._workflow.prediction": ["predict"],
        "._workflow.voting": ["combine"],
        ".active": ["ActiveLearner"],
        ".decoding": ["EnsembleClassifier", "Member", "TransferEnsemble"],
        ".evaluation": ["audit", "evaluate", "make_pipelines"],
    },
)
