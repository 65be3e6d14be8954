"""A Sphinx extension that writes the reference: a page a public name, and the components."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

import mne_ensemble
from mne_ensemble._host.discovery import plugins

KINDS = {
    "bank": "Banks",
    "feature": "Features",
    "classifier": "Classifiers",
    "combiner": "Combiners",
    "accuracy": "Accuracy estimators",
    "query": "Query strategies",
}


def heading(text: str, mark: str) -> str:
    """Underline a heading."""
    return f"{text}\n{mark * len(text)}\n"


def pages() -> Iterator[tuple[str, str]]:
    """Yield each page's name and text. A name that two modules offer has its page in the first."""
    names = [m.name for m in iter_modules(mne_ensemble.__path__) if not m.name.startswith("_")]
    modules = [mne_ensemble, *(import_module(f"mne_ensemble.{name}") for name in names)]
    homes: dict[int, str] = {}
    for module in modules:
        own = []
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if homes.setdefault(id(item), path) == path:
                own.append(path)
                yield path, heading(name, "=") + "\n" + directive(item, path)
        listed = [f"   ~{homes[id(getattr(module, name))]}" for name in module.__all__]
        lines = [heading(module.__name__, "="), inspect.getdoc(module), ""]
        lines += [".. autosummary::", "   :nosignatures:", "", *listed, ""]
        lines += [".. toctree::", "   :hidden:", "", *(f"   {path}" for path in own)]
        yield module.__name__, "\n".join(lines)
    yield "components", "\n".join(component_tables(homes))
    entries = ["components", *(module.__name__ for module in modules)]
    contents = "\n.. toctree::\n   :maxdepth: 1\n\n" + "".join(f"   {e}\n" for e in entries)
    yield "index", heading("Reference", "=") + contents


def directive(item: Any, path: str) -> str:
    """Return what documents a class, a function or another object."""
    if inspect.isclass(item):
        return f".. autoclass:: {path}\n   :members:\n   :inherited-members:\n"
    if inspect.isfunction(item):
        return f".. autofunction:: {path}\n"
    return f".. py:decorator:: {path}\n\n   Marks a hook of a plugin: see :doc:`/plugins`.\n"


def component_tables(homes: dict[int, str]) -> Iterator[str]:
    """Yield the lines of a table for each kind of built-in component."""
    yield heading("Components", "=")
    yield "A name does wherever a component is asked for, and ``create(kind, name)`` builds it."
    for kind, title in KINDS.items():
        yield f"\n{heading(title, '-')}\nThe kind is ``{kind!r}``.\n"
        yield ".. list-table::\n   :header-rows: 1\n   :widths: 16 84\n"
        yield "   * - Name\n     - What it is"
        for name, factory in plugins()[0].offers[kind].items():
            item = factory.load()
            summary = re.sub(r' \([^()]*``"[^()]*\)', "", inspect.getdoc(item).partition("\n")[0])
            presets = ", ".join(f"``{key}={value!r}``" for key, value in factory.presets.items())
            link = f" :obj:`~{homes[id(item)]}`" if id(item) in homes else ""
            yield f"   * - ``{name}``\n     - {summary}{link}{presets and ' with '}{presets}"
    suffixes = ", ".join(f"``{suffix}``" for suffix in plugins()[0].offers["reader"])
    yield f"\n{heading('Readers', '-')}\nA file's suffix picks its reader: {suffixes}."


def write_pages(app: Any, config: Any) -> None:
    """Write those pages that have changed, and remove those of names that are gone."""
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    wanted = {folder / f"{name}.rst": text + "\n" for name, text in pages()}
    for path in set(folder.glob("*.rst")) - set(wanted):
        path.unlink()
    for path, text in wanted.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def link_to_gallery(app: Any, page: str, source: list[str]) -> None:
    """Turn a link to an example's script, as the repository needs it, into one to its page."""
    source[0] = re.sub(r"\]\(examples/(\w+)\.py\)", r"](gallery/\1.rst)", source[0])
    source[0] = source[0].replace("](examples)", "](gallery/index.rst)")


def is_foreign(app: Any, what: str, name: str, item: Any, *rest: Any) -> bool | None:
    """Leave out the methods that scikit-learn adds, which it documents itself."""
    foreign = str(getattr(item, "__module__", "")).startswith("sklearn")
    return foreign or name.endswith("_request") or None


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("config-inited", write_pages)
    app.connect("source-read", link_to_gallery)
    app.connect("autodoc-skip-member", is_foreign)
    return {"parallel_read_safe": True}
