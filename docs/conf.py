"""Sphinx settings. Build with `make docs`."""

import tempfile
from pathlib import Path

import rbfield

project, release = "rbfield", rbfield.__version__
copyright = "2026, the rbfield developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
extensions += ["sphinx_gallery.gen_gallery"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
default_role = "literal"
exclude_patterns = ["_build"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
html_theme_options = {"page_width": "1100px"}

# The examples write their files here, and the slow ones run smaller.
_scratch = tempfile.TemporaryDirectory()
_ARGUMENTS = {
    "catastrophe_bond.py": ["--paths", "200", "--delta", "0.1"],
    "europe.py": ["--step", "0.25"],
    "reproduce_paper.py": ["--quick"],
}


def _arguments(_: object, script: dict) -> list[str]:
    source = Path(script["src_file"])
    out = ["--out", str(Path(_scratch.name, source.stem))] * ('"--out"' in source.read_text())
    return _ARGUMENTS.get(source.name, []) + out


sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "ignore_pattern": r"netherlands\.py",
    "reset_argv": _arguments,
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}
suppress_warnings = ["config.cache"]  # a function cannot be cached
