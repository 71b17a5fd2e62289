"""Sphinx's settings. The site's pages are the README, docs/*.md and the notebooks, as they are in the repository."""

import sys
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

import kinloss

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "kinloss"
release = kinloss.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "colons", "mathml", "navigation"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/site/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash
lexers["csv"] = TextLexer()

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # the first run on a machine compiles
nb_output_stderr = "warn"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_default_options = {
    # What a result tells the terminal, the report and the saved folder, and no user needs.
    "exclude-members": "around, charts, conclusion, contents, from_contents, headline, overview, own_tables, restore, "
    "sample, settings, study_columns, who",
}
add_module_names = False
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # it fetches each page found, which a browser forbids for local files
