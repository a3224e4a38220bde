"""The examples in the docs and docstrings run, and the generated files are current."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import sys
import tomllib

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli
from pygslib_lite.programs.mining import plan_domains, plan_schema
from pygslib_lite.programs.registry import PROGRAMS

pytestmark = pytest.mark.filterwarnings("error::pygslib_lite.GslibWarning")

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    m.name for m in pkgutil.walk_packages(gs.__path__, "pygslib_lite.") if not re.search("__main|_fortran", m.name)
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name)
def test_examples(page, work):
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page.read_text(), flags=re.DOTALL):
        exec(example, names)
    assert "gs" in names


def test_docstrings(work):
    results = []
    for name in MODULES:
        results.append(doctest.testmod(importlib.import_module(name)))
        plt.close("all")
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_every_public_name_is_in_the_docs():
    text = "".join(page.read_text() for page in PAGES)
    assert [name for name in gs.__all__ if not (getattr(gs, name).__doc__ and re.search(rf"\b{name}\b", text))] == []


@pytest.mark.parametrize("kind", ["par", "plan"])
def test_the_references_are_current(kind):
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))[f"{kind}_reference"]()
    assert (ROOT / "docs" / f"{kind}-reference.md").read_text() == generated, "run `make docs`"


def test_the_plan_reference_has_valid_examples_of_the_keys_that_are_read():
    for section in plan_schema.SECTIONS.values():
        examples = "\n".join(f"{name} = {key.example}" for name, key in section.keys.items())
        assert tomllib.loads(examples).keys() == section.keys.keys()
    assert plan_schema.SEARCH.keys.keys() == inspect.signature(gs.Search).parameters.keys()
    assert plan_schema.DOMAIN.keys.keys() == plan_domains._COMMON_KEYS.union(*plan_domains._METHOD_KEYS.values())


def test_the_citation_has_the_version():
    version = re.search(r" version: '(.*)'", (ROOT / "meson.build").read_text())[1]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_deposit_is_what_its_generator_writes(work, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_deposit.py", str(work)])
    runpy.run_path(str(ROOT / "parfiles" / "make_deposit.py"), run_name="__main__")
    assert_allclose(table("deposit.dat"), table(ROOT / "parfiles" / "deposit.dat"), atol=0.0011)


def test_the_solids_are_what_their_generator_writes(work, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_solids.py", str(work)])
    runpy.run_path(str(ROOT / "parfiles" / "make_solids.py"), run_name="__main__")
    for name in ("core.obj", "halo.obj", "ground.obj"):
        assert_allclose(gs.read_mesh(name).vertices, gs.read_mesh(ROOT / "parfiles" / name).vertices, atol=0.11)


def test_the_tutorial_shows_the_plan_of_the_demo():
    parts = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), flags=re.DOTALL)
    assert tomllib.loads("".join(parts)) == tomllib.loads((ROOT / "parfiles" / "resource.toml").read_text())


@pytest.mark.parametrize(
    "script", [ROOT / "parfiles" / "demo.py", *sorted(ROOT.glob("examples/*.py"))], ids=lambda p: p.name
)
def test_scripts_draw_their_pictures(script, work):
    runpy.run_path(str(script), run_name="__main__")
    assert plt.imread(f"{script.stem}.png").std() > 0.1


def test_one_command_runs_every_sample_par_file_without_a_warning(work, capsys):
    assert cli.main(["samples", "trial"]) == 0
    printed = capsys.readouterr()
    assert re.findall(r"^pygslib-lite (\S+)", printed.out, flags=re.MULTILINE) == list(PROGRAMS)
    assert printed.err == ""
    assert len(table(work / "trial" / "kt3d.out")) == 14_400
    assert cli.main(["samples", "trial"]) == 1
