"""Sphinx's settings. ``make docs`` builds the manual with them."""

project = html_title = "omwflo"
copyright = "the omwflo maintainers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme = "furo"
myst_heading_anchors = 3
numpydoc_show_class_members = False
autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # the docstrings give the types, with their units and shapes
autodoc_inherit_docstrings = False  # or OpenMDAO's own would fill the pages
suppress_warnings = ["misc.highlighting_failure"]
