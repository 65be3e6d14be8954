"""A BIDS folder as a MOABB data set."""

from pathlib import Path
from typing import Any

import mne_bids

from ._find import Files, bids_recordings
from ._local import Recordings
from ._readers.run import Run


class BIDSFolder(Recordings):
    """The recordings of a BIDS folder: its EEG, or else its iEEG, MEG or fNIRS.

    Unlike MOABB's ``LocalBIDSDataset`` it works out the events and the paradigm, takes any
    session and run names, and ignores the letter case of events. Derivatives are passed over.

    Parameters
    ----------
    root : path
        The folder that holds the ``sub-*`` folders.
    events : list of str, default=None
        The events to decode, each as ``"event"`` or ``"class=event"``. By default all.
    interval : (start, stop), default=None
        A trial, in seconds from its event. By default 0 to 0.8 for evoked responses, and
        otherwise the events' median duration.
    paradigm : str, default=None
        The kind of task. By default it is told from the names of the task and the events.
    **choices
        ``task``, ``channels``, ``column``, ``window`` and ``subjects``, as for
        :func:`open_dataset`.
    """

    def __init__(
        self,
        root: Any,
        *,
        events: Any = None,
        interval: Any = None,
        paradigm: str | None = None,
        **choices: Any,
    ) -> None:
        self.root = Path(root).resolve()
        if not (kinds := list(bids_recordings(self.root).values())):
            raise ValueError(f"{self.root} holds no BIDS recordings: sub-*/[ses-*/]eeg/*_eeg.*.")
        files = Files.named(kinds[0], choose=True)
        files.left_out.update({path: "another data type" for kind in kinds[1:] for path in kind})
        super().__init__(
            files, self.root.name, events=events, interval=interval, paradigm=paradigm, **choices
        )

    def _montage(self, run: Run, signal: Any) -> Any:
        if run.path is None or not any(run.path.parent.glob("*_electrodes.tsv")):
            return signal.get_montage()
        try:
            path = mne_bids.get_bids_path_from_fname(run.path)
            return mne_bids.read_raw_bids(path, verbose="error").get_montage()
        except Exception:  # it reads every sidecar, and nothing that is decoded depends on them
            return signal.get_montage()
