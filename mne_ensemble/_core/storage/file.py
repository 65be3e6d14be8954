"""Model files: a zip archive of a manifest and of the model, which skops writes."""

import io
import json
import pickle
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sklearn.utils.validation import check_is_fitted

from ... import __version__
from ..._host.discovery import plugins
from ..files import write_atomically
from .checks import check_arrays, check_schema
from .records import from_records, to_records
from .stored import FORMAT, newer_format
from .trust import full_name, is_trusted

MANIFEST, MODEL = "mne-ensemble.json", "model.skops"


class SaveMixin:
    """Give an estimator its ``save`` method."""

    def save(self, path: Any) -> None:
        """Write the fitted model to a file that :func:`mne_ensemble.load` opens.

        Unlike a pickle, the file can be opened without running code from it. It opens in every
        later release, and predicts the same there.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced, but only once the new one is whole.
        """
        import skops.io

        check_is_fitted(self)
        try:
            payload = skops.io.dumps(to_records(self))
            names = skops.io.get_untrusted_types(data=payload)
            from_records(skops.io.loads(payload, trusted=names))  # fail now, not in a year
        except Exception as error:
            raise ValueError(
                f"This model holds a part that cannot be saved: {error}. Lambdas and classes "
                "defined inside a function never can; define them in a module."
            ) from error
        packages = {name.partition(".")[0] for name in names}
        manifest = {
            "format_version": FORMAT,
            "written_by": __version__,
            "plugins": {p.distribution: p.version for p in plugins()[1:] if p.package in packages},
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
            archive.writestr(MODEL, payload)
        write_atomically(Path(path), buffer.getvalue())


def load(path: Any, *, trusted: Iterable[Any] = ()) -> Any:
    """Open a model that its ``save`` method wrote.

    No function that the file names is called, unless it is ``trusted``. The indices in
    scikit-learn's trees, SVMs and neighbour trees are checked.

    Parameters
    ----------
    path : path
        The file.
    trusted : list of class, function or str, default=()
        What else the model may hold. The project's own types, those of installed plugins, and the
        estimators of scikit-learn, pyRiemann, MNE and MOABB need no mention. For anything else an
        error lists the names. Trusting a name lets the file call it.

    Returns
    -------
    model : EnsembleClassifier, TransferEnsemble or ActiveLearner
        The fitted model.
    """
    import skops.io

    path = Path(path)
    needed, payload = _read(path)
    _check_plugins(path, needed)
    single = isinstance(trusted, str) or callable(trusted)
    vouched = {full_name(item) for item in ([trusted] if single else trusted)}
    try:
        names = skops.io.get_untrusted_types(data=payload)
    except Exception as error:
        raise _damaged(path, error) from error
    if foreign := [name for name in names if name not in vouched and not is_trusted(name)]:
        raise ValueError(
            f"{path} holds {', '.join(foreign)}, which is not trusted: it is no part of "
            "mne-ensemble or of an installed plugin, and no estimator of their dependencies. If "
            f"you trust it and the file, pass trusted={foreign}."
        )
    try:
        check_schema(payload, vouched)
        records = skops.io.loads(payload, trusted=names)
        check_arrays(records)
        model = from_records(records)
    except Exception as error:
        raise ValueError(f"The model in {path} cannot be rebuilt: {error}") from error
    if not isinstance(model, SaveMixin):
        raise _damaged(path, TypeError(f"it holds a {type(model).__name__}"))
    return model


def _read(path: Path) -> tuple[dict[str, str], bytes]:
    """Return the plugins that a file needs, and its model."""
    content = path.read_bytes()
    if content.startswith(pickle.PROTO) or (content[:1] in b"c(" and content.endswith(pickle.STOP)):
        raise ValueError(
            f"{path} is a pickle, and opening one can run any code. If you trust it, open it with "
            "pickle.load, and write it anew with the model's save method."
        )
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        manifest = json.loads(archive.read(MANIFEST))
        version = int(manifest["format_version"])
        if version <= FORMAT:
            return dict(manifest["plugins"]), archive.read(MODEL)
    except Exception as error:
        raise _damaged(path, error) from error
    raise newer_format(version, str(path))


def _check_plugins(path: Path, needed: dict[str, str]) -> None:
    installed = {plugin.distribution: plugin for plugin in plugins()}
    for name, version in needed.items():
        if name not in installed:
            raise ValueError(f"{path} needs the plugin {name} {version}, which is not installed.")
        if error := installed[name].error:
            raise ValueError(f"{path} needs the plugin {name}, which failed to load: {error}")


def _damaged(path: Path, error: Exception) -> ValueError:
    return ValueError(
        f"{path} is truncated, damaged or not a model of mne-ensemble ({error}). Copy it again, or "
        "save the model anew."
    )
