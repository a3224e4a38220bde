"""Block files, each read back by another reader; and the declustering variants against brute force."""

import base64
import csv
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import pygslib_lite as gs
from pygslib_lite.io.blocks import FORMATS

GRID = gs.Grid((3, 2, 1), origin=(500000.125, 7000000.375, -2.5), spacing=(10, 0.1, 5))
CU = np.array([1 / 3, np.nan, 2e-30, -4.5, 1e20, 0])
ROCK = ["óxido", None, "1", 'a, "b"', "01", "óxido"]
COLUMNS = {"cu": CU, "rock": ROCK, "zone": ["10", "2", None, "2", "-3", "2.5"]}
NUMBERS = np.column_stack([CU, [4, np.nan, 1, 3, 2, 4], [10, 2, np.nan, 2, -3, 2.5]])
KEY = ['2 = "01"', r'3 = "a, \"b\""', '4 = "óxido"']


def test_geoeas(work):
    gs.write_blocks("b.DAT", GRID, COLUMNS)
    lines = (work / "b.DAT").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "Block model; rock: " + ", ".join(KEY)
    assert lines[2:8] == ["x", "y", "z", *COLUMNS]
    assert_allclose(np.loadtxt(lines[8:]), np.c_[GRID.coordinates(), np.nan_to_num(NUMBERS, nan=-999)], rtol=1e-14)
    assert gs.Grid(**gs.read_geoeas("b.DAT").attrs["grid"]) == GRID


@pytest.mark.parametrize("name", ["b.csv", "b.parquet"])
def test_tables_keep_their_text(work, name):
    if name == "b.parquet":
        pytest.importorskip("pyarrow")
    gs.write_blocks(name, GRID, pd.DataFrame(COLUMNS).astype({"cu": "Float64", "rock": "category"}))
    frame = pd.read_csv(name, dtype={"zone": str}) if name == "b.csv" else pd.read_parquet(name)
    assert list(frame) == ["x", "y", "z", *COLUMNS]
    assert_allclose(frame.iloc[:, :4], np.c_[GRID.coordinates(), CU], rtol=1e-14 if name == "b.csv" else 0)
    for column in ("rock", "zone"):
        assert frame[column].fillna("").tolist() == [label or "" for label in COLUMNS[column]]


def test_csv_holds_no_formula(work):
    labels = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t1"]
    gs.write_blocks("b.csv", GRID, {"=name": labels})
    with (work / "b.csv").open(newline="") as file:
        assert [row[3] for row in csv.reader(file)] == ["'" + text for text in ["=name", *labels]]


def test_a_long_csv_keeps_its_rows_together(work):
    grid = gs.Grid((300, 250))
    numbers = np.arange(75_000.0)
    numbers[::7] = np.nan
    gs.write_blocks("b.csv", grid, {"n": numbers, "label": np.where(numbers % 2 == 0, "even", "odd")})
    frame = pd.read_csv("b.csv")
    assert_array_equal(frame.iloc[:, :4], np.c_[grid.coordinates(), numbers])
    assert_array_equal(frame["label"] == "even", numbers % 2 == 0)


def test_vtk(work):
    def content(array):
        raw = base64.b64decode(array.text)
        assert int.from_bytes(raw[:8], "little") == len(raw) - 8
        return raw[8:]

    gs.write_blocks("b.vti", GRID, COLUMNS | {'<a & "b">': CU})
    image = ElementTree.parse("b.vti").find("ImageData")
    assert image.get("WholeExtent") == "0 3 0 2 0 1"
    assert_allclose(np.array(image.get("Origin").split(), float), [499995.125, 7000000.325, -5], rtol=1e-15)
    arrays = image.findall("Piece/CellData/DataArray")
    assert [array.get("Name") for array in arrays] == [*COLUMNS, '<a & "b">']
    assert_array_equal([np.frombuffer(content(array), "<f8") for array in arrays], [*NUMBERS.T, CU])
    assert content(image.find("FieldData/Array[@Name='rock key']")).decode().split("\0")[:-1] == KEY


def test_a_result_is_written_with_its_coordinates_once(work):
    grid = gs.Grid((3, 2))
    result = gs.krige([[0, 0], [2, 1]], [1, 2], grid, gs.Model([gs.Spherical(1, ranges=(5, 5, 5))]), None)
    gs.write_blocks("b.csv", grid, result)
    pd.testing.assert_frame_equal(pd.read_csv("b.csv").drop(columns="z"), result.to_frame(), check_dtype=False)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cu": [1, 2]}, "one value for each block"),
        ({"cu": [np.inf] * 6}, "finite"),
        ({"x": GRID.coordinates()[::-1, 0]}, "order of the rows"),
        ({1: CU, "1": CU}, "repeated"),
        (CU, "mapping"),
    ],
)
def test_bad_columns_leave_an_earlier_file_whole(work, columns, message):
    for extension in FORMATS:
        path = work / f"b{extension}"
        path.write_text("earlier")
        with pytest.raises(gs.GslibError, match=message):
            gs.write_blocks(path, GRID, columns)
        assert path.read_text() == "earlier"


