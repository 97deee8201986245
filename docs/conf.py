"""Sphinx settings for the manual. `make docs` builds it."""

import os
import re

import tsinv

project = "tsinv"
author = copyright = "The tsinv developers"
release = tsinv.__version__

extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
]
html_theme = "furo"
html_title = f"tsinv {release}"

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_heading_anchors = 3

# A backend set in the shell would keep the plots out of the tutorials.
os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300

templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False


def keep_bars(app, what, name, obj, options, lines):
    """Let |p| in a docstring be a modulus, not a reStructuredText substitution."""
    prose = lines.index("Examples") if "Examples" in lines else len(lines)
    bar_outside_code = re.compile(r"(`+[^`]*`+)|\|")
    lines[:prose] = [bar_outside_code.sub(lambda m: m[1] or r"\|", line) for line in lines[:prose]]


def setup(app):
    app.connect("autodoc-process-docstring", keep_bars, priority=400)  # Before numpydoc.
