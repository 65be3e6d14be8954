"""Decisions on a stream of samples, from a fitted ensemble."""

from ._decision import Decision
from ._decoder import OnlineDecoder
from ._speller import OnlineSpeller

__all__ = ["Decision", "OnlineDecoder", "OnlineSpeller"]
