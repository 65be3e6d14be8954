"""The ``live`` command."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._core.options import check_range
from .._core.storage.file import load
from ..datasets._events import event_key, find_events
from ..datasets._local import Unreadable, gather_runs
from ..datasets._open import find_source
from ..datasets._streams import Chunk, Gap, Wanted, lsl
from ..datasets._streams.replay import replay
from ..decoding._engine.recipe import Needs
from ..evaluation._models.labelling import Labeller
from ..live import Decision, OnlineDecoder
from ._data import check_output
from ._monitor import Monitor
from ._terminal import say

MAX_LAG = 1.0  # seconds by which a decision on a stream may be late


def live(args: Namespace) -> int:
    """Decode a stream, or a recording as if it were one, until it ends or is interrupted."""
    if args.out is None:
        args.out = Path("results") / time.strftime("live-%Y%m%d-%H%M%S.csv")
        args.out.parent.mkdir(exist_ok=True)
    out, model = check_output(args), load(args.model, trusted=args.trust or ())
    needs, cued = Needs.of(model), args.markers is not None
    if not cued and (args.events or args.column):
        raise ValueError("--events and --column choose among markers. Add --markers.")
    step = args.step if args.step is not None or cued else 0.25
    decoder = OnlineDecoder(model, step, align=args.align, combiner=args.combiner, sure=args.sure)
    wanted = Wanted(needs.channels, needs.shape[0], needs.sfreq)
    publish = lsl.publisher(args.publish) if args.publish else None
    source: Iterable[Chunk | Gap]
    if args.replay:
        source, max_lag = _replay(args, model, wanted), None
    else:
        markers = (args.markers or f"{args.stream}-annotations") if cued else None
        source, max_lag = lsl.Stream(args.stream, wanted, markers, args.jitter), MAX_LAG
    say(f"Decoding {args.replay or args.stream}: {needs.shape[0]} channels at {needs.sfreq:g} Hz")
    say(f"Logging to {out}. Ctrl-C ends it.")
    with Monitor(out, decoder.classes_) as monitor:
        for decision in _decisions(decoder, source, args, max_lag):
            if publish and decision.label is not None:
                publish(str(decision.label))
            monitor.add(decision)
    return 0


def _replay(args: Namespace, model: Any, wanted: Wanted) -> Iterator[Chunk | Gap]:
    if not Path(args.replay).is_file():
        raise ValueError(f"--replay takes one recording, and {args.replay} is no file.")
    runs = gather_runs(find_source([args.replay], args.sfreq), None, args.sfreq, None)
    if isinstance(run := runs[0][-1], Unreadable):
        raise run.error
    events = []
    if args.markers is not None and run.tmin is None:
        labeller = Labeller(model, runs, args.events, args.column, None)
        trials = labeller.trials[0][0]
        events = list(zip(trials["onset"], trials[labeller.classes.column], strict=True))
    speed = float(sys.stdout.isatty()) if args.speed is None else args.speed
    check_range("--speed", speed, 0)
    return replay(run, wanted, events, speed)


def _decisions(
    decoder: OnlineDecoder, source: Iterable[Chunk | Gap], args: Namespace, max_lag: float | None
) -> Iterator[Decision]:
    def is_cue(name: Any) -> bool:
        return not args.events or any(find_events(e, [event_key(name)]) for e in args.events)

    n_left = float("inf") if args.duration is None else args.duration * decoder.sfreq_
    for part in source:
        if isinstance(part, Gap):
            yield from decoder.skip(part.n_samples, part.reason)
            n_left -= part.n_samples
        else:
            yield from decoder.push(
                part.samples, [m for m in part.markers if is_cue(m[1])], max_lag
            )
            n_left -= part.samples.shape[1]
        if n_left <= 0:
            return
