"""How Sphinx builds these pages into a site: `make docs`."""

import sys
from typing import Any

import xarray as xr
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import kinetic

project = "kinetic"
release = kinetic.__version__
copyright = "the kinetic developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes, but no curly quotes, since docstrings quote Python strings

default_role = "literal"  # docstrings put code between single backticks
autodoc_typehints = "none"
napoleon_use_rtype = False
napoleon_use_param = False  # this keeps an entry such as `x, y` in one piece
toc_object_entries_show_parents = "hide"
# The accessor's methods are listed as users call them, and not under their internal class.
sys.modules["ds.kinetic"] = xr.Dataset().kinetic

html_theme = "furo"
html_title = "kinetic"
html_copy_source = False
html_show_search_summary = False  # summaries need a web server, and the site opens from a disk
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"  # browsers draw it themselves, so the site works without a network


def write_inline_formula(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(convert(formula.astext()))
    raise nodes.SkipNode


def write_displayed_formula(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(convert(formula.astext(), display="block"))
    raise nodes.SkipNode


def list_shared_keywords_once(
    app: Sphinx, kind: str, name: str, function: Any, options: Any, lines: list[str]
) -> None:
    """For `help`, each plot's docstring ends with the shared keywords. One page needs them once."""
    if "**keywords" in lines and name != "ds.kinetic.plot_phase":
        hue = " Also `hue`, an axis with a curve for each value." if "hue" in lines else ""
        lines[lines.index("**keywords") + 1 :] = [f"    Those of `plot_phase`.{hue}", ""]


def setup(app: Sphinx) -> None:
    before_napoleon = 400
    app.connect("autodoc-process-docstring", list_shared_keywords_once, before_napoleon)
    app.add_lexer("snakemake", PythonLexer)
    app.add_html_math_renderer(
        "mathml", (write_inline_formula, None), (write_displayed_formula, None)
    )
