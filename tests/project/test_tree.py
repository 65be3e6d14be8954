"""Rules that hold for the whole source tree."""

import ast
import doctest
import importlib
import re
import runpy
import shlex
from pathlib import Path

import pytest

from mne_ensemble._host.discovery import plugins
from mne_ensemble._host.hookspecs import HOOKS
from mne_ensemble.cli._arguments import build_parser, with_members_joined

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / "mne_ensemble").rglob("*.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLOORS = {
    **dict.fromkeys(["_host", "_core"], 1),
    **dict.fromkeys(["features", "classifiers", "combiners", "accuracy"], 2),
    **dict.fromkeys(["decoding", "active", "live"], 3),
    **dict.fromkeys(["evaluation", "datasets"], 4),
    **dict.fromkeys(["_workflow", "report"], 5),
    "cli": 6,
}


def test_no_floor_imports_from_above():
    checked = 0
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            folders = path.relative_to(ROOT).parts[:-1]
            if isinstance(node, ast.ImportFrom) and node.module and 1 < node.level == len(folders):
                assert FLOORS[node.module.split(".")[0]] <= FLOORS[folders[1]], path
                checked += 1
    assert checked > 100


def private_imports():
    """Yield each import of a private module or name of another package than `_core` or `_host`."""
    for path in SOURCES:
        parts = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module and node.level == len(parts):
                package, *inside = node.module.split(".")
                private = any(n.startswith("_") for n in [*inside, *(a.name for a in node.names)])
                if private and package not in ("_core", "_host"):
                    yield parts[-1] if len(parts) == 1 else parts[1], package


def private_attributes():
    """Yield each use of a private attribute of something other than `self`."""
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            private = isinstance(node, ast.Attribute) and re.match("_[a-zA-Z]", node.attr)
            if private and ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield path.relative_to(ROOT).parts[1], ast.unparse(node)


def test_packages_meet_at_their_public_names():
    imports, attributes = list(private_imports()), list(private_attributes())
    assert len(imports) < 25, imports
    assert len(attributes) < 20, attributes
    assert not [use for use in attributes if use[0] in ("live", "evaluation", "cli", "report")]


def test_only_the_command_line_names_its_flags():
    for path in (path for path in SOURCES if "cli" not in path.parts and path.stem != "__init__"):
        messages = re.sub(r'""".*?"""|Option\(\s*"--', "", path.read_text(), flags=re.DOTALL)
        assert not re.search(r"--[a-z]{3}", messages), path


def test_docstring_examples():
    attempted = 0
    for path in SOURCES:
        if ">>>" in path.read_text():
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            outcome = doctest.testmod(importlib.import_module(name))
            assert not outcome.failed, name
            attempted += outcome.attempted
    assert attempted


def test_every_hook_is_documented():
    assert all(hook in (ROOT / "docs" / "plugins.md").read_text() for hook in HOOKS.values())


def test_the_reference_has_every_component_and_public_name():
    pages = dict(runpy.run_path(str(ROOT / "docs" / "_reference.py"))["pages"]())
    names = [name for offered in plugins()[0].offers.values() for name in offered]
    assert [name for name in names if f"``{name}``" not in pages["components"]] == []
    promised = (ROOT / "tests" / "stored" / "interface.txt").read_text()
    for module, name in re.findall(
        r"^(mne_ensemble[.a-z]*)\.(\w+)(?:\(|$)", promised, re.MULTILINE
    ):
        assert f".{name}\n" in pages[module]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_snippets_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text()
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for command in re.findall(r"^mne-ensemble ([^\[\n#]+)(?:#.*)?$", text, re.MULTILINE):
        build_parser().parse_args(with_members_joined(shlex.split(command)))
    monkeypatch.chdir(tmp_path)
    snippets = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    (tmp_path / "snippets.py").write_text("\n".join(snippets))
    runpy.run_path("snippets.py", run_name="snippets")


def test_ci_calls_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
