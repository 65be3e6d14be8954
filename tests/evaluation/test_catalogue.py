"""A study or a kind of task is added in one place."""

import re
import sys
from pathlib import Path

import pytest
from moabb.paradigms import MotorImagery

import mne_ensemble
from mne_ensemble.cli import main
from mne_ensemble.datasets import SimulatedImagery
from mne_ensemble.evaluation import _catalogue, read_results, studies, tasks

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
from ..._plots.charts import score_charts
def summarize(tables): return {"Trials counted": tables["results"][["samples"]]}
def charts(tables): return score_charts(tables["results"], "Share")
""",
}
TASK = """
from dataclasses import replace
from . import _imagery
from .._catalogue import PipelineGroup
from ._shared import rhythm_pipelines
only = lambda classes: PipelineGroup(None, {"Mine": rhythm_pipelines()["TS+LR"]})
class Anything(type(_imagery.TASK.make_paradigm(["a", "b"]))):
    def is_valid(self, dataset): return True
TASK = replace(
    _imagery.TASK, name="sleep", pattern="nap", fallback=False, specialists=only,
    make_paradigm=lambda classes: Anything(events=classes, n_classes=2),
)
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
    extend(tasks, {"_added.py": TASK})
    assert _catalogue.recognise_task(["a", "b"], "nap").name == "sleep"
    assert main(["evaluate", "--paradigm", "sleep", "--subjects", "1", "--out", str(tmp_path)]) == 0
    assert set(read_results(tmp_path).results["pipeline"]) == {"Ensemble (default)", "Mine"}


def test_an_unknown_kind_of_task_gets_no_rivals_of_another():
    class Anything(MotorImagery):
        def is_valid(self, dataset):
            return True

    dataset = SimulatedImagery(1, 1, 20)
    dataset.paradigm = "sleep"
    with pytest.warns(UserWarning, match="No stock pipelines are known for sleep"):
        results = mne_ensemble.evaluate(dataset, paradigm=Anything(n_classes=2))
    assert set(results["pipeline"]) == {"Ensemble (default)"}


def test_only_its_own_module_names_a_kind_of_task():
    root = Path(mne_ensemble.__file__).parent
    for name in _catalogue.tasks():
        naming = {p.name for p in root.rglob("*.py") if f'"{name}"' in p.read_text()}
        assert naming - {"_simulated.py"} == {f"_{name}.py"}


def test_studies_use_no_private_part_of_an_estimator():
    for path in Path(_catalogue.__file__).parent.rglob("*.py"):
        code = re.sub(r"from \S+ import|\"[^\"]*\"|``.*?``", "", path.read_text())
        assert not re.findall(r"(?<!self)(?<=[\w)\]])\._[a-z]\w*", code), path
