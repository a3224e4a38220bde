"""The report of an estimate: its order, its figures, and the geometry of its sections and its 3-D view."""

import base64
import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from boxes import BOXES, resource, save_deposit
from numpy.testing import assert_allclose

from pygslib_lite.report.page import Page, three_figures, write_page
from pygslib_lite.report.resource import sections
from pygslib_lite.report.resource.chapter import report
from pygslib_lite.report.resource.grades import grades_of
from pygslib_lite.report.resource.scene import scene_of
from pygslib_lite.report.resource.statement import mass

EVERYTHING = """[simulation]
realizations = 3
search = { radii = 50, max_data = 8 }
production_volume = [3, 3, 2]
spacings = [12]
[recovery]
selective_unit = [5, 5, 5]
[neighbourhood_analysis]
blocks = 5
[output]"""
NASTY = "</script><b>'$x^$"


@pytest.mark.parametrize(
    ("amount", "unit", "text"),
    [(2_165_100_000, "t", "2,170 Mt"), (999_700, "t", "1,000 kt"), (45_678, "oz", "45.7 koz"), (0, "t", "0 t")],
)
def test_a_mass_has_three_figures(amount, unit, text):
    assert mass(amount, unit) == text


def test_a_grade_has_three_figures():
    assert [three_figures(grade) for grade in (0.38249, 0.09996, 1.2, np.nan)] == ["0.382", "0.100", "1.20", "\u2013"]


def test_the_whole_chapter(work):
    save_deposit()
    result = resource(
        ('cutoff_on = "Eq"', "cutoff = 0.5"),
        ("[output]", EVERYTHING),
        ("length = 4", "length = 1"),
        ("max_data = 200", "max_data = 16"),
        ('name = "Inferred"', f'name = "{NASTY}"'),
        ('solid = "rich.obj"', f'solid = "rich.obj"\nname = "{NASTY}"'),
    )
    page = report(result)
    headings = [part for kind, part in page.parts if kind == "heading"]
    wanted = ["Resource statement", "Database", "Capping", "Block model", "Variograms", "Methods and searches"]
    wanted += ["Neighbourhood analysis", "Means and swaths", "Change of support", "Recoverable resource"]
    wanted += ["Uncertainty", "Checks of the simulation", "Drill spacing", "Plans and sections"]
    assert [heading for heading in headings if heading in wanted] == wanted

    statement = page.parts[1][1]
    ore = result.blocks[result.blocks["CU"] >= 0.5].groupby("class")["tonnes"].sum()
    assert statement["names"][:2] == ["Class", "Tonnes (kt)"]
    assert [row[0] for row in statement["rows"]] == ["Indicated", NASTY, "Total"]
    assert_allclose(
        [float(row[1]) for row in statement["rows"]], np.r_[ore[["Indicated", NASTY]], ore.sum()] / 1e3, 5e-3
    )

    write_page("report.html", page)
    html = Path("report.html").read_text(encoding="utf-8")
    assert "no substitute for a competent" in html
    assert "<b>" not in html
    assert not re.search(r"https?:", html)
    (script,) = re.findall(r"<script[^>]*>(.*?)</script>", html, re.DOTALL)
    assert f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" in html
    scene = json.loads(re.search(r"data-scene='([^']*)'", html)[1])
    assert f"Solid {NASTY}" in [shape["name"] for shape in scene["shapes"]]


def decoded(scene, name):
    """A shape's (elements, corners, 3) coordinates, from the scene's lowest corner."""
    (shape,) = [shape for shape in scene["shapes"] if shape["name"].startswith(name)]
    vertices = np.frombuffer(base64.b64decode(shape["vertices"]), "<u2").reshape(-1, 3) * scene["step"]
    return vertices[np.frombuffer(base64.b64decode(shape["corners"]), "<u4").reshape(-1, shape["sides"])]


def test_the_scene_has_the_holes_the_solids_and_the_outside_of_the_blocks(work):
    save_deposit()
    scene = scene_of(resource())
    assert_allclose(np.linalg.norm(np.diff(decoded(scene, "Holes"), axis=1), axis=2).sum(), 16 * 38, rtol=1e-3)
    solid = decoded(scene, "Solid rich").reshape(-1, 3)
    assert_allclose([solid.min(axis=0), solid.max(axis=0)], BOXES["rich"], atol=0.01)
    faces = decoded(scene, "Blocks")
    assert len(faces) == 2 * (6 * 5 + 6 * 4 + 5 * 4)
    assert_allclose(faces.max(axis=(0, 1)), [60, 50, 40], atol=0.01)


def test_a_section_of_a_rotated_grid_shows_the_blocks_that_it_cuts(work):
    save_deposit(azimuth=37)
    result = resource(("[grid]", "[grid]\nazimuth = 37"))
    page = Page("", "")
    sections.plans_and_sections(page, result, grades_of(result)[0])
    figures = [part for kind, part in page.parts if kind == "figure"]
    azimuth = int(re.search(r"along strike, running towards (\d+)", figures[1]["caption"])[1])
    assert azimuth == pytest.approx(127, abs=2)

    (image,) = figures[1]["figure"].axes[0].images
    left, right, bottom, top = image.get_extent()
    pixels = image.get_array()
    east, north = map(float, re.search(r"through (\S+) east, (\S+) north", figures[1]["caption"]).groups())
    blocks = result.blocks.sort_values("fraction").drop_duplicates("block", keep="last")
    offsets = blocks[["x", "y"]].to_numpy() - (east, north)
    along = offsets @ [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]
    is_cut = np.isclose(np.hypot(*offsets.T), np.abs(along), atol=0.1)
    columns = ((along[is_cut] - left) / (right - left) * pixels.shape[1]).astype(int)
    rows = ((blocks["z"][is_cut] - bottom) / (top - bottom) * pixels.shape[0]).astype(int)
    assert is_cut.sum() == 6 * 4
    assert_allclose(pixels[rows, columns], np.clip(blocks["CU"][is_cut], *image.get_clim()))
