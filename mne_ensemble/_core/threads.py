"""Control of the linear algebra libraries' threads."""

from contextlib import AbstractContextManager
from functools import cache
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
    return _controller().limit(limits=1, user_api="blas")
