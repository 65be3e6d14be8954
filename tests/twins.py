"""A third party's plugin of renamed built-ins, which show only what the manual documents."""

import re
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path

from sklearn.base import BaseEstimator

from mne_ensemble import available, create, hookimpl

MANUAL = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text()
DOCUMENTED = set(re.findall(r"`([a-z]\w*)", MANUAL)) | {"transform", "classes_"}
_classes = {}


class Twin(BaseEstimator):
    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        if name not in DOCUMENTED:
            raise AttributeError(name)
        return getattr(self.inner, name)

    def __setattr__(self, name, value):
        (self.inner if name in DOCUMENTED else super()).__setattr__(name, value)

    def __reduce__(self):
        return twin_of, (self.inner,)


def forwarded(name, method):
    @wraps(method)
    def call(self, *args, **kwargs):
        result = getattr(self.inner, name)(*args, **kwargs)
        if name == "recenter":
            return twin_of(result[0]), result[1]
        return self if result is self.inner else result

    return call


def twin_of(inner):
    """Hide a component behind a class that is not the project's."""
    kind = type(inner)
    if kind not in _classes:
        found = {name: getattr(kind, name) for name in DOCUMENTED if hasattr(kind, name)}
        shown = {
            name: forwarded(name, item) if callable(item) else item
            for name, item in found.items()
            if callable(item) or isinstance(item, int)
        }
        _classes[kind] = type(f"My{kind.__name__}", (Twin,), shown)
    return _classes[kind](inner)


def build(kind, name, /, **params):
    return twin_of(create(kind, name, **params))


def offer(kind):
    return {f"my-{name}": partial(build, kind, name) for name in available(kind)}


def renamed(spec):
    if isinstance(spec, dict):
        return {**spec, "name": renamed(spec["name"])}
    return spec and f"my-{spec}"


def bank(**facts):
    return [
        replace(m, name=f"mine {k}", feature=renamed(m.feature), classifier=renamed(m.classifier))
        for k, m in enumerate(create("bank", "default", **facts))
    ]


OFFERS = {kind: offer(kind) for kind in ("feature", "classifier", "combiner", "accuracy")}


@hookimpl
def mne_ensemble_features():
    return OFFERS["feature"]


@hookimpl
def mne_ensemble_classifiers():
    return OFFERS["classifier"]


@hookimpl
def mne_ensemble_combiners():
    return OFFERS["combiner"]


@hookimpl
def mne_ensemble_accuracy_estimators():
    return OFFERS["accuracy"]


@hookimpl
def mne_ensemble_banks():
    return {"my-default": bank}
