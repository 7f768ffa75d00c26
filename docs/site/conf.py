"""Sphinx's settings. ``python -m docs.site`` gathers the pages that they apply to."""

from numpydoc.xref import DEFAULT_LINKS

import pathmod
from docs.site.reference import CLASSES

project = "pathmod"
release = version = pathmod.__version__
copyright = "2026 The pathmod developers"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "docs.site.hooks",
]

# No extension of Markdown is on, and no typography: model text is full of ~, *, $ and quotes.
smartquotes = False
highlight_language = "none"
myst_heading_anchors = 4

nb_execution_mode = "off"  # they come executed

# In a docstring these bars mean the absolute value.
rst_prolog = r".. |r| replace:: \|r\|"
add_module_names = False
autodoc_typehints = "none"
autosummary_generate = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
# numpydoc's own aliases lead into Python's manual, which is out of reach.
numpydoc_xref_aliases = {x: x for x in DEFAULT_LINKS} | {x: f"pathmod.{x}" for x in CLASSES}
numpydoc_xref_ignore = {"of", "or"}

html_theme = "pydata_sphinx_theme"
html_title = f"pathmod {release}"
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
templates_path = ["templates"]
html_sidebars = {"**": ["all-pages.html"]}
html_context = {"default_mode": "auto"}
html_theme_options = {
    "navbar_center": [],
    "primary_sidebar_end": [],
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": ["copyright"],
    "footer_end": [],
    "show_toc_level": 2,
    "search_bar_text": "Search the manual",
}
