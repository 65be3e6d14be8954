"""Settings of the whole process that hold while any thread is inside a fit or a prediction."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from threading import Lock
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController


class _CountedContext:
    """A context that the first thread to enter applies, and the last one to leave undoes.

    If each thread restored what it had found, the second would restore the first one's setting.
    """

    def __init__(self, make: Callable[[], AbstractContextManager[Any]]) -> None:
        self._make, self._lock, self._stack, self._n_inside = make, Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                self._stack.enter_context(self._make())
            self._n_inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._stack.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _mne_log_level() -> AbstractContextManager[Any]:
    mne = sys.modules.get("mne")
    verbose = mne is not None and mne.utils.logger.getEffectiveLevel() < 30
    return mne.use_log_level("warning") if mne and verbose else nullcontext()


_ONE_THREAD = _CountedContext(lambda: _controller().limit(limits=1, user_api="blas"))
_QUIET = _CountedContext(_mne_log_level)


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Use one BLAS thread.

    The matrices here are too small to gain from more, parallel jobs would fight over the cores,
    and rounding would depend on the number of jobs.
    """
    return _ONE_THREAD


def quiet_mne() -> AbstractContextManager[Any]:
    """Keep MNE's estimators from logging on every inner fit."""
    return _QUIET
