"""The examples in the docstrings, the manual and the README."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import rbfield as rb
from rbfield.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if "```py" in page.read_text()]
PUBLIC = {name: getattr(rb, name) for name in rb.__all__ if callable(getattr(rb, name))} | {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rb.datasets, rb.plot, rb.testing)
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


METHODS = {
    f"{name}.{method}": member
    for name, owner in PUBLIC.items()
    for method, member in vars(owner).items()
    if isinstance(owner, type)
    and method != "__doc__"
    and not isinstance(member, np.ndarray)
    and ">>>" in (getattr(member, "__doc__", "") or "")
}


@pytest.mark.parametrize("name", METHODS)
def test_the_example_of_a_method_works(name, tmp_path):
    check(METHODS[name].__doc__, name, {"rb": rb, "np": np, "folder": tmp_path})


def test_help_explains_every_parameter():
    # Users are handed these, and never build them.
    results = {"Path", "PathSampler", "Sampler", "SiteFile", "SampleStats", "BudgetError"}
    results |= {"GEVFit", "ModelFit", "SavedFit", "Bootstrap", "Catalogue", "Events"}
    results |= {"Check", "LossTable", "Records"}
    missing = []
    for name, member in (PUBLIC | METHODS).items():
        try:
            parameters = set(inspect.signature(member).parameters) - {"self"}
        except (ValueError, TypeError):  # a compiled class
            continue
        section = member.__doc__.partition("Parameters\n")[2]
        if name not in results:
            missing += [(name, each) for each in parameters if each not in section]
    assert not missing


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


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_readme_works_as_typed_in_an_empty_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "README.md").read_text().replace("\\\n", "")
    commands = re.findall(r"^rbfield ([a-z]+ .*--.*|example .*)$", text, re.M)
    for command in commands:
        before = set(tmp_path.glob("*.png"))
        assert main(shlex.split(command, comments=True)) == 0
    assert len(commands) > 2 and "note:" not in capsys.readouterr().err
    for code in (None, *re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)):
        if code:
            before = set(tmp_path.glob("*.png"))
            exec(code, {})
        (picture,) = set(tmp_path.glob("*.png")) - before
        assert pyplot.imread(picture).std() > 0.05


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: (?:rbfield\.)?(\S+)", (ROOT / "docs/reference.rst").read_text(), re.M
    )
    assert sorted(listed) == sorted(name.removeprefix("rbfield.") for name in PUBLIC)
