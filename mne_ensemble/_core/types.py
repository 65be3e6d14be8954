"""Type aliases."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Folds: TypeAlias = list[tuple[Array, Array]]
Interval: TypeAlias = tuple[float | None, float | None]
