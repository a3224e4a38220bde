"""What editors, type checkers and `help` see of the public names."""

import dataclasses
import inspect
import pydoc
import re
import subprocess
import sys

import jedi
import numpy as np
import pytest
from helpers import ROOT

import pygslib_lite as gs

CLASSES = {name: getattr(gs, name) for name in gs.__all__ if inspect.isclass(getattr(gs, name))}
FUNCTIONS = {name: getattr(gs, name) for name in gs.__all__ if name not in CLASSES}
METHODS = {
    member.__qualname__: member
    for kind in CLASSES.values()
    for name, member in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_") and str(getattr(member, "__module__", "")).startswith("pygslib_lite")
}
CALLABLES = FUNCTIONS | METHODS


def entries(docstring, *headings):
    """The names that have an entry, such as `xyz, values: ...`, under some headings of a docstring."""
    names = set()
    for heading in headings:
        for section in re.findall(rf"^{heading}:\n((?:    .*\n|\n)+)", (docstring or "") + "\n", flags=re.MULTILINE):
            for head in re.findall(r"^    (\w[\w, ]*): \S", section, flags=re.MULTILINE):
                names |= set(head.split(", "))
    return names


def arguments(function):
    return {name for name in inspect.signature(function).parameters if not name.startswith("_")} - {"self"}


def test_a_word_in_passing_is_not_an_entry():
    docstring = "Krige the values.\n\nArgs:\n    xyz, model: Given.\n        mean: no.\n\nReturns:\n    search: no."
    assert entries(docstring, "Args") == {"xyz", "model"}


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_names_every_argument_and_what_is_returned(name):
    function = CALLABLES[name]
    docstring = inspect.getdoc(function)
    assert docstring
    assert entries(docstring, "Args") == arguments(function)
    if arguments(function) and inspect.signature(function).return_annotation != "None":
        assert "\nReturns:\n" in docstring


@pytest.mark.parametrize("name", [name for name, kind in CLASSES.items() if not issubclass(kind, Exception)])
def test_a_class_s_docstring_names_every_argument(name):
    kind = CLASSES[name]
    assert arguments(kind) <= entries(inspect.getdoc(kind), "Args", "Attributes")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_opens_with_a_readable_line(name):
    signature, summary = pydoc.plain(pydoc.render_doc(FUNCTIONS[name])).splitlines()[2:4]
    assert len(signature) < 800
    assert "numpy._typing" not in signature
    assert sys.version_info >= (3, 13) or summary.endswith(".")  # from 3.13, a long signature takes several lines


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_returned_class_is_public_and_a_choice_is_a_literal(name):
    signature = inspect.signature(FUNCTIONS[name])
    namespace = inspect.unwrap(FUNCTIONS[name]).__globals__
    returned = [namespace.get(word) for word in re.findall(r"\w+", signature.return_annotation)]
    assert {kind.__name__ for kind in returned if dataclasses.is_dataclass(kind)} <= set(gs.__all__)
    free_text = {"title"}
    choices = [p for p in signature.parameters.values() if isinstance(p.default, str) and p.name not in free_text]
    assert [choice.name for choice in choices if re.search(r"(?<!\[)\bstr\b", choice.annotation)] == []


def test_jedi_completes_every_public_name():
    project = jedi.Project(ROOT)
    script = jedi.Script("import pygslib_lite as gs\ngs.", project=project, environment=jedi.InterpreterEnvironment())
    assert set(gs.__all__) <= {completion.name for completion in script.complete()}


def test_mypy_sees_the_public_names_and_their_arguments(work):
    lines = [
        "import pygslib_lite as gs",
        "gs.Search(100, max_data=3)",
        "gs.krigge(1)",
        "gs.Search(100, maxdata=3)",
        "gs.convert_angles((0, 0, 0), source='gslob')",
    ]
    (work / "user.py").write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-error-summary", work / "user.py"]
    found = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True).stdout
    errors = re.findall(r"user\.py:(\d): error: .*\[(.*)\]", found)
    assert errors == [("3", "attr-defined"), ("4", "call-arg"), ("5", "arg-type")]


def test_a_result_has_a_short_repr_and_knows_its_grid():
    grid = gs.Grid((40, 30, 2))
    model = gs.Model([gs.Spherical(1, 50)])
    blocks = gs.krige(np.eye(3), [1, 2, 3], grid, model)
    assert blocks.grid == grid
    assert repr(blocks) == "<Estimates grid: (40, 30, 2), estimate: array (2400,), variance: array (2400,)>"
    points = gs.tbsim(None, None, np.eye(3), model, seed=4)
    assert points.grid is None
    assert repr(points) == "<Realizations points: 3, values: array (1, 3), seed: 4>"


def test_the_samples_need_no_checkout(work):
    assert len(gs.sample_data("deposit")) == 1536
    assert "14,400 of 14,400 blocks" in gs.run("kt3d", gs.sample_file("kt3d.par"))
    with pytest.raises(gs.GslibError, match=r"no sample file '\.\./README\.md'"):
        gs.sample_file("../README.md")
