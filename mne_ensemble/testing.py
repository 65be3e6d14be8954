"""Contract checks for plugin authors: ``check_plugin("my-plugin")`` runs them all."""

import inspect
import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier

from ._core.conversion import fit_classifier
from ._core.scores import class_probabilities
from ._core.types import Array
from ._host.discovery import plugins
from ._host.registry import create, find_factory, spec_name
from .active import ActiveLearner
from .datasets._readers import Run, call_reader
from .decoding import EnsembleClassifier, Member

__all__ = ["check_component", "check_plugin"]

SFREQ = 256.0
LABELS = np.array(["left/hand", "right/hand"])


def check_plugin(name: str, files: Sequence[Any] = ()) -> None:
    """Check every component of an installed plugin.

    Parameters
    ----------
    name : str
        The name of its entry point, or of its distribution.
    files : list of path, default=()
        Recordings on which to try its readers. A reader without one is only tried on a file that
        is no recording.

    Raises
    ------
    AssertionError
        If it is not installed, does not load, or has a component that breaks its contract.
    """
    found = [plugin for plugin in plugins() if name in (plugin.name, plugin.distribution)]
    _require(bool(found), f"No plugin {name!r} is installed under the group 'mne_ensemble'.")
    for plugin in found:
        _require(plugin.error is None, f"The plugin {name!r} failed to load: {plugin.error}")
        for kind, factories in plugin.offers.items():
            for component in factories:
                own = [file for file in files if str(file).casefold().endswith(component)]
                check_component(kind, f"{plugin.name}:{component}", own)
    read = tuple(suffix for plugin in found for suffix in plugin.offers.get("reader", ()))
    unread = [str(file) for file in files if not str(file).casefold().endswith(read)]
    _require(not unread, f"The plugin {name!r} has no reader for {', '.join(unread)}.")


def check_component(kind: str, component: Any, files: Sequence[Any] = ()) -> None:
    """Check one component, on small simulated data with two classes and text labels.

    It must clone and pickle, give the same result twice, leave its input alone, return finite
    values of the right shape, and find a signal that is plain to see.

    Parameters
    ----------
    kind : {"feature", "classifier", "accuracy", "combiner", "query", "bank", "reader"}
        The kind of component.
    component : str, dict or object
        The component. A classifier that refuses a feature table is tried on covariances,
        and then on epochs.
    files : list of path, default=()
        For a reader, recordings that it must read.

    Raises
    ------
    AssertionError
        Naming the component and the promise that it breaks.
    """
    checks: dict[str, Callable[[Any], None]] = {
        "feature": _check_feature,
        "classifier": _check_classifier,
        "accuracy": _check_accuracy,
        "combiner": _check_combiner,
        "query": _check_query,
        "bank": _check_bank,
        "reader": partial(_check_reader, files=files),
    }
    built = None if kind in ("bank", "reader") else create(kind, component)
    try:
        if built is not None:
            pickle.dumps(clone(built))
        checks[kind](component)
    except Exception as error:
        raise AssertionError(f"The {kind} {spec_name(component)!r} fails: {error}") from error


def _require(condition: Any, promise: str) -> None:
    if not condition:
        raise AssertionError(promise)


def _epochs() -> tuple[Array, Array]:
    """Return trials whose second class has both a louder rhythm and an evoked response."""
    rng, codes, times = np.random.default_rng(0), np.arange(60) % 2, np.arange(256) / SFREQ
    X = rng.normal(size=(60, 4, len(times)))
    X[codes == 1, 0] += 3 * np.sin(2 * np.pi * (10 * times + rng.random((30, 1))))
    X[codes == 1, 1] += 2 * np.exp(-(((times - 0.3) / 0.08) ** 2))
    return X, LABELS[codes]


def _scores() -> tuple[Array, Array]:
    """Return five independent members' probabilities, the first member being the best."""
    rng, codes = np.random.default_rng(0), np.arange(1000) % 2
    odds = rng.normal(size=(1000, 5)) + np.outer(2 * codes - 1, [1.4, 0.9, 0.8, 0.7, 0.3])
    second = 1 / (1 + np.exp(-odds))
    return np.stack([1 - second, second], axis=2), codes


def _twice(fit: Callable[[Array], Any], use: Callable[[Any, Array], Any], X: Array) -> Array:
    """Fit twice and through a pickle. Require one finite result, and an untouched input."""
    given = X.copy()
    first = fit(given)
    result = np.asarray(use(first, given), dtype=float)
    _require(np.array_equal(given, X), "It must not change its input.")
    _require(np.isfinite(result).all(), "Its output must be finite.")
    _require(np.allclose(use(first, X), result), "Using it must not change it.")
    _require(np.allclose(use(fit(X), X), result), "Two fits must agree. Give it a random_state.")
    restored = pickle.loads(pickle.dumps(first))
    _require(np.allclose(use(restored, X), result), "It must survive pickling.")
    return result


