"""Classes and the resource table, against counts by hand and a plain search."""

import numpy as np
import pandas as pd
import pytest
import shapes
from numpy.testing import assert_allclose

import pygslib_lite as gs


@pytest.mark.parametrize("count", [1, 3, 7])
def test_hole_spacing_against_every_distance(count):
    random = np.random.default_rng(count)
    holes = np.repeat(np.arange(40), 25)
    xyz = (
        shapes.UTM
        + random.uniform(0, 500, (40, 3))[holes]
        + random.normal(size=(40, 3))[holes] * random.uniform(0, 60, (1000, 1))
    )
    grid = gs.Grid((14, 12, 9), shapes.UTM - 90, 55, azimuth=20)
    distances = np.linalg.norm(grid.coordinates()[:, None] - xyz, axis=2).reshape(-1, 40, 25).min(axis=2)
    order = random.permutation(1000)
    assert_allclose(gs.hole_spacing(xyz[order], holes[order], grid, count), np.sort(distances)[:, :count].mean(axis=1))
    assert np.isinf(gs.hole_spacing(xyz[:1], ["A"], grid, 2)).all()


def test_the_first_class_that_a_block_meets_wins():
    blocks = pd.DataFrame({"x": [0, 1, 2, 3, 4, 5, 0], "y": 0.0, "z": 0.0, "domain": [*"aaaaaab"]}, index=[*"pqrstuv"])
    blocks = blocks.assign(pass_number=[1, 2, 1, 3, 3, 3, 1], slope=[1, 1, 0.9, 0.5, 0.5, 0.5, 0], old=[*"....E.."])
    samples = pd.DataFrame({"hole": [1, 2, 3], "x": [0, 1, 50], "y": 0, "z": 0, "domain": [*"aab"]})
    classes = [
        gs.ResourceClass("A", holes=2, distance=0.5, max_pass=1),
        gs.ResourceClass("B", min_slope=0.9),
        gs.ResourceClass("C", solid=gs.Mesh(*shapes.box((2.5, -1, -1), (3.5, 1, 1)))),
        gs.ResourceClass("E", column="old"),
        gs.ResourceClass("F", column="x", least=5),
        gs.ResourceClass("G", column="old", one_of=["H"]),
    ]
    with pytest.warns(gs.GslibWarning, match="no block is in the class G|1 block in no class") as caught:
        found = gs.classify(blocks, classes, samples)
    assert found.to_dict() == dict(zip("pqrstuv", [*"ABBCEF", "Unclassified"], strict=True))
    assert len(caught) == 2


def test_the_majority_filter_removes_an_isolated_block_and_keeps_a_straight_boundary():
    grid = gs.Grid((8, 5, 3))
    blocks = pd.DataFrame(grid.coordinates(), columns=[*"xyz"])
    wanted = np.where(blocks["x"] < 4, "near", "far")
    blocks["given"] = np.where((blocks[[*"xyz"]] == [6, 2, 1]).all(axis=1), "near", wanted)
    classes = [gs.ResourceClass("near", column="given"), gs.ResourceClass("far")]
    assert gs.classify(blocks[::-1], classes, majority_on=grid).sort_index().tolist() == wanted.tolist()


def test_a_resource_table_by_hand():
    blocks = pd.DataFrame({"class": [*"MMIII"], "domain": [1, 2, 2, 2, 2], "tonnes": [10, 20, 40, 80, 160.0]})
    blocks = blocks.assign(within=[1, 1, 0.5, 1, 1], cu=[1, 0.5, 2, -0.01, np.nan], au=[31.1035, 0, 0, 0, 5])
    table = gs.resource_table(blocks, {"cu": "%", "au": "g/t"}, [0, 0.5, 9], classes=["M", "X"])
    assert list(table) == ["class", "domain", "cutoff", "tonnes", "cu", "au", "cu_metal", "au_metal"]
    assert table["class"].unique().tolist() == ["M", "X", "I", "Total"]
    table = table.set_index(["class", "domain", "cutoff"])
    assert_allclose(table.loc["Total", "Total", 0][["tonnes", "cu_metal", "au_metal"]], [130, 0.592, 10])
    assert_allclose(table.loc["Total", "2", 0.5][["tonnes", "cu"]], [40, 1.25])
    assert_allclose(table.loc["X", "Total", 0][["tonnes", "cu", "cu_metal"]], [0, np.nan, 0])
