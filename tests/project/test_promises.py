"""Programs written against a release keep working, and what they stored keeps opening."""

import importlib
import inspect
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import helpers
import numpy as np
import pandas as pd
import pytest
import sklearn
from packaging.version import Version
from sklearn.base import clone

from mne_ensemble import load
from mne_ensemble._core.storage import format_1, stored
from mne_ensemble._host.discovery import plugins
from mne_ensemble._host.hookspecs import HOOKS
from mne_ensemble.cli._arguments import build_parser
from mne_ensemble.evaluation import read_results
from mne_ensemble.report import write_report

STORED = Path(__file__).parents[1] / "stored"
WITHOUT_SIGNATURE = ("hookimpl", "EnsembleWarning", "InputSummary")  # pluggy's, or Python's own
# Their samples hold objects of these libraries, which older releases of them cannot use.
AS_NEW_AS_THE_SAMPLES = pytest.mark.skipif(
    Version(sklearn.__version__) < Version("1.9") or Version(pd.__version__) < Version("3"),
    reason="the samples were stored with scikit-learn 1.9 and pandas 3",
)
UNSHRUNK = {"name": "default", "shrinkage": 0}  # the default combiner of formats 1 and 2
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
    "live",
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
            call = "" if public in WITHOUT_SIGNATURE else signature(item)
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
@AS_NEW_AS_THE_SAMPLES
def test_stored_components_answer_as_they_did(path):
    for name, sample in read_part(path).items():
        assert_answers(*sample, name)


@pytest.mark.parametrize("path", sorted(STORED.glob("format-*/files")), ids=str)
@AS_NEW_AS_THE_SAMPLES
def test_stored_model_files_answer_as_they_did(path):
    n_opened = 0
    for part in path.with_name("parts").glob("*.pickle"):
        for position, (name, (model, *call)) in enumerate(read_part(part).items()):
            if hasattr(model, "save"):
                assert_answers(load(path / f"{part.stem}-{position}.model"), *call, name)
                n_opened += 1
    assert n_opened == len(list(path.iterdir()))


def read_part(path):
    """Return its samples. Those that guessed a class mix must answer as they did without that."""
    with np.load(STORED / "without_class_mix.npz") as corrected:
        return {
            name: (*call, corrected.get(f"{path.parents[1].name} {path.stem} {name}", expected))
            for name, (*call, expected) in pickle.loads(path.read_bytes()).items()
        }


def assert_answers(model, method, arguments, expected, name):
    if method == "teach":  # which fits anew, and would get today's better default
        model.set_params(estimator__combiner=UNSHRUNK)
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


def samples(version):
    paths = sorted(STORED.glob(f"format-{version}/parts/*.pickle"))
    return {(p.stem, name): s for p in paths for name, s in read_part(p).items()}


def strings(data):
    return {value for _, value, _ in pickletools.genops(data) if isinstance(value, str)}


def test_every_class_of_format_1_has_a_sample():
    named = set().union(*(strings(p.read_bytes()) for p in STORED.glob("format-1/**/*.pickle")))
    assert set(" ".join(format_1.MODULES.values()).split()) - named == {"StudyResult"}


@pytest.mark.parametrize("name", ["ensemble", "transfer"])
def test_plain_pickle_opens_format_1_in_a_fresh_process(name):
    code = "import pickle, sys; m, X, p = pickle.load(open(sys.argv[1], 'rb')); "
    code += "assert abs(m.predict_proba(X) - p).max() < 1e-6; assert 'moabb' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, STORED / f"format-1/{name}.pickle"], check=True)


@AS_NEW_AS_THE_SAMPLES
def test_old_models_pass_into_todays_pickles_which_name_no_private_module():
    for name, (model, *call) in samples(1).items():
        data = pickle.dumps(model)
        assert not [text for text in strings(data) if text.startswith("mne_ensemble.")], name
        assert_answers(pickle.loads(data), *call, name)


@AS_NEW_AS_THE_SAMPLES
def test_old_models_pass_into_model_files(tmp_path):
    models = {name: sample for name, sample in samples(1).items() if hasattr(sample[0], "save")}
    assert len(models) > 15
    for name, (model, *call) in models.items():
        model.save(tmp_path / "a.model")
        assert_answers(load(tmp_path / "a.model"), *call, name)


@AS_NEW_AS_THE_SAMPLES
def test_old_models_have_every_parameter():
    for model, *_ in samples(1).values():
        if hasattr(model, "get_params"):
            assert type(model)(**model.get_params(deep=False)).get_params().keys() == (
                model.get_params().keys()
            )


def test_every_format_but_the_last_has_its_upgrade_step():
    assert list(stored.UPGRADES) == list(range(1, stored.FORMAT))


def test_a_newer_pickle_is_refused_before_its_class_is_looked_for():
    class Future:
        def __reduce__(self):
            return stored._restore, (stored.FORMAT + 1, "NotInventedYet")

    with pytest.raises(ValueError, match=f"format {stored.FORMAT + 1}, by a newer.*Upgrade"):
        pickle.loads(pickle.dumps(Future()))


def test_the_classic_bank_is_the_default_of_format_1():
    stored_model, _, (X,), expected = samples(1)["banks", "default"]
    assert stored_model.members == "classic"
    trials, codes = helpers.trials(24, n_channels=2, n_times=48, sfreq=160, effect=0.7)
    refitted = clone(stored_model).set_params(combiner=UNSHRUNK)
    refitted.fit(trials, np.array(["left", "right"])[codes])
    np.testing.assert_allclose(refitted.predict_proba(X), expected, atol=1e-6)
