"""Result folders: resuming, refusing, and reading back."""

import csv
import json

import pandas as pd
import pytest
from helpers import QUICK, as_epochs, trials

from mne_ensemble import EnsembleClassifier, evaluate
from mne_ensemble.evaluation import read_results
from mne_ensemble.evaluation._evaluate.protocols import Evaluation


def save(folder, name, seed):
    as_epochs(*trials(20, effect=0.3, seed=seed)).save(
        folder / f"{name}-epo.fif", overwrite=True, verbose="error"
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Evaluate three subjects. `run.computed` lists those that were not reused."""
    (tmp_path / "data").mkdir()
    for seed, name in enumerate(["01", "=1+1", "NA"]):
        save(tmp_path / "data", name, seed)

    def run(**options):
        run.computed = []
        options = {
            "pipelines": {"@sum": EnsembleClassifier(QUICK[:1])},
            "out": tmp_path / "out",
            **options,
        }
        return evaluate(tmp_path / "data", baselines=False, **options)

    def counted(self, subject, recordings, original=Evaluation.run):
        if subject == run.interrupt_at:
            raise KeyboardInterrupt
        run.computed.append(subject)
        return original(self, subject, recordings)

    run.interrupt_at = None
    monkeypatch.setattr(Evaluation, "run", counted)
    return run


def test_an_interrupted_run_resumes_to_the_same_table(run, tmp_path):
    expected = run(out=None).drop(columns="time")
    run.interrupt_at = "NA"
    with pytest.raises(KeyboardInterrupt):
        run()
    partial = read_results(tmp_path / "out")
    assert (len(partial.results), partial.complete) == (2, False)
    run.interrupt_at = None
    pd.testing.assert_frame_equal(run().drop(columns="time"), expected)
    assert run.computed == ["NA"]


def test_the_folder_reads_back_and_formulas_stay_text(run, tmp_path):
    results = run()
    pd.testing.assert_frame_equal(read_results(tmp_path / "out").results, results)
    with (tmp_path / "out" / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["subject"] for row in rows] == ["01", "'=1+1", "NA"]
    assert rows[0]["pipeline"] == "'@sum"
    manifest = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (manifest["format_version"], manifest["seed"]) == (1, 42)
    assert "moabb" in manifest["versions"]["packages"]


def test_changed_data_and_damaged_parts_are_computed_again(run, tmp_path):
    run()
    save(tmp_path / "data", "01", seed=9)
    run()
    assert run.computed == ["01"]
    next((tmp_path / "out" / "subjects").iterdir()).write_text("{")
    run()
    assert len(run.computed) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"random_state": 1},
        {"pipelines": {"@sum": EnsembleClassifier(QUICK[1:2])}},
        {"subjects": ["01"]},
    ],
)
def test_another_runs_folder_is_refused_untouched(run, tmp_path, change):
    run()
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}
    with pytest.raises(ValueError, match="belongs to another run.*overwrite=True"):
        run(**change)
    assert {path: path.read_bytes() for path in before} == before
    assert len(run(**change, overwrite=True)) == len(run.computed)


def test_a_new_plugin_version_is_another_run(run, install):
    source = "@hookimpl\ndef mne_ensemble_banks(): return {'mine': list}"
    install("extra", source)
    run()
    install("extra", source, version="1.1")
    with pytest.raises(ValueError, match="plugins was {'extra': '1.0'}"):
        run()


def test_a_failed_overwrite_loses_nothing(run, tmp_path):
    expected = run()
    with pytest.raises(ValueError, match="Every subject failed"):
        run(pipelines={"bad": EnsembleClassifier([{"band": (90, 99)}])}, overwrite=True)
    pd.testing.assert_frame_equal(read_results(tmp_path / "out").results, expected)


def test_foreign_and_newer_folders(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match="not from this run"):
        run()
    (tmp_path / "out" / "run.json").write_text('{"format_version": 2}')
    for attempt in (run, lambda: read_results(tmp_path / "out")):
        with pytest.raises(ValueError, match="newer mne-ensemble"):
            attempt()
