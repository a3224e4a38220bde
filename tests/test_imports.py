"""Imports run one way, as docs/architecture.md draws them. Imports inside functions, or for typing alone, count too."""

import ast
import graphlib

import pytest
from helpers import ROOT

PACKAGE = ROOT / "pygslib_lite"
VALUES = ["angles", "grid", "model", "search", "targets", "results"]
METHODS = ["transforms", "kriging", "variography", "simulation", "postprocess", "gslib_compat", "mining"]
#: Lowest first. A folder or module may import only from itself and from those before it.
ORDER = [
    "errors",
    "base",
    "engine",
    *VALUES,
    "meshes",
    "parallel",
    *METHODS,
    "io",
    "samples",
    "plots",
    "report",
    "programs",
    "cli",
]
FILE_CALLS = {"open", "read_text", "read_bytes", "write_text", "write_bytes", "to_csv", "read_csv", "TemporaryFile"}

TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.name not in ("__init__.py", "__main__.py") and "parfiles" not in path.parts
}


def imported_by(module):
    """The modules of the package that a module imports."""
    names = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import; write it in full"
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    ours = {name.removeprefix("pygslib_lite.") for name in names if name.startswith("pygslib_lite.")}
    return ours & TREES.keys()


def top(module):
    return module.partition(".")[0]


def test_the_order_lists_every_folder_and_module():
    assert {top(module) for module in TREES} == set(ORDER)


def test_imports_run_one_way():
    upwards = [
        f"{module} imports {other}"
        for module in TREES
        for other in imported_by(module)
        if ORDER.index(top(other)) > ORDER.index(top(module))
    ]
    assert upwards == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: imported_by(module) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_a_program_imports_nothing_of_another_family():
    families = {module: module.split(".")[1] for module in TREES if top(module) == "programs" and module.count(".") > 1}
    across = [
        f"{module} imports {other}"
        for module, family in families.items()
        for other in imported_by(module)
        if families.get(other, "common") not in ("common", family)
    ]
    assert across == []


@pytest.mark.parametrize("folder", ["engine", *METHODS])
def test_a_method_opens_no_file_and_knows_of_no_dry_run(folder):
    finds_the_engine = ("engine.loader", "engine.digest")
    for module, tree in TREES.items():
        if top(module) != folder or module in finds_the_engine:
            continue
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        called = {getattr(function, "attr", None) or getattr(function, "id", None) for function in calls}
        assert not called & FILE_CALLS, module
        assert "base.dry_run" not in imported_by(module), module
