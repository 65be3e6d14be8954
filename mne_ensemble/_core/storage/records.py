"""A model as skops can hold it: what skops would lose, or tie to a path, becomes a record.

skops names each class by its module, cannot rebuild MNE's ``Info``, fails on cycles and on tuples
as a dict's keys, and silently turns the key ``False`` into ``True``.
"""

import io
import pickle
import sys
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from .stored import PACKAGE, Stored, _restore, stable_name, stored_class


@dataclass
class _Record:
    """Plain data, and the kind of object that a deep copy turns it back into."""

    kind: str
    content: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        content = deepcopy(self.content, memo)
        if self.kind == "object":
            version, name, state = content
            if not issubclass(stored_class(name), Stored):
                raise TypeError(f"{name} is not one of the project's kinds of object.")
            rebuilt = _restore(version, name)
            rebuilt.__setstate__(state)
            return rebuilt
        if self.kind == "info":
            import mne

            return mne.Info.from_json_dict(content)
        return stored_class(content) if self.kind == "class" else dict(content)


_Record.__module__ = PACKAGE  # the one path of ours that model files hold
RECORD = f"{PACKAGE}._Record"


class _Recorder(pickle.Pickler):
    """Pickle serves only to walk the objects here, in memory. None of it reaches a file."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Stored):
            _, format_and_name, state = Stored.__reduce__(item)
            return _Record, ("object", (*format_and_name, state))
        if isinstance(item, type) and isinstance(name := stable_name(item), str):
            return _Record, ("class", name)
        if "mne" in sys.modules and isinstance(item, sys.modules["mne"].Info):
            return _Record, ("info", item.to_json_dict())
        if type(item).__name__.endswith("MetadataRequest") and not isinstance(item.owner, str):
            # It refers back to its estimator, but only to name it in messages.
            state = {**vars(item), "owner": type(item.owner).__name__}
            return object.__new__, (type(item),), state
        return NotImplemented

    def persistent_id(self, item: Any) -> Any:
        # The only hook that pickle calls for a plain dict.
        if type(item) is dict and not all(type(key) is str for key in item):
            return list(item.items())
        return None


class _Player(pickle.Unpickler):
    def persistent_load(self, items: Any) -> Any:
        return _Record("dict", items)


def to_records(model: Any) -> Any:
    """Return a copy of a model, with records at any depth."""
    buffer = io.BytesIO()
    _Recorder(buffer).dump(model)
    buffer.seek(0)
    return _Player(buffer).load()


def from_records(records: Any) -> Any:
    """Return the model that :func:`to_records` was given."""
    return deepcopy(records)
