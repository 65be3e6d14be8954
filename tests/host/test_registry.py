import subprocess
import sys

import pytest
from sklearn.linear_model import LogisticRegression

from mne_ensemble import available, create
from mne_ensemble._host.discovery import problems

OFFER = """
from sklearn.dummy import DummyClassifier
@hookimpl
def mne_ensemble_{hook}():
    return {{"{name}": lambda: DummyClassifier(constant="{owner}")}}
"""

DESIGN = {
    "bank": "default karch cavrini war",
    "feature": "raw means bandpower csp entropy tangent xdawn",
    "classifier": "lda lrlda ridge logistic svm svm-rbf knn swlda blda mlp war",
    "combiner": "default mean greedy mv smv wmv swmv dwmv dswmv hswv dhswv rwv fab bayes stlda "
    "stlrlda itc select-best arimle sml imle isml lsml oracle-sml sml-ovr dawid-skene choquet",
    "accuracy": "agreement spectral imbalance latent",
    "query": "nacd nacd-diverse random active-svm margin committee",
}


@pytest.mark.parametrize("kind", DESIGN)
def test_built_in_names(kind):
    assert set(DESIGN[kind].split()) <= set(available(kind))


def test_naming_components_imports_none():
    code = (
        "import sys, mne_ensemble; mne_ensemble.available('combiner');"
        "assert not {'mne_ensemble.combiners', 'moabb', 'mne'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_name_dict_and_object_all_do():
    assert create("classifier", {"name": "knn", "n_neighbors": 3}).n_neighbors == 3
    assert create("classifier", {"name": "knn", "n_neighbors": 3}, n_neighbors=9).n_neighbors == 9
    model = LogisticRegression(C=3)
    assert create("classifier", model) is not model
    assert create("classifier", model).C == 3


@pytest.mark.parametrize(
    ("kind", "component", "message"),
    [
        ("combiner", "dswmw", "Did you mean 'dswmv'"),
        ("combiner", "DSWMV", "Did you mean 'dswmv'"),
        ("combiners", "mv", "Unknown kind"),
        ("combiner", {"soft": True}, "needs a 'name'"),
        ("combiner", {"name": "mv", "sofft": True}, "'sofft'.*It takes: weighting"),
    ],
)
def test_mistakes_are_explained(kind, component, message):
    with pytest.raises(ValueError, match=message):
        create(kind, component)


def test_an_entry_point_adds_a_name(install):
    install("first", OFFER.format(hook="classifiers", name="mine", owner="first"))
    assert "mine" in available("classifier")
    assert create("classifier", "mine").constant == "first"


def test_two_claimants_are_both_named(install):
    for owner in ("first", "second"):
        install(owner, OFFER.format(hook="classifiers", name="mine", owner=owner))
    with pytest.warns(UserWarning, match="'first' and 'second'"):
        assert create("classifier", "second:mine").constant == "second"
    with pytest.raises(ValueError, match="'first' and 'second'"):
        create("classifier", "mine")


def test_a_plugin_cannot_take_over_default(install):
    install("usurper", OFFER.format(hook="combiners", name="default", owner="usurper"))
    with pytest.warns(UserWarning, match="'mne-ensemble' and 'usurper'"):
        assert type(create("combiner", "default")).__name__ == "NonNegativeStacking"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "no_such_module"),
        ("raise SystemExit('bye')", "bye"),
        ("@hookimpl\ndef mne_ensemble_banks(): raise KeyError('oops')", "oops"),
        ("@hookimpl\ndef mne_ensemble_banks(): return [1]", "must return"),
        ("@hookimpl\ndef mne_ensemble_bank(): return {}", "unknown hook"),
        ("def mne_ensemble_banks(): return {}", "implements no hook"),
    ],
)
def test_a_broken_plugin_breaks_nothing_else(install, source, cause):
    install("broken", source)
    install("sound", OFFER.format(hook="classifiers", name="mine", owner="sound"))
    with pytest.warns(UserWarning, match=f"'broken'.*{cause}"):
        assert {"mine", "lda"} <= set(available("classifier"))


def test_a_plugin_may_use_the_host_while_it_is_imported(install):
    source = "from mne_ensemble import create\ncreate('combiner', 'mv')\n"
    install("eager", source + OFFER.format(hook="classifiers", name="mine", owner="eager"))
    assert "mine" in available("classifier")
    assert not problems()
