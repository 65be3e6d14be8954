"""The manual's settings. Build it with ``python -m sphinx -W docs site``."""

import sys
from pathlib import Path

from mne_ensemble import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "mne-ensemble", __version__
copyright = "The mne-ensemble contributors"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "_reference",
]
exclude_patterns = ["examples"]
myst_heading_anchors = 3

autodoc_typehints = "none"  # the docstrings have the types, with the arrays' shapes
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}

html_theme, html_title = "pydata_sphinx_theme", project
html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False}
