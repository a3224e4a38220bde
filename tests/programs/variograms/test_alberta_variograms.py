"""varcalc, varmodel and varsim."""

from pathlib import Path

import numpy as np
import pytest
import reference
from alberta import example, run
from helpers import records, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
CU = {1: "deposit.dat", 3: "2 5 6"}


def one_direction(direction, lags):
    return {5: "1", 6: direction, 7: lags} | dict.fromkeys(range(8, 12), "")


def test_varcalc_gives_the_numbers_that_the_real_program_printed():
    data = {1: example("point2d_mv.dat"), 2: "1 2 0", 3: "1 3"}
    found = run("varcalc", data | one_direction("0 15 1000 0 22.5 1000 0", "66 3540.35845705671 2124.21507423402"))
    printed = [(1356.675118, 468, 0.310738), (3873.560972, 3070, 0.438385), (7071.060717, 3893, 0.490704)]
    assert_allclose(found[:3, 1:4], printed, rtol=5e-9, atol=5e-7)
    assert len(found) == 67


def test_varcalc_doubles_the_pairs_at_a_tolerance_of_90():
    found = run("varcalc", CU | one_direction("0 90 1e9 0 90 1e9 0", "3 20 10"))
    data = table("deposit.dat")
    assert_array_equal(found[:, 2], 2 * gs.variogram(data[:, 1:4], data[:, 4], lag=20, lag_count=3).pairs[0])


def test_varcalc_has_lags_for_each_direction_and_the_directions_run_fastest():
    found = run("varcalc", CU | {15: "0", 16: "2", 17: "1 1 1\n1 2 2"})
    blocks = [found[found[:, 0] == index] for index in range(1, 7)]
    assert [len(block) for block in blocks] == [11, 11, 13] * 2
    assert blocks[5][0, 4:].tolist() == [2, 0, -90, 2, 1, 2]
    data = table("deposit.dat")
    down = gs.Direction(0, -90, tolerance=90, dip_tolerance=22.5, bandwidth=25)
    wanted = gs.variogram(data[:, 1:4], data[:, 4:6], down, lag=5, lag_count=12).value[0, :, 0, 1]
    assert_allclose(blocks[5][:, 3], np.nan_to_num(wanted, nan=-999), rtol=1e-8)


