"""Settings of the whole process that hold during a fit or a prediction.

Only the main thread changes them. Its calls are nested, so each restores what it found. Calls in
other threads overlap, and one would restore another's temporary setting for good.
"""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from threading import current_thread, main_thread
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Use one BLAS thread.

    The matrices here are too small to gain from more, parallel jobs would fight over the cores,
    and rounding would depend on the number of jobs.
    """
    if current_thread() is not main_thread():
        return nullcontext()
    return _controller().limit(limits=1, user_api="blas")


def quiet_mne() -> AbstractContextManager[Any]:
    """Keep MNE's estimators from logging on every inner fit."""
    mne = sys.modules.get("mne")
    if mne and current_thread() is main_thread() and mne.utils.logger.getEffectiveLevel() < 30:
        return mne.use_log_level("warning")
    return nullcontext()
