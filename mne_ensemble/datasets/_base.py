"""The base of the data sets that need no download."""

from typing import Any

from moabb.datasets.base import BaseDataset

from ._names import plain_name


class OfflineDataset(BaseDataset):
    """A MOABB data set on this machine, or simulated."""

    simulated = False

    def __init__(self, label: str, **description: Any) -> None:
        # MOABB caches scores by code, and wants it to extend the class's name.
        code = f"{type(self).__name__}-{plain_name(label, '-').lower()}".rstrip("-")
        super().__init__(code=code, **description)

    def data_path(self, subject: Any, *args: Any, **kwargs: Any) -> list[Any]:
        """List a subject's files."""
        return []