@pytest.mark.parametrize(("measure", "sill"), [("1 1 1", "0.5"), ("1 1 1", "?"), ("1 1 1", ""), ("1 1 9 0.4", "0.5")])
def test_varcalc_standardizes_by_the_sill_or_the_variance(measure, sill):
    plain = run("varcalc", CU | {15: "0", 17: measure})
    found = run("varcalc", CU | {17: f"{measure} {sill} -comment 7"})
    divisor = 0.5 if sill == "0.5" else table("deposit.dat")[:, 4].var()
    assert_allclose(found[:, 3], np.where(plain[:, 2] > 0, plain[:, 3] / divisor, -999), rtol=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({6: "0 20 50 0 20 50 15"}, "line 9 .*tilt"),
        ({13: "1"}, "line 16 .*older output"),
        ({17: "1 2 2 ?"}, "line 20 .*without a sill"),
        ({17: "1 1 1 0"}, "line 20 .*sill of 0"),
    ],
)
def test_varcalc_refuses_by_name(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        run("varcalc", CU | changes)


def test_varmodel_gives_the_number_that_the_real_program_printed():
    model = {6: "2 0", 7: "1 0.617 0 0 0", 8: "3*10151.24\n1 0.383 0 0 0\n3*176366.06", 9: "0 100"}
    found = run("varmodel", {3: "0 0 13.0 1770.179229"} | model)
    assert_allclose(found[0], [1, 1770.179229, 1, 0.165519, 1, 0, 0], rtol=5e-9, atol=1e-6)
    assert found[:, 0].tolist() == [1] * 13 + [2] * 40 + [3] * 30
    assert not Path("varmodel.var").exists()


@pytest.fixture
def fit():
    """Fits the points of a known model, and gives the fitted lines as numbers."""
    truth = {6: "1 0.2", 7: "2 0.8 30 0 0", 8: "120 60 20", 9: "0 0"}
    run("varmodel", {1: "varcalc.out"} | truth, "varcalc.out")

    def fitted(changes):
        run("varmodel", {6: "1 ?", 7: "2 ? 30 0 0", 8: "? ? ?", 10: "?", 14: "1 1 0"} | changes)
        return [[float(word) for word in line.split("  ")[0].split()] for line in open_lines("varmodel.var")]

    return fitted


def open_lines(name):
    return Path(name).read_text().splitlines()


def test_varmodel_recovers_a_model_and_its_type(fit):
    nugget, shape, ranges = fit({7: "? ? 30 0 0", 13: "4 1 2 3 9"})
    assert_allclose([*nugget, *shape, *ranges], [1, 0.2, 2, 0.8, 30, 0, 0, 120, 60, 20], rtol=1e-3)
    assert_allclose(table("varmodel.out"), table("varcalc.out"), atol=1e-4)


def test_varmodel_honours_bounds_that_exclude_the_truth(fit):
    nugget, shape, ranges = fit({6: "1 :0.1", 7: "2 0.5: 200:205 0 0", 8: ":100 70: 25:30", 10: "1.1:1.2"})
    assert 0 <= nugget[1] <= 0.1
    assert nugget[1] + shape[1] == pytest.approx(1.1, abs=1e-6)
    assert 200 <= shape[2] <= 205
    assert (ranges[0] <= 100, ranges[1] >= 70, 25 <= ranges[2] <= 30) == (True, True, True)


def test_varmodel_keeps_fixed_ratios(fit):
    major, minor, third = fit({15: "1 4", 16: "1 1"})[2]
    assert_allclose([minor, third], [major, major / 4], rtol=1e-6)
    assert fit({8: "? 60 10", 15: "1 4"})[2] == [40, 60, 10]


def test_varmodel_fits_one_range_from_its_own_direction(fit):
    assert_allclose(fit({8: "120 60 ?", 13: "1 3"})[2], [120, 60, 20], rtol=1e-3)
    assert_allclose(fit({8: "? ? 0", 13: "2 1 2"})[2], [120, 60, 0], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("line", ["0 0 0", "1 0 0", "0 1 0", "1 1 100"])
def test_varmodel_weighs_the_lags_as_asked(line):
    lags = run("varcalc", CU | {17: "1 1 1 ?"})
    run("varmodel", {6: "1 0", 8: "90 90 90", 10: "?", 13: "0", 14: line})
    by_pairs, by_distance, fewest = map(int, line.split())
    _, distance, pairs, value = lags[lags[:, 2] >= max(fewest, 1), :4].T
    weights = pairs**by_pairs / distance**by_distance
    curve = 1 - reference.SHAPES[gs.Spherical](distance / 90)
    sill = float(open_lines("varmodel.var")[1].split()[1])
    assert sill == pytest.approx(np.sum(weights * curve * value) / np.sum(weights * curve**2), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({9: "0 0"}, "line 9 .*fit is switched off"),
        ({16: "1 2"}, "line 19 .*horizontal ratio"),
        ({8: "50:10 ? ?"}, "line 11 .*above the upper"),
        ({8: "50,5 20 10"}, "line 11 .*decimal commas"),
        ({8: "? ? - ranges"}, "line 11 .*expected 3 values"),
        ({6: "1 0.5:", 7: "1 0.6: 0 0 0", 10: "1"}, "add up to the total"),
        ({8: "100 ? 50", 15: "1 10"}, "fixed ratio"),
        ({13: "1 8"}, "no lag with enough pairs"),
        ({12: "deposit.dat"}, "not a table from varcalc"),
    ],
)
def test_varmodel_refuses_by_name(fit, changes, message):
    with pytest.raises(gs.GslibError, match=message):
        fit(changes)


def test_varsim_against_plain_differences_within_a_rock_type():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(3, 5, 6))
    rocks = rng.choice([1, 2], size=values.shape, p=[0.8, 0.2])
    gs.write_geoeas("usgsim.out", {"v": values.ravel()})
    gs.write_geoeas("rocks.dat", {"rock": rocks.ravel()})
    grid = {8: "6 0 2", 9: "5 0 3", 10: "1 0 1", 11: "3", 12: "2 2"}
    found = run("varsim", {1: "rocks.dat", 2: "1 1"} | grid).reshape(3, 2, 2, 10)

    kept = np.where(rocks == 1, values, np.nan)
    for lag in (1, 2):
        for direction, steps in enumerate([kept[..., lag:] - kept[..., :-lag], kept[:, lag:] - kept[:, :-lag]]):
            assert_allclose(found[:, direction, lag - 1, 3], np.nanmean(steps**2, axis=(1, 2)) / 2, rtol=1e-8)
            assert_array_equal(found[:, direction, lag - 1, 2], np.isfinite(steps).sum(axis=(1, 2)))
    assert found[:, :, 0, 0].ravel().tolist() == [1, 2, 3, 4, 5, 6]
    assert found[0, :, 1][:, [1, 4, 5]].tolist() == [[4, 1, 90], [6, 2, 0]]
    assert_allclose(np.array(records("varsim_mean.out"))[:, 1:], found.mean(axis=0).reshape(4, 10)[:, 1:], rtol=1e-8)
