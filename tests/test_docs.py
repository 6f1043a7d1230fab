"""The manual's examples run, its links lead somewhere, and its tables are the stored results."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

from pymoo_ext import EDGE, MOEDGE
from pymoo_ext.experiments.manual import filled
from pymoo_ext.support.options import keywords_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)
MODULES = sorted(
    ".".join(["pymoo_ext", *path.relative_to(ROOT).with_suffix("").parts]).replace(".pymoo_ext", "")
    for folder in ("pymoo_ext", "problems", "experiments")
    for path in (ROOT / folder).rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "\n".join(EXAMPLE.findall(page.read_text("utf-8")))
    exec(compile(source, page.name, "exec"), {"__name__": "example"})


@pytest.mark.parametrize("name", MODULES)
def test_the_docstring_examples_hold(name):
    outcome = doctest.testmod(importlib.import_module(name.removesuffix(".__init__")))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_exist(page):
    text = page.read_text("utf-8")
    assert filled(text, ROOT / "docs/results") == text
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("solver", [EDGE, MOEDGE])
def test_a_solvers_reference_entry_names_every_keyword(solver):
    named = re.findall(r"[ `](\w+)[:=`]", solver.__doc__.split("Args:")[1])
    assert set(keywords_of(solver)) <= set(named)
