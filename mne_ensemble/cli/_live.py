"""The ``live`` command."""

import sys
import time
from argparse import Namespace
from pathlib import Path

from .._core.files import check_output
from .._core.storage.file import load
from ..datasets._streams.decoding import decode_stream
from ..decoding import InputSpec
from ._flags import options
from ._monitor import Monitor
from ._terminal import say

OPTIONS = (
    "stream replay markers events column step publish duration jitter sfreq "
    "adapt align combiner sure"
)


def live(args: Namespace) -> int:
    """Decode a stream, or a recording as if it were one, until it ends or is interrupted."""
    out = Path(args.out or Path("results") / time.strftime("live-%Y%m%d-%H%M%S.csv"))
    if args.out is None:
        out.parent.mkdir(exist_ok=True)
    check_output(out, args.overwrite, args.model, args.replay)
    spec = InputSpec(load(args.model, trusted=args.trust or ()))
    speed = float(sys.stdout.isatty()) if args.speed is None else args.speed
    decisions = decode_stream(spec.ensemble, speed=speed, **options(args, *OPTIONS.split()))
    say(f"Decoding {args.replay or args.stream}: {spec.shape[0]} channels at {spec.sfreq:g} Hz")
    say(f"Logging to {out}. Ctrl-C ends it.")
    with Monitor(out, spec.ensemble.classes_) as monitor:
        for decision in decisions:
            monitor.add(decision)
    return 0
