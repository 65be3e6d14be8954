"""Files of MNE Epochs as a MOABB data set."""

from typing import Any

from ._find import Files
from ._local import Recordings


class EpochsFiles(Recordings):
    """Epochs that MNE saved as ``-epo.fif`` files.

    MOABB loads continuous recordings, so the epochs are laid end to end. Each is first mirrored
    at both ends, so that filtering carries no trial into its neighbour.

    Parameters
    ----------
    paths : path or list of path
        The files. ``sub-`` and ``ses-`` in their names, or their folders', say whose they are.
        Without ``sub-``, each file is a subject.
    events : list of str, default=None
        The events to decode, each as ``"event"`` or ``"class=event"``. By default all.
    interval : (start, stop), default=None
        A trial, in seconds from its event. By default the whole epoch, or from 0 on if the classes
        or ``paradigm`` name an evoked response.
    paradigm : str, default=None
        The kind of task. By default it is told from the names of the task and the events, and
        from the epochs' start and end.
    **choices
        ``task``, ``channels``, ``column`` and ``subjects``, as for :func:`open_dataset`.
    """

    def __init__(
        self,
        paths: Any,
        *,
        events: Any = None,
        interval: Any = None,
        paradigm: str | None = None,
        **choices: Any,
    ) -> None:
        files = paths if isinstance(paths, Files) else Files.named(paths)
        label = files.entries[0].path.parent.name
        super().__init__(
            files, label, events=events, interval=interval, paradigm=paradigm, **choices
        )
