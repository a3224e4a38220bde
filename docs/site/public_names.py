"""A Sphinx extension that documents the public names, by the modules that define them.

A line such as `<!-- public names of kriging postprocess.support -->` in a page becomes a summary and the docstrings.
The build fails unless every public name lands on exactly one page.
"""

import inspect
import re
from pathlib import Path

from sphinx.errors import ExtensionError

import pygslib_lite as gs

MARK = re.compile(r"<!-- public names of (.*) -->")


def names_in(modules: str) -> list[str]:
    """The public names that some modules, or those below them, define. The functions come first."""
    prefixes = tuple(f"pygslib_lite.{module}." for module in modules.split())
    names = [name for name in gs.__all__ if f"{getattr(gs, name).__module__}.".startswith(prefixes)]
    return sorted(names, key=lambda name: (inspect.isclass(getattr(gs, name)), name.lower()))


def _documented(mark: re.Match) -> str:
    names = names_in(mark[1])
    lines = [".. currentmodule:: pygslib_lite", "", ".. autosummary::", "   :nosignatures:", ""]
    lines += [f"   {name}" for name in names]
    for name in names:
        member = getattr(gs, name)
        if not inspect.isclass(member):
            lines += ["", f".. autofunction:: {name}"]
            continue
        # The docstring of a class describes its attributes, so only its methods are added.
        methods = [
            method
            for method, routine in inspect.getmembers(member, inspect.isroutine)
            if not method.startswith("_") and str(getattr(routine, "__module__", "")).startswith("pygslib_lite")
        ]
        lines += ["", f".. autoclass:: {name}"]
        if methods:
            lines += [f"   :members: {', '.join(methods)}", "   :inherited-members:"]
    return "```{eval-rst}\n" + "\n".join(lines) + "\n```"


def _expand(app, page: str, source: list[str]) -> None:
    source[0] = MARK.sub(_documented, source[0])


def _require_every_name(app) -> None:
    marks = [mark for page in Path(app.srcdir).rglob("*.md") for mark in MARK.findall(page.read_text(encoding="utf-8"))]
    placed = [name for mark in marks for name in names_in(mark)]
    misplaced = [name for name in gs.__all__ if placed.count(name) != 1]
    if misplaced:
        raise ExtensionError(f"each of these must be on exactly one page of docs/api: {', '.join(misplaced)}")


def _without_private_arguments(app, what, name, member, options, signature, returns):
    """Results are returned and never built, and their signatures hold private fields."""
    if what == "class" and re.search(r"[(\s]_\w", signature or ""):
        return "", None
    return None


def _part_references(app, what, name, member, options, lines: list[str]) -> None:
    """Give each reference of a docstring a paragraph. They would otherwise run together."""
    text = "\n".join(lines)
    references = re.compile(r"(?<=^References:\n)(?:    .+\n?)+", flags=re.MULTILINE)
    lines[:] = references.sub(lambda section: re.sub(r"\.\n(?=    \S)", ".\n\n", section[0]), text).split("\n")


def setup(app) -> None:
    app.connect("builder-inited", _require_every_name)
    app.connect("source-read", _expand)
    app.connect("autodoc-process-docstring", _part_references, priority=100)  # before Napoleon
    app.connect("autodoc-process-signature", _without_private_arguments)
