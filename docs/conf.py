"""The settings of the documentation site, which `make docs` builds from the Markdown in this folder."""

import sys
from pathlib import Path

import pygslib_lite

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "pygslib-lite"
author = "The pygslib-lite developers"
copyright = f"2026, {author}"
release = pygslib_lite.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "public_names",
    "run_examples",
]
exclude_patterns = ["site"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Quotes stay straight, since the docstrings quote strings to be typed.

# The docstrings put names and code between single backticks.
default_role = "code"
add_module_names = False
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site/static"]
html_css_files = ["site.css"]
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
copybutton_selector = "div:not(.output) > div.highlight > pre"
