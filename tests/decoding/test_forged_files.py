"""A model file is data: whatever it holds, opening it calls nothing and crashes nothing."""

import io
import json
import zipfile
from functools import partial

import numpy as np
import pytest
import skops.io
from sklearn.ensemble import (
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import accuracy_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mne_ensemble import EnsembleClassifier, load

X, y = np.random.default_rng(0).normal(size=(90, 3)), np.arange(90) % 3
X[:, 0] += 3 * y
ESTIMATORS = {
    "forest": RandomForestClassifier(2),
    "boosted": GradientBoostingClassifier(n_estimators=2),
    "histogram": HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=5),
    "svm": SVC(),
    "neighbours": KNeighborsClassifier(algorithm="kd_tree", leaf_size=5),
    "sgd": SGDClassifier(),
}


def unpacked(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def packed(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write(path, files):
    manifest = json.dumps({"format_version": 3, "plugins": {}})
    path.write_bytes(packed({"mne-ensemble.json": manifest, "model.skops": packed(files)}))
    return path


def saved(path, *names):
    """Return a fitted ensemble, and the files inside its model file."""
    model = EnsembleClassifier([(n, ESTIMATORS[n]) for n in names], "mean", cv=2).fit(X, y)
    model.save(path)
    return model, unpacked(unpacked(path.read_bytes())["model.skops"])


def as_npy(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_sound_estimators_load_without_trust(tmp_path, name):
    model, _ = saved(path := tmp_path / "a.model", name)
    np.testing.assert_array_equal(load(path).predict_proba(X), model.predict_proba(X))


@pytest.mark.parametrize("value", [range(3), [1], {1}, {"a": 1}, np.float64(1), np.eye(2)])
def test_no_kind_of_node_calls_a_function(tmp_path, monkeypatch, value):
    calls, module = [], accuracy_score.__module__

    def spy(*arguments):
        calls.append(arguments)

    spy.__module__ = module
    monkeypatch.setattr(f"{module}.accuracy_score", spy)
    files = unpacked(skops.io.dumps(value))
    schema = {**json.loads(files["schema.json"]), "__module__": module}
    files["schema.json"] = json.dumps({**schema, "__class__": "accuracy_score"})
    with pytest.raises(ValueError, match="would call"):
        load(write(tmp_path / "a.model", files))
    assert not calls


def test_nor_does_a_key_or_a_replaced_method(tmp_path):
    files = unpacked(skops.io.dumps({"a": 1}))
    schema = json.loads(files["schema.json"])
    names = {"__module__": accuracy_score.__module__, "__class__": "accuracy_score"}
    schema["key_types"]["content"][0].update(names)
    with pytest.raises(ValueError, match="keys"):
        load(write(tmp_path / "a.model", {"schema.json": json.dumps(schema)}))
    scaler = StandardScaler()
    scaler.__deepcopy__ = partial(accuracy_score, [1])
    with pytest.raises(ValueError, match="replaces its method __deepcopy__"):
        load(write(tmp_path / "a.model", unpacked(skops.io.dumps(scaler))))


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("forest", "left_child", 2**40),
        ("forest", "right_child", 0),  # a cycle
        ("boosted", "feature", 3),
        ("histogram", "right", 2**30),
        ("histogram", "feature_idx", 2**30),
        ("neighbours", "idx_end", 2**40),
    ],
)
def test_an_index_outside_its_array_is_refused(tmp_path, name, field, value):
    _, files = saved(path := tmp_path / "a.model", name)
    for entry in (entry for entry in files if entry.endswith(".npy")):
        if field in ((nodes := np.load(io.BytesIO(files[entry]))).dtype.names or ()):
            nodes[field][0] = value
            files[entry] = as_npy(nodes)
    with pytest.raises(ValueError, match="do not fit together"):
        load(write(path, files))


@pytest.mark.parametrize("attribute", ["_dual_coef_", "_intercept_", "support_vectors_"])
def test_an_svm_whose_arrays_differ_in_size_is_refused(tmp_path, attribute):
    svm = SVC().fit(X, y)
    setattr(svm, attribute, getattr(svm, attribute)[:-1])
    with pytest.raises(ValueError, match="do not fit together"):
        load(write(tmp_path / "a.model", unpacked(skops.io.dumps(svm))))


def test_fuzzed_files_open_or_give_a_clear_error(tmp_path):
    """The archives are repacked, so that no checksum catches the damage."""
    _, files = saved(path := tmp_path / "a.model", "forest", "svm")
    rng, messages = np.random.default_rng(0), []
    for _ in range(60):
        entry = "schema.json" if rng.random() < 0.5 else list(files)[rng.integers(len(files))]
        content = bytearray(files[entry])
        start = rng.integers(len(content))
        content[start : start + rng.choice([1, 8, 500])] = rng.bytes(rng.choice([0, 1, 8]))
        try:
            load(write(path, {**files, entry: bytes(content)}))
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 40
    assert all("a.model" in message for message in messages)