def _seeded(kind: str, component: Any) -> Any:
    built = create(kind, component)
    params = built.get_params()
    known = {"sfreq": SFREQ, "random_state": 0}
    return built.set_params(**{k: v for k, v in known.items() if k in params and params[k] is None})


def _check_feature(component: Any) -> None:
    X, y = _epochs()
    features = _twice(
        lambda X: _seeded("feature", component).fit(X, y), lambda f, X: f.transform(X), X
    )
    _require(len(features) == len(X), "transform must return one row a trial.")
    single = _seeded("feature", component).fit(X, y).transform(X[:1])
    _require(np.allclose(single, features[:1]), "A trial's features must not depend on its batch.")
    EnsembleClassifier([Member((1, 40), None, component, DummyClassifier())], "mean", SFREQ).fit(
        X, y
    )


def _check_classifier(component: Any) -> None:
    epochs, y = _epochs()
    matrices = epochs @ epochs.mT / epochs.shape[2]

    def fit(X: Array) -> Any:
        return fit_classifier(_seeded("classifier", component), X, y, frozen=False)

    X = epochs
    for simpler in (np.log(np.einsum("nii->ni", matrices)), matrices):
        with suppress(ValueError, IndexError, RuntimeError):
            fit(simpler)
            X = simpler
            break
    _require(np.array_equal(fit(X).classes_, LABELS), "classes_ must hold the sorted labels.")
    scores = _twice(fit, lambda model, X: class_probabilities(model, X, LABELS), X)
    _require(np.mean(LABELS[scores.argmax(axis=1)] == y) > 0.8, "It must learn an easy problem.")
    _require(np.allclose(scores.sum(axis=1), 1), "Its probabilities must sum to one.")


def _check_accuracy(component: Any) -> None:
    votes = _scores()[0].argmax(axis=2)
    accuracy = _twice(
        lambda X: _seeded("accuracy", component).fit(X), lambda e, _: e.accuracy_, votes
    )
    _require(accuracy.shape == (5,), "accuracy_ must have one entry a member.")
    _require(((accuracy >= 0) & (accuracy <= 1)).all(), "accuracy_ must lie between 0 and 1.")
    _require(accuracy[0] > accuracy[-1], "It must tell a good member from a poor one.")


def _check_combiner(component: Any) -> None:
    scores, codes = _scores()
    y = LABELS[codes]
    probabilities = _twice(
        lambda X: _seeded("combiner", component).fit(X, y),
        lambda model, X: class_probabilities(model, X, LABELS),
        scores,
    )
    _require(np.allclose(probabilities.sum(axis=1), 1), "Its probabilities must sum to one.")
    model = _seeded("combiner", component).fit(scores, y)
    predicted = model.predict(scores)
    _require(
        np.array_equal(predicted, LABELS[probabilities.argmax(axis=1)]),
        "predict must name the most probable class, by the caller's labels.",
    )
    _require(np.mean(predicted == y) > 0.75, "It must combine good members well.")
    _require(len(model.predict(scores[:1])) == 1, "It must take a single trial.")


def _check_query(component: Any) -> None:
    X, y = _epochs()
    learner = ActiveLearner("chen", component).fit(X[:10], y[:10])
    # The learner itself refuses indices that repeat or lie outside the pool.
    _twice(lambda _: learner, lambda learner, X: learner.query(X, 4), X[10:])
    learner.query(X[10:12], 4)


def _check_bank(component: Any) -> None:
    X, y = _epochs()
    ensemble = EnsembleClassifier(component, sfreq=SFREQ, cv=3).fit(X[:40], y[:40])
    failures = ensemble.member_report().query("failure != ''")["failure"].to_dict()
    _require(not failures, f"Every member must fit: {failures}")
    restored = pickle.loads(pickle.dumps(ensemble))
    _require(restored.score(X[40:], y[40:]) > 0.7, "It must learn an easy problem.")


def _check_reader(component: Any, files: Sequence[Any]) -> None:
    reader = component if callable(component) else find_factory("reader", component)
    if isinstance(component, str):
        suffix = component.rpartition(":")[2]
        _require(find_factory("reader", suffix) is reader, "A built-in reader has its suffix.")
    inspect.signature(reader).bind(Path())  # raises if it needs more than a path
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "none").write_text("This is no recording.")
        returned = []
        with suppress(Exception):  # refusing it is right
            returned.append(reader(path))
        if returned:
            call_reader(lambda _: returned[0], path, None)
    for path in map(Path, files):
        content = path.read_bytes() if path.is_file() else None
        reads = (call_reader(reader, path, None) for _ in range(2))
        first, second = (r.samples.get() if isinstance(r, Run) else r for r in reads)
        _require(content is None or path.read_bytes() == content, "It must not change the file.")
        same = np.array_equal(first.get_data(), second.get_data(), equal_nan=True)
        _require(same, "Reading twice must give the same samples.")
        if "eeg" in first:
            spread = np.nanmedian(np.nanstd(first.get_data("eeg"), axis=-1))
            _require(spread < 0.1, f"EEG must be in volts, and that of {path.name} is too large.")
