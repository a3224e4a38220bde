"""Write the files that follow from the code: the par and plan references, the sample par files and the figures.

With --text, the figures are left as they are.
"""

import os
import runpy
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pygslib_lite as gs
from pygslib_lite.base.rotation import principal_axes, sin_cos
from pygslib_lite.programs import registry
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.report.resource.chapter import report

DOCS = Path(__file__).resolve().parent
INTRODUCTION = """# Parameter files

`pygslib-lite PROGRAM --template` prints a commented file, and `pygslib-lite samples FOLDER` copies each one beside
its data. It also runs them, in the order of this page, since some read the output of an earlier one.
The rules for reading them are in [Files](files.md#parameter-files). `make docs` writes this page from the
programs' schemas.
"""
PLAN_INTRODUCTION = """# Plans

A plan is the TOML file that the programs estimate and sensitivity take. This page lists every key, after
[a whole plan](#a-whole-plan). [Resource estimation](estimation.md) explains them, and
`pygslib-lite check estimate PLAN` explains your own plan line by line. An unknown key is an error. `make docs` writes
this page from the plan's schema.

## A whole plan

`pygslib-lite estimate --template` prints this one, whose files are among the samples. The [tutorial](tutorial.md) has
one that starts from drill holes and solids.

```toml
{template}```
"""
#: Each picture of the tutorial is the first figure of the demo's report whose caption starts with these words.
TUTORIAL_CAPTIONS = {
    "capping": "The uncapped grades",
    "variograms": "Capped grades down the holes",
    "statement": "At or above each cutoff, by class",
    "section": "Section B",
    "swaths": "Mean capped grade in slices",
    "uncertainty": "At or above each cutoff. The band",
}


def par_reference() -> str:
    return "\n".join([INTRODUCTION, *(registry.load(name).SCHEMA.reference() for name in registry.PROGRAMS)])


def plan_reference() -> str:
    introduction = PLAN_INTRODUCTION.format(template=registry.load("estimate").SCHEMA.template())
    return f"{introduction}\n{plan_schema.reference()}"


def draw_angles() -> None:
    """Three views of the ellipsoid with the angles (30, 20, 25), each along the axis of one turn."""
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
    level = np.array([*sin_cos(30), 0])
    before = principal_axes((30, 20, 0))
    views = [
        ("1. Azimuth, in plan", (30, 0, 0), [[1, 0, 0], [0, 1, 0]], (0, 1), "east", "north", 90, "30°"),
        (
            "2. Dip, in section along the azimuth",
            (30, 20, 0),
            [level, [0, 0, 1]],
            (0, 2),
            "azimuth",
            "up",
            0,
            "+20°",
        ),
        (
            "3. Plunge, along the major axis",
            (30, 20, 25),
            [-before[1], before[2]],
            (1, 2),
            "right",
            "up",
            180,
            "+25°",
        ),
    ]
    for ax, (title, angles, view, shown, right, up, start, label) in zip(axes, views, strict=True):
        first, second = (principal_axes(angles)[list(shown)] @ np.transpose(view)) * [[1.0], [0.45]]
        turn = np.linspace(0, 2 * np.pi, 200)[:, None]
        ax.fill(*(np.cos(turn) * first + np.sin(turn) * second).T, color="#dbe7f3")
        for tip, axis in zip((first, second), shown, strict=True):
            ax.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "->", "color": "#1f4e79", "lw": 1.8})
            ax.text(
                *tip * (1 + 0.17 / np.hypot(*tip)),
                ("major", "minor", "third")[axis],
                ha="center",
                va="center",
            )
        ax.plot([-1.1, 1.1, np.nan, 0, 0], [0, 0, np.nan, -1.1, 1.1], color="grey", lw=0.7)
        ax.text(1.13, 0, right, color="grey", va="center")
        ax.text(0, 1.14, up, color="grey", ha="center")
        arc = np.linspace(np.radians(start), np.arctan2(first[1], first[0]), 30)
        ax.plot(0.6 * np.cos(arc), 0.6 * np.sin(arc), color="#c0392b", lw=1.8)
        ax.text(0.8 * np.cos(arc[14]), 0.8 * np.sin(arc[14]), label, color="#c0392b", ha="center", va="center")
        ax.set(title=title, aspect=1, xlim=(-1.35, 1.6), ylim=(-1.2, 1.3))
        ax.set_axis_off()
    figure.savefig(DOCS / "figures" / "angles.png", dpi=100)


def draw_examples() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for script in [DOCS.parent / "parfiles" / "demo.py", *sorted(DOCS.parent.glob("examples/*.py"))]:
            runpy.run_path(str(script), run_name="__main__")
        for picture in Path().glob("*.png"):
            (DOCS / "figures" / picture.name).write_bytes(picture.read_bytes())
        os.chdir(DOCS)


def draw_tutorial() -> None:
    page = report(gs.estimate_resource(gs.sample_file("resource.toml")))
    figures = [part for kind, part in page.parts if kind == "figure"]
    for name, words in TUTORIAL_CAPTIONS.items():
        figure = next(part["figure"] for part in figures if part["caption"].startswith(words))
        figure.savefig(DOCS / "figures" / f"tutorial-{name}.png", dpi=90)


if __name__ == "__main__":
    (DOCS / "par-reference.md").write_text(par_reference(), encoding="utf-8")
    (DOCS / "plan-reference.md").write_text(plan_reference(), encoding="utf-8")
    for name in registry.PROGRAMS:
        schema = registry.load(name).SCHEMA
        (DOCS.parent / "parfiles" / schema.sample).write_text(schema.template(), encoding="utf-8")
    if "--text" not in sys.argv:
        draw_angles()
        draw_examples()
        draw_tutorial()
