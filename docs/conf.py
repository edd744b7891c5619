"""Sphinx settings. Build with `make docs`."""

import rbfield

project, release = "rbfield", rbfield.__version__
copyright = "2026, the rbfield developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
default_role = "literal"
exclude_patterns = ["_build"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
html_theme_options = {"page_width": "1100px"}
