"""The examples in the docstrings, the manual and the README."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import rbfield as rb

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```py" in page.read_text()
]
PUBLIC = {name: getattr(rb, name) for name in rb.__all__ if callable(getattr(rb, name))} | {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rb.plot, rb.testing)
    for name in module.__all__
}


def check(text, name, names):
    example = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    failed, tried = doctest.DocTestRunner().run(example, clear_globs=False)
    pyplot.close("all")
    assert tried and not failed
    return example.globs


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_works(name, tmp_path):
    check(PUBLIC[name].__doc__, name, {"rb": rb, "np": np, "folder": tmp_path})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in re.findall(
        r"^```(python|pycon)\n(.*?)^```", page.read_text(), re.M | re.S
    ):
        if language == "pycon":
            names = check(code, page.name, names)
        else:
            exec(compile(code, page.name, "exec"), names)
    assert names["rb"] is rb


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: (?:rbfield\.)?(\S+)", (ROOT / "docs/reference.rst").read_text(), re.M
    )
    assert sorted(listed) == sorted(name.removeprefix("rbfield.") for name in PUBLIC)
