"""What BIDS folders and files of Epochs share: a subject's runs, made fit to be joined."""

from typing import Any

from ._base import OfflineDataset, Tree


class LocalDataset(OfflineDataset):
    """Recordings in files, which ``_files`` lists by subject, session and run."""

    _files: Tree

    def data_path(self, subject: str, *args: Any, **kwargs: Any) -> list[Any]:
        """List a subject's files."""
        paths = [path for runs in self._files[subject].values() for path in runs.values()]
        return [getattr(path, "fpath", path) for path in paths]

    def _read(self, path: Any) -> Any:
        """Return a run with only its EEG and its trials, or ``None`` if it has no trial."""
        raise NotImplementedError

    def _get_single_subject_data(self, subject: str) -> dict[str, dict[str, Any]]:
        sessions = {
            session: {run: raw for run, path in runs.items() if (raw := self._read(path))}
            for session, runs in self._files[subject].items()
        }
        raws = [raw for runs in sessions.values() for raw in runs.values()]
        if not raws:
            raise ValueError(f"Subject {subject} has none of the events {list(self.event_id)}.")
        # MOABB joins a subject's runs, which must therefore agree in good channels and rate.
        good = [set(raw.ch_names) - set(raw.info["bads"]) for raw in raws]
        shared = [name for name in raws[0].ch_names if all(name in names for names in good)]
        if not shared:
            raise ValueError(f"The recordings of subject {subject} share no good EEG channel.")
        sfreq = min(raw.info["sfreq"] for raw in raws)
        for raw in raws:
            raw.reorder_channels(shared)
            if raw.info["sfreq"] != sfreq:
                raw.resample(sfreq, verbose="error")
        return {session: runs for session, runs in sessions.items() if runs}
