"""usgsim."""

from pathlib import Path

import numpy as np
import pytest
from helpers import table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
GRID = gs.Grid((6, 5, 1), (5, 5, 0), 10)
MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, 40)])
LINES = "1 0.1\n1 0.9 0 0 0\n40 40 40"
#: The first two share the first cell, and the last is off the grid.
XYZ = np.array([[4.0, 4, 0], [1, 9, 0], [33, 27, 0], [52, 44, 0], [64, 5, 0]])
VALUES = np.array([1.0, -0.4, -1.2, 0.5, 2.0])


def run(realizations=2, variables=1, rocks=0, form=0, seed=7, **sections):
    gs.write_geoeas("d.dat", {"x": XYZ[:, 0], "y": XYZ[:, 1], "v": VALUES, "rock": [3, 3, 3, 7, 7]})
    usual = {
        "MAIN": f"{realizations}\n{variables}\n{rocks}\n{seed}\n6 5 10\n5 5 10\n1 0 10\nu.out\n{form}\ni.out\n0\nu.dbg",
        "SRCH": "40\n200 200 200\n0 0 0\n1\n1 1 1",
        "VARG": f"1\n1 1 1\n{LINES}",
    }
    Path("u.par").write_text("".join(f"START OF {name}:\n{text}\n\n" for name, text in (usual | sections).items()))
    gs.run("usgsim", "u.par")
    return gs.read_geoeas("u.out").to_numpy().reshape(max(realizations, 1), GRID.size, -1)


def data(drop=0, assignment=0):
    return f"d.dat\n1 2 0 0 4\n3\n{drop}\n{assignment}\n-998 1e21"


def test_the_realizations_have_the_mean_and_variance_of_simple_kriging():
    count = 600
    found = run(count, DATA=data())[..., 0]
    wanted = gs.krige(XYZ, VALUES, GRID, MODEL, mean=0.0)
    assert np.abs((found.mean(axis=0) - wanted.estimate) / np.sqrt(wanted.variance / count)).max() < 4
    assert np.abs(found.var(axis=0) / wanted.variance - 1).max() < 4 * np.sqrt(2 / count)
    assert Path("u.out").read_text().splitlines()[1] == "1 6 5 1 5 5 0 10 10 10 600"
    assert_array_equal(run(2, DATA=data())[..., 0], found[:2])


@pytest.mark.parametrize("drop", [0, 1])
def test_no_realizations_is_kriging(drop):
    wanted = gs.krige(XYZ[: 5 - drop], VALUES[: 5 - drop], GRID, MODEL, mean=0.0).estimate
    assert_allclose(run(0, DATA=data(drop)).ravel(), wanted, atol=1e-6)


@pytest.mark.parametrize(("assignment", "first"), [(1, 1.0), (2, 0.3)])
@pytest.mark.parametrize("transform", ["0", "1\n0\n1\n1 1 -3 4\n0"])
def test_assigned_data_are_honoured(assignment, first, transform):
    found = run(TRAN=transform, DATA=data(0, assignment))[..., 0]
    assert_allclose(found[:, [0, 15, 29]], [[first, -1.2, 0.5]] * 2, atol=1e-6)


def test_a_reference_distribution_and_limits():
    gs.write_geoeas("r.dat", {"v": np.linspace(10, 20, 50)})
    found = run(100, TRAN="1\n0\n1\n0 1 9 22\n1\n0 1\nr.dat\n1 0")
    assert 9 <= found.min() < 10
    assert 20 < found.max() <= 22
    assert np.median(found) == pytest.approx(15, abs=0.7)


def test_each_rock_type_has_its_own_model_and_data_and_the_others_are_masked():
    rocks = np.repeat([3, 3, 3, 9, 7], 6)
    gs.write_geoeas("rocks.dat", {"rock": rocks})
    sections = {"ROCK": "7 3\nrocks.dat\n1", "VARG": f"2\n3 1 1\n{LINES}\n7 1 1\n1 0\n2 1 0 0 0\n90 90 90"}
    sections |= {"SRCH": "40\n200 200 200\n0 0 0\n1\n3 1 1", "DATA": data()}
    found = run(0, rocks=2, **sections).ravel()
    assert_allclose(found[:18], gs.krige(XYZ[:3], VALUES[:3], GRID, MODEL, mean=0.0).estimate[:18], atol=1e-6)
    other = gs.Model([gs.Exponential(1, 90)])
    assert_allclose(found[24:], gs.krige(XYZ[3:], VALUES[3:], GRID, other, mean=0.0).estimate[24:], atol=1e-6)

    gs.write_geoeas("rocks.dat", {"rock": [*rocks, *rocks[::-1]]})
    assert_array_equal(np.isnan(run(rocks=2, **sections)[..., 0]), [rocks == 9, rocks[::-1] == 9])


def test_variables_are_independent():
    found = run(100, variables=2, VARG=f"2\n0 1 1\n{LINES}\n0 2 2\n{LINES}", MULT="1")
    assert abs(np.corrcoef(found[:, 0].T)[0, 1]) < 0.35
    assert not np.array_equal(run(seed=8), run())


def test_the_formats_hold_the_same_values():
    plain = run()
    assert_array_equal(run(form=1)[1], np.column_stack([GRID.coordinates(), plain[1]]))
    assert table("u.out").shape == (60, 4)
    assert_allclose(run(form=2), plain, rtol=1e-6)
    assert b"\0" in Path("u.out").read_bytes()


def test_the_order_by_covariance_takes_the_nodes_along_the_long_axis():
    model = "1\n1 1 1\n1 0\n1 1 90 0 0\n900 5 5"

    def roughness(order):
        found = run(40, VARG=model, SRCH=f"2\n200 200 200\n0 0 0\n{order}\n1 1 1").reshape(40, 5, 6)
        return np.mean(np.diff(found) ** 2) / 2

    assert roughness(1) == pytest.approx(1.5 * 10 / 900, rel=0.2)
    assert roughness(0) > 5 * roughness(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"MULT": "5"}, "method 5 .intrinsic collocated"),
        ({"SECD": "1"}, "the section SECD is not supported"),
        ({"variables": 2}, "no model of variable 2"),
        ({"rocks": 2}, "need the section ROCK"),
        ({"TRAN": "1\n0\n0\n0"}, "or a reference distribution"),
        ({"realizations": 0, "TRAN": "1\n0\n0\n0", "DATA": data()}, "kriging .0 realizations. with a transform"),
        ({"SRCH": "12\n9 9 9"}, "search angles.*START OF VARG"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gs.GslibError, match=message):
        run(**options)
