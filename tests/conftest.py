import os
from pathlib import Path

import pytest

# Parallel test workers would otherwise fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MNE_ENSEMBLE_DATA")
    if not folder:
        pytest.skip("MNE_ENSEMBLE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def no_report(monkeypatch):
    """Spare a command the seconds that its figures take, where a test reads only its tables."""
    monkeypatch.setattr("mne_ensemble.cli._run.write_report", lambda result, path: None)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a one-module distribution, as pip would, for the length of a test."""
    import sys

    from helpers import declare_plugin

    from mne_ensemble._host.discovery import forget_plugins

    names = []

    def install(name, source, version="1.0"):
        (tmp_path / f"{name}.py").write_text("from mne_ensemble import hookimpl\n" + source)
        declare_plugin(tmp_path, name, version)
        monkeypatch.syspath_prepend(tmp_path)
        names.append(name)
        forget_plugins()

    yield install
    for name in names:
        sys.modules.pop(name, None)
    forget_plugins()
