import datetime
import io
import json
import os
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import sklearn
import skops.io
from helpers import OF_EPOCHS, QUICK, SFREQ, as_epochs, trials
from mne.decoding import CSP, Scaler, Vectorizer
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mne_ensemble import (
    ActiveLearner,
    EnsembleClassifier,
    Member,
    TransferEnsemble,
    available,
    load,
)
from mne_ensemble._core.storage.stored import FORMAT
from mne_ensemble._core.storage.trust import is_trusted
from mne_ensemble._host.discovery import forget_plugins
from mne_ensemble.classifiers import LinearDiscriminant, Logistic
from mne_ensemble.features import LogBandPower

X, y = trials(40)


@pytest.fixture
def path(tmp_path):
    EnsembleClassifier(QUICK, sfreq=SFREQ).fit(X, y).save(tmp_path / "a.model")
    return tmp_path / "a.model"


def reloaded(model, folder, data=X, **options):
    model.save(folder / "b.model")
    twin = load(folder / "b.model", **options)
    np.testing.assert_array_equal(twin.predict_proba(data), model.predict_proba(data))
    return twin


def rewrite(path, name, content):
    with zipfile.ZipFile(path) as archive:
        files = {entry: archive.read(entry) for entry in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for entry, data in {**files, name: content}.items():
            archive.writestr(entry, data)


def variance(X):
    return X.var(axis=2)


def test_every_combiner_comes_back(tmp_path):
    ensemble = EnsembleClassifier(QUICK, sfreq=SFREQ, abstention_cost=0.3).fit(X, y)
    for name in available("combiner"):
        assert reloaded(ensemble.with_combiner(name), tmp_path).combiner == name


def test_every_feature_and_classifier_comes_back(tmp_path):
    members = [Member((4, 30), None, name, "lrlda") for name in available("feature")]
    members += [
        Member((4, 40), None, None if name in OF_EPOCHS else "bandpower", name)
        for name in available("classifier")
    ]
    ensemble = EnsembleClassifier(members, "mean", SFREQ, cv=2).fit(X, y)
    assert reloaded(ensemble, tmp_path).members == members
    assert len(ensemble.members_) == len(members)


def test_the_estimators_of_our_dependencies_need_no_trust(tmp_path):
    epochs = as_epochs(X, y)
    search = GridSearchCV(LogisticRegression(), {"C": [1, 2]}, cv=KFold(2))
    members = {
        "mne": make_pipeline(CSP(2), LogisticRegression()),
        "scaled": make_pipeline(Scaler(epochs.info), Vectorizer(), SelectKBest(), search),
        "riemann": make_pipeline(Covariances(), MDM()),
        "forest": make_pipeline(LogBandPower(), RandomForestClassifier(3)),
        "boosted": make_pipeline(LogBandPower(), HistGradientBoostingClassifier(max_iter=2)),
        "class": LinearDiscriminant,
    }
    listed = [*list(members.items())[:-1], Member(None, None, "bandpower", members["class"])]
    state = np.random.RandomState(0)
    ensemble = EnsembleClassifier(listed, "mean", cv=KFold(2), random_state=state).fit(epochs, y)
    assert len(reloaded(ensemble, tmp_path, epochs).members_) == len(members)


def test_channels_dates_and_odd_keys_come_back(tmp_path):
    epochs = as_epochs(X, y).set_montage("easycap-M1").set_eeg_reference(projection=True)
    epochs.info.set_meas_date(datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    members = [Member(None, None, "bandpower", Logistic(class_weight={False: 1, True: 3}))]
    twin = reloaded(EnsembleClassifier(members).fit(epochs, y == 1), tmp_path, epochs)
    assert twin.members[0].classifier.class_weight == {False: 1, True: 3}
    assert twin.ch_names_ == epochs.ch_names


def test_a_model_with_routing_requests_comes_back(tmp_path):
    with sklearn.config_context(enable_metadata_routing=True):
        model = TransferEnsemble(QUICK, sfreq=SFREQ).set_fit_request(subjects="people")
        twin = reloaded(model.fit(X, y), tmp_path)
        assert twin.get_metadata_routing().fit.requests["subjects"] == "people"


def test_a_learner_goes_on_where_it_stopped(tmp_path):
    table, labels = pd.DataFrame(variance(X)).add_prefix("c"), pd.Series(y).map({0: "a", 1: "b"})
    learner = ActiveLearner("lrlda").fit(table[:10], labels[:10])
    twin = reloaded(learner, tmp_path, table)
    for model in (learner, twin):
        model.teach(table[10:14], labels[10:14])
    np.testing.assert_array_equal(twin.query(table), learner.query(table))


def test_code_of_ones_own_needs_trust(tmp_path, monkeypatch):
    (tmp_path / "my_own.py").write_text("def variance(X):\n    return X.var(axis=2)\n")
    monkeypatch.syspath_prepend(tmp_path)
    function = __import__("my_own").variance
    member = make_pipeline(FunctionTransformer(function), LogisticRegression())
    ensemble = EnsembleClassifier([("mine", member)]).fit(X, y)
    with pytest.raises(ValueError, match=r"trusted=\['my_own.variance'\]"):
        reloaded(ensemble, tmp_path)
    reloaded(ensemble, tmp_path, trusted=[function])
    reloaded(ensemble, tmp_path, trusted="my_own.variance")


def test_a_file_cannot_have_a_function_called(path, tmp_path):
    archive = zipfile.ZipFile(io.BytesIO(skops.io.dumps(range(1))))
    schema = json.loads(archive.read("schema.json"))
    arguments = zipfile.ZipFile(io.BytesIO(skops.io.dumps((str(tmp_path / "made"),))))
    schema.update(__module__="os", __class__="mkdir")
    schema["content"] = json.loads(arguments.read("schema.json"))
    with zipfile.ZipFile(payload := io.BytesIO(), "w") as forged:
        forged.writestr("schema.json", json.dumps(schema))
    rewrite(path, "model.skops", payload.getvalue())
    with pytest.raises(ValueError, match="os.mkdir, which is not trusted"):
        load(path)
    assert not (tmp_path / "made").exists()
    with pytest.raises(ValueError, match="not a model"):  # the call is real, once it is trusted
        load(path, trusted=["os.mkdir"])
    assert (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "name",
    [
        "pandas.read_pickle",
        "numpy.load",
        "joblib.load",
        "mne.utils.misc.run_subprocess",
        "sklearn.datasets._base.load_files",
        "sklearn.utils._testing.TempMemmap",
        "sklearn.model_selection._validation.Parallel",
        "sklearn.pipeline.Pipeline.fit",
        "mne_ensemble._core.files.write_atomically",
        "sklearnx.Anything",
    ],
)
def test_not_everything_in_a_dependency_is_trusted(name):
    assert not is_trusted(name)


def test_a_plugins_model_needs_the_plugin(install, tmp_path):
    install(
        "median_plugin",
        "import numpy as np\n"
        "from mne_ensemble.combiners import BaseCombiner\n"
        "class Median(BaseCombiner):\n"
        "    def combine(self, predictions): return np.median(predictions.probabilities, 1)\n"
        "@hookimpl\n"
        "def mne_ensemble_combiners(): return {'median': Median}\n",
    )
    reloaded(EnsembleClassifier(QUICK, "median", SFREQ).fit(X, y), tmp_path)
    (tmp_path / "median_plugin.dist-info" / "entry_points.txt").unlink()
    forget_plugins()
    with pytest.raises(ValueError, match="needs the plugin median_plugin 1.0, which is not inst"):
        load(tmp_path / "b.model")


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_file(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match="a.model is truncated, damaged or not a model"):
        load(path)


def test_a_damaged_file_is_refused_or_predicts_the_same(path):
    """Some bits do not matter, such as those of a time stamp."""
    original, expected, n_refused = path.read_bytes(), load(path).predict_proba(X), 0
    for place in np.linspace(0, len(original) - 1, 40).astype(int):
        content = bytearray(original)
        content[place] ^= 1
        path.write_bytes(content)
        try:
            model = load(path)
        except ValueError:
            n_refused += 1
        else:
            np.testing.assert_array_equal(model.predict_proba(X), expected)
    assert n_refused > 20


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle(path, protocol):
    path.write_bytes(pickle.dumps(load(path), protocol))
    with pytest.raises(ValueError, match="is a pickle.*pickle.load"):
        load(path)


def test_a_newer_format(path):
    rewrite(path, "mne-ensemble.json", json.dumps({"format_version": FORMAT + 1}))
    with pytest.raises(ValueError, match="newer mne-ensemble.*Upgrade"):
        load(path)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    before, model = path.read_bytes(), load(path)
    member = make_pipeline(FunctionTransformer(lambda X: X.var(axis=2)), LogisticRegression())
    with pytest.raises(ValueError, match="cannot be saved.*lambda"):
        EnsembleClassifier([("mine", member)]).fit(X, y).save(path)
    with pytest.raises(NotFittedError):
        EnsembleClassifier().save(path)
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(OSError, match="Bad file descriptor"):
        model.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
