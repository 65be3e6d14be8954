"""Install both plugins with pip into a new environment, and use them as their users would."""

import json
import os
import site
import subprocess
import venv
from pathlib import Path

import numpy as np
import pytest
from helpers import SFREQ, as_epochs, trials

from mne_ensemble import EnsembleClassifier
from mne_ensemble.evaluation import read_results

PLUGINS = sorted((Path(__file__).parents[2] / "plugins").iterdir())
# One worker runs all of these, so that the environment is built once.
pytestmark = pytest.mark.xdist_group("plugins")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """A new environment that borrows this one's packages, so that nothing is downloaded."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder)
    executable = folder / ("Scripts" if os.name == "nt" else "bin") / "python"

    def python(*arguments, cwd=folder):
        return subprocess.check_output([executable, *map(str, arguments)], cwd=cwd, text=True)

    own = Path(python("-c", "import site; print(site.getsitepackages()[-1])").strip())
    borrowed = "; ".join(f"site.addsitedir({path!r})" for path in site.getsitepackages())
    (own / "borrowed.pth").write_text(f"import site; {borrowed}\n")
    python(
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        *PLUGINS,
    )
    for seed in range(4):
        epochs = as_epochs(*trials(44, effect=1.5, seed=seed))
        epochs.save(folder / f"s{seed}-epo.fif", verbose="error")
    python.folder = folder
    return python


def test_their_own_tests_pass(python):
    assert "passed" in python(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", *(p / "tests" for p in PLUGINS)
    )


def test_they_are_listed_and_leave_the_default_alone(python):
    listing = python("-m", "mne_ensemble", "plugins")
    assert "mne-ensemble-riemann" in listing
    assert "line-length" in listing
    X, y = trials(40, effect=0.3)
    np.savez(python.folder / "trials.npz", X=X, y=y)
    code = (
        "import numpy as np, mne_ensemble as m; d = np.load('trials.npz');"
        "ensemble = m.EnsembleClassifier(sfreq=100).fit(d['X'], d['y']);"
        "print(ensemble.decision_function(d['X']).tolist())"
    )
    expected = EnsembleClassifier(sfreq=SFREQ).fit(X, y).decision_function(X)
    np.testing.assert_allclose(json.loads(python("-c", code)), expected)


def test_their_names_work_in_every_command_in_worker_processes(python):
    arimle = '{"name": "arimle", "accuracy": "consensus"}'
    commands = {
        "evaluate": [
            "evaluate",
            ".",
            "--members",
            "example",
            "--combiners",
            "median",
            "--no-baselines",
            "--no-audit",
        ],
        "combiners": [
            "study",
            "combiners",
            ".",
            "--members",
            "riemann",
            "--combiners",
            "median",
            "--folds",
            "2",
            "--subjects",
            "s0,s1",
        ],
        "transfer": [
            "study",
            "transfer",
            ".",
            "--members",
            "example",
            "--combiners",
            "median",
            arimle,
            "--labels",
            "0",
            "5",
            "--repeats",
            "1",
            "--no-baselines",
        ],
        "abstention": [
            "study",
            "abstention",
            ".",
            "--members",
            "example",
            "--combiners",
            "median",
            arimle,
        ],
        "active": [
            "study",
            "active",
            ".",
            "--members",
            "example",
            "--strategies",
            "entropy",
            "--repeats",
            "1",
        ],
    }
    calls = [[*command, "--jobs", "2", "--out", name] for name, command in commands.items()]
    python("-c", f"from mne_ensemble.cli import main; assert not any(map(main, {calls}))")
    for name in commands:
        results = read_results(python.folder / name).results
        ours = results[results["pipeline"].str.contains("median|consensus|entropy")]
        assert ours["score"].mean() > 0.8


def test_their_names_work_in_a_moabb_yaml_file(python):
    parameters = {
        "sfreq": 128,
        "members": [{"band": [8, 30], "feature": "covariances", "classifier": "mdm"}],
        "combiner": "median",
        "cv": 2,
    }
    step = {"name": "EnsembleClassifier", "from": "mne_ensemble", "parameters": parameters}
    (python.folder / "ours.yml").write_text(
        json.dumps({"name": "Ours", "paradigms": ["LeftRightImagery"], "pipeline": [step]})
    )
    code = """
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from moabb.pipelines.utils import parse_pipelines_from_directory
from mne_ensemble.datasets import SimulatedImagery

pipelines = {p["name"]: p["pipeline"] for p in parse_pipelines_from_directory("ours.yml")}
data = [SimulatedImagery(1, 1, 40, strength=2)]
evaluation = WithinSessionEvaluation(LeftRightImagery(), data, hdf5_path=".", random_state=0)
print(evaluation.process(pipelines)["score"].mean())
"""
    assert float(python("-c", code).split()[-1]) > 0.8