def test_an_unknown_extension_and_a_value_that_means_missing(work):
    with pytest.raises(gs.GslibError, match="parquet"):
        gs.write_blocks("b.xls", GRID, COLUMNS)
    with pytest.warns(gs.GslibWarning, match="6 values of -999"):
        gs.write_blocks("b.dat", GRID, {"cu": [-999] * 6})


def lattice(seed):
    """Whole coordinates, so that there are ties and coincident samples; grades are high in the cluster."""
    rng = np.random.default_rng(seed)
    xyz = np.vstack([rng.integers(0, 12, (30, 3)), rng.integers(4, 7, (30, 3))]).astype(float)
    values = rng.random(60) + np.repeat([0, 3], 30)
    values[::9] = np.nan
    return xyz, values, ~np.isnan(values)


@pytest.mark.parametrize("shift", [(0, 0, 0), (500000.1, 7000000.7, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_centred_cells_against_brute_force(seed, shift):
    xyz, values, used = lattice(seed)
    apart = (np.abs(xyz[used, None] - xyz[used]) / [1, 2, 0.5]).max(axis=2)
    sizes = [2, 4, 6, 20]
    weights = [1 / (apart <= size / 2).sum(axis=1) for size in sizes]
    means = [np.average(values[used], weights=w) for w in weights]
    result = gs.decluster(0.1 * xyz + shift, values, method="centred", sizes=np.divide(sizes, 10), anisotropy=(2, 0.5))
    best = weights[np.argmin(means)]
    assert_allclose(result.means, means)
    assert_allclose(result.weights[used], best / best.mean())
    assert np.isnan(result.weights[~used]).all()


@pytest.mark.parametrize("shift", [(0, 0, 0), (500000.1, 7000000.7, 0.3)])
@pytest.mark.parametrize("seed", range(3))
def test_nearest_volumes_against_brute_force(seed, shift):
    xyz, values, used = lattice(seed)
    mask = np.random.default_rng(seed).random(12**3) < 0.6
    squares = (((gs.Grid((12, 12, 12)).coordinates()[mask, None] - xyz[used]) / [1, 2, 0.5]) ** 2).sum(axis=2)
    shares = (squares == squares.min(axis=1, keepdims=True)) / (xyz[used, None] == xyz[used]).all(axis=2).sum(axis=1)
    volumes = (shares / shares.sum(axis=1, keepdims=True)).sum(axis=0)
    grid = gs.Grid((12, 12, 12), shift, 0.1)
    result = gs.decluster(0.1 * xyz + shift, values, method="nearest", grid=grid, mask=mask, anisotropy=(2, 0.5))
    assert_allclose(result.weights[used], volumes / volumes.mean())
    assert result.mean == pytest.approx(np.average(values[used], weights=volumes))
    assert np.isnan(result.weights[~used]).all()


def test_centred_cells_of_many_samples_against_a_tree():
    xyz = np.random.default_rng(0).normal(size=(5000, 2))
    weights = 1 / KDTree(xyz).query_ball_point(xyz, 0.2, p=np.inf, return_length=True)
    assert_allclose(gs.decluster(xyz, xyz[:, 0], method="centred", sizes=0.4).weights, weights / weights.mean())


def test_samples_all_at_one_place_share_the_grid():
    assert gs.decluster([[1, 1]] * 2, [1, 3], method="nearest", grid=gs.Grid((4, 4))).weights.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "nearest"}, "needs grid"),
        ({"grid": GRID}, "are for method='nearest'"),
        ({"method": "nearest", "grid": GRID, "mask": [False] * 6}, "at least one"),
        ({"method": "nearest", "grid": GRID, "mask": [1, 2, 3, 1, 2, 3]}, "True or False"),
        ({"method": "polygons"}, "must be one of"),
    ],
)
def test_declustering_options_that_do_not_fit(options, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.decluster(*lattice(0)[:2], **options)


CELLS = {"sizes": [10, 20, 30, 40, 50]}


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("", CELLS),
        ("\n2\n1 1 1\n", CELLS),
        ("nearest neighbours were tried too\n", CELLS),
        ("Method: centred on the pit\n", CELLS),
        ("\nMETHOD = Centered   - a note\n", CELLS | {"method": "centred"}),
        (
            "method=nearest\n20 10 20\n15 10 20\n6 10 20\n",
            {"method": "nearest", "grid": gs.Grid((20, 15, 6), (10, 10, 10), 20)},
        ),
    ],
)
def test_the_last_line_of_declus(work, ending, options):
    source = ROOT / "parfiles" / "deposit.dat"
    (work / "deposit.dat").write_bytes(source.read_bytes())
    (work / "run.par").write_text((ROOT / "parfiles" / "declus.par").read_text().split("method =")[0] + ending)
    gs.run("declus", "run.par")
    data = gs.read_geoeas(source)
    expected = gs.decluster(data[["x", "y", "z"]], data["cu"], anisotropy=(1, 0.25), **options)
    assert_allclose(gs.read_geoeas("declus.out").iloc[:, -1], expected.weights, rtol=1e-8)
    assert gs.read_geoeas("declus.sum").iloc[:, 1].min() == pytest.approx(expected.mean)
