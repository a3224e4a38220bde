"""Plans on files as users have them. Each test runs the program, and reads what it wrote."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.io.table import Options
from pygslib_lite.programs.mining import estimate
from pygslib_lite.programs.mining.plan_file import read_plan

pytestmark = pytest.mark.usefixtures("work")

PLAN = """version = 1
[data]
collars = "collars.csv"
surveys = "surveys.csv"
assays = "assays.csv"
length = 1
grade = "CU"
unit = "%"
[grid]
shape = [3, 2, 4]
origin = [5, 5, 5]
spacing = [10, 10, 10]
density = 2.5
[defaults]
passes = [{ radii = 50, max_data = 8 }]
model = [{ type = "nugget", sill = 0.1 }, { type = "spherical", sill = 1, ranges = 30 }]
"""
GRID = gs.Grid((3, 2, 4), (5, 5, 5), 10)


def tables(grade=lambda x, depth: 1 + x / 10 + depth / 100, depth=40):
    collars = pd.DataFrame([(f"H{x}-{y}", x, y, 40) for x in (4, 14, 24) for y in (6, 16)], columns=["hole", *"xyz"])
    assays = collars.merge(pd.DataFrame({"from": np.arange(depth), "to": np.arange(depth) + 1}), how="cross")
    assays["CU"] = grade(assays["x"], assays["from"])
    surveys = collars[["hole"]].assign(depth=0, azimuth=0, dip=-90)
    return {"collars": collars, "surveys": surveys, "assays": assays.drop(columns=[*"xyz"])}


def save(*swaps, **changed):
    for name, table in (tables() | changed).items():
        table.to_csv(f"{name}.csv", index=False)
    text = PLAN
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new, 1)
    Path("plan.toml").write_text(text, encoding="utf-8")


@pytest.fixture
def blocks(monkeypatch):
    """Runs the plan without the time that a report takes, and reads its blocks."""
    monkeypatch.setattr(estimate, "report", lambda *_: None)
    monkeypatch.setattr(estimate, "write_page", lambda *_: None)

    def run(*swaps, **changed):
        save(*swaps, **changed)
        gs.run("estimate", "plan.toml")
        return pd.read_csv("blocks.csv")

    return run


def test_a_plan_of_one_grade_keeps_its_short_block_file(blocks):
    record = ["variance", "pass_number", "samples", "holes", "mean_distance", "slope", "efficiency"]
    assert list(blocks()) == ["x", "y", "z", "domain", "tonnes", "estimate", *record]


@pytest.mark.filterwarnings("ignore:.*negative")
def test_cutoff_0_holds_every_estimated_block():
    smooth = ('0.1 }, { type = "spherical"', '1e-4 }, { type = "gaussian"')
    save(smooth, ("max_data = 8", "max_data = 60"), **tables(lambda x, depth: 9.0 * (x == 4) * (depth == 17)))
    assert "60,000 t at or above 0 %" in gs.run("estimate", "plan.toml")
    assert pd.read_csv("blocks.csv")["estimate"].min() < -1e-3


def test_the_metal_that_a_cap_removes_from_composites_shorter_than_the_blocks():
    save(("[defaults]", "[defaults]\ncap = 1"), **tables(lambda _, depth: np.where(depth % 10 == 1, 30, 0.5)))
    gs.run("estimate", "plan.toml")
    shares = [float(share) for share in re.findall(r">([\d.]+)%<", Path("report.html").read_text())]
    assert pytest.approx(100 * 2.9 / 3.45, abs=0.5) in shares


def test_a_fitted_model_of_a_moving_average_has_no_nugget():
    noise = np.random.default_rng(3).normal(size=(6, 403))
    smooth = 5 + sum(noise[:, k : 400 + k] for k in range(4)) / 4
    save((PLAN.splitlines()[-1], 'model = "fit"'), **tables(lambda *_: smooth.ravel(), depth=400))
    model = read_plan(Path("plan.toml"), Options()).study.prepared().recipes["all"].models["model"]
    assert sum(part.sill for part in model.structures if isinstance(part, gs.Nugget)) < 0.1 * model.sill
    assert model.variogram([[0, 0, 1]]).item() == pytest.approx(model.sill / 4, rel=0.4)


def test_samples_of_no_hole_are_not_a_hole():
    from pygslib_lite.mining.automatic_variograms import automatic_variograms

    xyz = np.column_stack([np.repeat([0, 50], 20), np.zeros(40), np.tile(np.arange(20.0), 2)])
    values = np.append(np.ones(20), np.arange(20.0))
    along = automatic_variograms(xyz, values, np.repeat([1, 0], 20), "omnidirectional")[-1]
    assert np.nanmax(along.value) == 0


def test_feet_in_a_header_are_refused_until_the_plan_says_so(blocks):
    in_feet = tables()["assays"].rename(columns={"from": "from_ft"})
    with pytest.raises(gs.GslibError, match=r"'from_ft' of the assays in assays\.csv is in ft"):
        blocks(assays=in_feet)
    result = blocks(("[data]", 'length_unit = "ft"\n[data]'), assays=in_feet)
    assert_allclose(result["tonnes"], 2500 * 0.3048**3)


def test_a_grade_whose_header_states_another_unit_is_refused(blocks):
    with pytest.raises(gs.GslibError, match="'CU_ppm' is not in \"%\""):
        blocks(('"CU"', '"CU_ppm"'), assays=tables()["assays"].rename(columns={"CU": "CU_ppm"}))


def test_ordinary_spellings_give_the_same_blocks(blocks):
    wanted = blocks()
    directed = tables()["collars"].assign(azimuth=0, dip=-90)
    for swap in [('"CU"', '"cu"'), ('surveys = "surveys.csv"\n', ""), ("length = 1", "length = 1\nmissing = 0")]:
        pd.testing.assert_frame_equal(blocks(swap, collars=directed), wanted)


@pytest.mark.parametrize("headers", ["centroid_x centroid_y centroid_z", "XC YC ZC", "East North RL", "X(m) Y(m) Z(m)"])
@pytest.mark.parametrize("count", [24, 15])
def test_a_block_file_is_placed_by_its_coordinates(blocks, headers, count):
    geology = pd.DataFrame(GRID.coordinates(), columns=headers.split()).assign(sg=2 + np.arange(24) / 100)
    geology = geology.sample(count, random_state=1)
    result = blocks(("density = 2.5", 'file = "geology.csv"\ndensity = "SG"'), geology=geology)
    assert_allclose(result["tonnes"], 1000 * geology["sg"].reindex(range(24)))
    assert gs.locate_blocks(geology, GRID).tolist() == geology.index.tolist()


def test_a_block_that_is_listed_twice_is_refused(blocks):
    geology = pd.DataFrame(GRID.coordinates()[[0, 1, 0]], columns=[*"xyz"])
    with pytest.raises(gs.GslibError, match="1 block more than once, as in lines 2, 4"):
        blocks(("[grid]", '[grid]\nfile = "geology.csv"'), geology=geology)


@pytest.mark.parametrize("key", ["shape = [[40, 30], 12]", "shape = [3, [2], 4]", 'shape = "3 2 4"'])
def test_a_ragged_shape_is_refused(blocks, key):
    with pytest.raises(gs.GslibError, match="shape needs three counts"):
        blocks(("shape = [3, 2, 4]", key))


@pytest.mark.parametrize(("name", "column"), [("assays", "CU"), ("assays", "to"), ("collars", "y"), ("surveys", "dip")])
def test_a_bad_cell_is_named_by_file_line_and_column(blocks, name, column):
    table = tables()[name].astype({column: object})
    table.loc[2, column] = "1.2.3"
    with pytest.raises(gs.GslibError) as caught:
        blocks(**{name: table})
    for words in (f"{name}.csv", "line 4", column, "1.2.3"):
        assert words in str(caught.value)


def test_a_wedge_s_duplicates_are_named_by_hole_and_depth(blocks):
    parent = tables()
    wanted = blocks(assays=parent["assays"].assign(CU=parent["assays"]["CU"] + (parent["assays"].index < 2)))
    wedge = {name: table.head(2 if name == "assays" else 1).assign(hole="W1") for name, table in parent.items()}
    wedge["assays"]["CU"] += 2
    with pytest.warns(gs.GslibWarning, match="hole H4-6 from 0 to 1 and hole W1 from 0 to 1"):
        result = blocks(**{name: pd.concat([parent[name], wedge[name]]) for name in parent})
    pd.testing.assert_frame_equal(result, wanted)


def test_labels_keep_their_spelling(blocks):
    names = dict(zip(tables()["collars"]["hole"], ["001", "1", "21E001", "21D01", "210", "01"], strict=True))
    renamed = {name: table.assign(hole=table["hole"].map(names)) for name, table in tables().items()}
    is_upper = renamed["assays"]["from"] < 20
    renamed["assays"] = renamed["assays"].assign(vein=np.where(is_upper, "1.1", "1.10"), CU=np.where(is_upper, 1, 7))
    result = blocks(("length = 1", 'length = 1\ndomain = "vein"'), **renamed)
    assert_allclose(result["estimate"], np.repeat([7, 1], 12))
    assert pd.read_csv("blocks.csv", dtype=str)["domain"].tolist() == ["1.10"] * 12 + ["1.1"] * 12


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(blocks, encoding):
    geology = pd.DataFrame(GRID.coordinates(), columns=[*"xyz"]).assign(roca="Óxido", sg=2.65)
    changed = {"geology": geology, "assays": tables()["assays"].assign(roca="Óxido")}
    in_grid = ("density = 2.5", 'file = "geology.csv"\ndomain = "roca"\ndensity = "sg"\n[domain."Óxido"]\ncap = 3')
    wanted = blocks(in_grid, ("length = 1", 'length = 1\ndomain = "roca"'), **changed)
    for name, table in (tables() | changed).items():
        table.to_csv(f"{name}.csv", index=False, sep=";", decimal=",", encoding=encoding, lineterminator="\r\n")
    Path("plan.toml").write_text(Path("plan.toml").read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    gs.run("estimate", "plan.toml")
    pd.testing.assert_frame_equal(pd.read_csv("blocks.csv"), wanted)
