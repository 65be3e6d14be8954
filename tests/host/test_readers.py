"""A lab's own format, through the hook for readers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from recordings import recording

from mne_ensemble import inspect
from mne_ensemble.cli import main
from mne_ensemble.testing import check_component, check_plugin

PLUGIN = """
import pickle
def read(path): return pickle.loads(path.read_bytes())
@hookimpl
def mne_ensemble_readers(): return {%r: read}
"""


def written(path, seed=0):
    raw, y = recording(seed)
    path.write_bytes(pickle.dumps(raw))
    return str(path), y


@pytest.mark.parametrize("suffix", [".xyz", ".lab.csv"])
def test_a_plugins_format_works_in_the_commands(suffix, install, tmp_path, capsys):
    install("lab", PLUGIN % suffix)
    (train, _), (new, truth) = (written(tmp_path / f"day{k}{suffix.upper()}", k) for k in (0, 1))
    check_plugin("lab", files=[train])
    model, labels = str(tmp_path / "a.model"), str(tmp_path / "labels.csv")
    members = ["--members", '[{"band": [8, 13]}]']
    assert main(["plugins"]) == main(["inspect", train]) == 0
    assert suffix in capsys.readouterr().out
    assert main(["fit", train, *members, "--out", model]) == 0
    assert main(["predict", model, new, "--out", labels]) == 0
    assert np.mean(pd.read_csv(labels)["predicted"] == truth) > 0.9


def test_a_reader_that_fails_names_the_file(install, tmp_path):
    install("lab", PLUGIN % ".xyz")
    (tmp_path / "day.xyz").write_text("torn")
    with pytest.raises(ValueError, match=r"Cannot read .*day\.xyz"):
        inspect(tmp_path / "day.xyz")


@pytest.mark.filterwarnings("ignore:The plugins .* both claim the suffix")
def test_a_built_in_keeps_its_suffix(install):
    install("lab", PLUGIN % ".edf")
    with pytest.raises(AssertionError, match="built-in reader has its suffix"):
        check_plugin("lab")


@pytest.mark.parametrize(
    ("read", "promise"),
    [
        (lambda path: np.zeros((2, 100)), "a Raw or an Epochs"),
        (lambda path: recording(0)[0].apply_function(lambda x: x * 1e6), "in volts"),
    ],
)
def test_a_broken_promise_is_named(read, promise, tmp_path):
    with pytest.raises(AssertionError, match=promise):
        check_component("reader", read, [written(tmp_path / "a.xyz")[0]])
