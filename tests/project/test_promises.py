"""Programs written against a release keep working, and what they stored keeps opening."""

import importlib
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest

from mne_ensemble import EnsembleClassifier
from mne_ensemble._host import estimator
from mne_ensemble._host.discovery import plugins
from mne_ensemble._host.hookspecs import HOOKS
from mne_ensemble.cli._arguments import build_parser
from mne_ensemble.evaluation import read_results
from mne_ensemble.report import write_report

STORED = Path(__file__).parents[1] / "stored"
MODULES = [
    "",
    "accuracy",
    "active",
    "classifiers",
    "cli",
    "combiners",
    "datasets",
    "decoding",
    "evaluation",
    "features",
    "report",
    "testing",
]


def signature(function):
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return str(full.replace(parameters=bare, return_annotation=full.empty))


def options(parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield from options(command)
        yield from (f"{parser.prog} {flag}" for flag in action.option_strings if flag != "-h")


def interface():
    yield from HOOKS.values()
    yield from options(build_parser())
    for kind, names in plugins()[0].offers.items():
        yield from (f"{kind} {name}" for name in names)
    for name in MODULES:
        module = importlib.import_module(f"mne_ensemble.{name}".rstrip("."))
        for public in module.__all__:
            item = getattr(module, public)
            call = "" if public == "hookimpl" else signature(item)  # that one is pluggy's
            yield f"{module.__name__}.{public}{call}"
            for owner in inspect.getmro(item) if inspect.isclass(item) else []:
                for attribute in vars(owner) if owner.__module__.startswith("mne_ensemble") else []:
                    member = getattr(item, attribute, None)
                    if not attribute.startswith(("_", "set_")) and attribute != "get_params":
                        call = (
                            signature(member)
                            if inspect.isfunction(member) or inspect.ismethod(member)
                            else ""
                        )
                        yield f"{public}.{attribute}{call}"


def test_the_public_interface_is_pinned():
    """Add new lines to the file. A changed or removed one must keep old programs working."""
    assert set(interface()) == set((STORED / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("path", sorted(STORED.glob("format-*/*.pickle")), ids=str)
def test_stored_estimators_predict_as_they_did(path):
    model, X, expected = pickle.loads(path.read_bytes())
    np.testing.assert_allclose(model.predict_proba(X), expected, atol=1e-6)


@pytest.mark.parametrize("path", sorted(STORED.glob("format-*/parts/*.pickle")), ids=str)
def test_stored_components_answer_as_they_did(path):
    for name, sample in pickle.loads(path.read_bytes()).items():
        assert_answers(*sample, name)


def assert_answers(model, method, arguments, expected, name):
    answer = getattr(model, method)(*arguments)
    if method == "teach":
        answer = answer.predict_proba(arguments[0])
    if expected.dtype.kind == "U":
        np.testing.assert_array_equal(answer, expected, err_msg=name)
    else:
        np.testing.assert_allclose(answer, expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("path", sorted(STORED.glob("format-*/*/run.json")), ids=str)
def test_stored_result_folders_open(path, tmp_path):
    result = read_results(path.parent)
    assert set(result.tables) == {table.stem for table in path.parent.glob("*.csv")}
    assert result.results["score"].between(0, 1).all()
    write_report(result, tmp_path / "report.html")
    assert "simulated data" in (tmp_path / "report.html").read_text()


def test_todays_formats_have_stored_samples():
    assert list(STORED.glob(f"format-{estimator.PICKLE_FORMAT}/*.pickle"))
    assert list(STORED.glob("format-1/*/run.json"))


def test_a_newer_pickle_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(estimator, "PICKLE_FORMAT", estimator.PICKLE_FORMAT + 1)
        saved = pickle.dumps(EnsembleClassifier())
    with pytest.raises(ValueError, match="newer mne-ensemble.*Upgrade"):
        pickle.loads(saved)
