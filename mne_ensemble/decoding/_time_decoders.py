"""Telling when MNE's time-resolved decoders call, whose batches are no sessions."""

import inspect
import sys


def inside_time_decoder() -> bool:
    """Tell whether one of MNE's time-resolved decoders is asking.

    ``GeneralizingEstimator`` stacks all test times into one table, in which nothing tells the
    time points apart. Estimating accuracies from that table would pool them. MNE passes no sign
    of this, so the callers are searched for its module.
    """
    if "mne.decoding" not in sys.modules:
        return False
    module = sys.modules["mne.decoding"].GeneralizingEstimator.__module__
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != module:
        frame = frame.f_back
    return frame is not None
