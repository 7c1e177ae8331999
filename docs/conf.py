"""Sphinx's settings for the manual, which `make docs` builds."""

from importlib.metadata import version

project = "greentab"
release = version("greentab")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3  # so that one link works both here and where the pages are read as plain Markdown

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_use_ivar = True
