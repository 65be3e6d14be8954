"""A study or a kind of task is added in one place."""

import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import as_epochs, trials
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import MotorImagery

import mne_ensemble
from mne_ensemble.cli import main
from mne_ensemble.datasets import SimulatedImagery, _tasks
from mne_ensemble.evaluation import read_results, studies

STUDY = {
    "__init__.py": """
from ..._catalogue import Option, StudyKind
STUDY = StudyKind("census", __name__, "count", [Option("--share", "", type=float, default=1)])
""",
    "study.py": """
import pandas as pd
from ..._run.study import Study
class Census(Study):
    kind = "census"
    def run(self, subject, recordings):
        row = self.columns(subject, "all", recordings[0])
        return {"results": pd.DataFrame([{**row, "pipeline": "a", "score": self.options["share"]}])}
def from_options(dataset, options):
    return Census(dataset, None, None, options.seed, share=options.share)
""",
    "summary.py": """
def summarize(tables): return {"Trials counted": tables["results"][["samples"]]}
""",
}
TASK = """
from dataclasses import replace
from . import PipelineGroup, _imagery
from ._shared import rhythm_pipelines
only = lambda classes: [PipelineGroup([(8, 30)], {"Mine": rhythm_pipelines()["TS+LR"]})]
TASK = replace(_imagery.TASK, name="sleep", pattern="nap", fallback=False, baselines=only)
"""


@pytest.fixture
def extend(tmp_path, monkeypatch):
    def extend(package, files):
        for name, text in files.items():
            (tmp_path / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "new" / name).write_text(text)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path / "new")])

    yield extend
    for name in [name for name in sys.modules if "._added" in name]:
        del sys.modules[name]


def test_a_new_study_is_one_folder(extend, tmp_path, capsys):
    extend(studies, {f"_added/{name}": text for name, text in STUDY.items()})
    out = tmp_path / "out"
    assert main(["study", "census", "--share", "0.25", "--subjects", "1", "--out", str(out)]) == 0
    assert "Trials counted" in capsys.readouterr().out
    assert read_results(out).results["score"].tolist() == [0.25]
    assert "Census study" in (out / "report.html").read_text()


def test_a_new_kind_of_task_is_one_module(extend, tmp_path):
    extend(_tasks, {"_added.py": TASK})
    assert _tasks.recognise_task(["a", "b"], "nap").name == "sleep"
    assert (
        main(
            [
                "evaluate",
                "--paradigm",
                "sleep",
                "--subjects",
                "1",
                "--folds",
                "2",
                "--out",
                str(tmp_path),
            ]
        )
        == 0
    )
    assert set(read_results(tmp_path).results["pipeline"]) == {"Ensemble (default)", "Mine"}


def test_an_unknown_kind_of_task_gets_no_rivals_of_another():
    class Anything(MotorImagery):
        def is_valid(self, dataset):
            return True

    dataset = SimulatedImagery(1, 1, 20)
    dataset.paradigm = "sleep"
    with pytest.warns(UserWarning, match="No baselines are known for sleep"):
        results = mne_ensemble.evaluate(dataset, paradigm=Anything(n_classes=2))
    assert set(results["pipeline"]) == {"Ensemble (default)"}


def test_only_its_own_module_names_a_kind_of_task():
    root = Path(mne_ensemble.__file__).parent
    for name in _tasks.tasks():
        naming = {p.name for p in root.rglob("*.py") if f'"{name}"' in p.read_text()}
        assert naming - {"_simulated.py"} == {f"_{name}.py"}


@pytest.mark.parametrize(
    ("classes", "title", "interval", "name"),
    [
        (["face", "house"], "N170", None, "erp"),
        (["face", "house"], "", (-0.2, 0.8), "erp"),
        (["Target", "NonTarget"], "erp", (-0.2, 0.8), "p300"),
        (["a", "b"], "cVEP", None, "cvep"),
        (["40", "45"], "", (-0.2, 1), "ssvep"),
        (["eyes open", "eyes closed"], "", None, "rstate"),
        (["low", "high"], "rest", None, "rstate"),
        (["rest", "left"], "interest", (-1, 4), "imagery"),
    ],
)
def test_a_task_is_recognised(classes, title, interval, name):
    assert _tasks.recognise_task(classes, title, interval).name == name


@pytest.mark.parametrize(
    ("paradigm", "events"),
    [("cvep", ["1.0", "0.0"]), ("rstate", ["open", "closed", "hard"]), ("erp", ["face", "car"])],
)
def test_every_kind_of_data_set_runs(paradigm, events):
    dataset = FakeDataset(events, 1, 1, 1, paradigm=paradigm, n_events=24, duration=100, seed=0)
    dataset.interval = [0, 0.3 if paradigm == "cvep" else 1]
    assert mne_ensemble.evaluate(dataset).set_index("pipeline")["score"].between(0, 1).sum() >= 3


@pytest.mark.usefixtures("no_report")
def test_the_ensemble_is_not_cut_off_unless_asked(tmp_path):
    X, y = trials(40, effect=0, n_times=400, sfreq=400)
    X[y == 1, 0] += 6 * np.sin(2 * np.pi * 120 * np.arange(400) / 400)
    as_epochs(X, y, 400.0).save(tmp_path / "a-epo.fif", verbose="error")
    for band, expected in (([], 1), (["--band", "1", "20"], 0.5), (["--band", "0", "inf"], 1)):
        out = tmp_path / f"out{len(band)}{expected}"
        options = [*band, "--folds", "2", "--no-baselines", "--no-audit", "--out", str(out)]
        assert main(["evaluate", str(tmp_path / "a-epo.fif"), *options]) == 0
        score = read_results(out).results["score"].iloc[0]
        assert score == pytest.approx(expected, abs=0.25)
