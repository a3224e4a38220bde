"""Data as they really come, through the Python functions."""

import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

RNG = np.random.default_rng(0)
XYZ, VALUES = RNG.uniform(0, 100, (300, 3)).round(2), RNG.lognormal(0, 0.5, 300)
GRID = gs.Grid((12, 12, 8), origin=(4, 4, 6), spacing=(8, 8, 12))
MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (60, 40, 30), (30, 10, 0))])
SEARCH = gs.Search((70, 50, 40), (30, 10, 0), min_data=1, max_data=24)
BOTH = pytest.mark.parametrize("search", [SEARCH, None], ids=["moving", "all data"])


def estimates(_=None):
    return gs.krige(XYZ, VALUES, GRID, MODEL, SEARCH).estimate


@BOTH
def test_duplicates_are_averaged_and_named(search):
    arguments = [[0, 0], [0, 0], [10, 0]], [1, 3, 2], [[0, 0], [3, 4], [20, 1]], MODEL, search
    with pytest.warns(gs.GslibWarning, match=r"averaged: records 1, 2 at \(0, 0, 0\)"):
        assert_allclose(gs.krige(*arguments).estimate, 2)
    with pytest.raises(gs.GslibError, match="records 1, 2"):
        gs.krige(*arguments, duplicates="error")


@BOTH
def test_a_twin_is_left_out_with_its_sample(search):
    with pytest.warns(gs.GslibWarning, match="averaged"):
        result = gs.cross_validate([[0, 0], [0, 0], [10, 0]], [1, 3, 7], MODEL, search)
    assert_allclose(result.error, [6, 4, -5])


@BOTH
@pytest.mark.parametrize("drift", [(), "quadratic"])
@pytest.mark.filterwarnings("ignore:.*far outside")
def test_utm_coordinates(search, drift):
    shift = np.array([500_000, 7_000_000, 0])
    moved = gs.Grid(GRID.shape, GRID.origin + shift, GRID.spacing)
    near, far = (
        gs.krige(xyz, VALUES, grid, MODEL, search, drift=drift, discretization=(2, 2, 1))
        for xyz, grid in ((XYZ, GRID), (XYZ + shift, moved))
    )
    assert_allclose(far.estimate, near.estimate, atol=1e-7)


@BOTH
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_other_units(search, unit):
    model = gs.Model([gs.Nugget(0.1 * unit**2), gs.Spherical(0.9 * unit**2, (60, 40, 30), (30, 10, 0))])
    base, other = (
        gs.krige(XYZ, VALUES, GRID, MODEL, search),
        gs.krige(XYZ, VALUES * unit, GRID, model, search),
    )
    assert_allclose(other.estimate, base.estimate * unit, rtol=1e-10)
    assert_allclose(other.variance, base.variance * unit**2, rtol=1e-10)


@pytest.mark.parametrize("search", [gs.Search(500), None], ids=["moving", "all data"])
@pytest.mark.parametrize("reach", [1, 10, 100])
@pytest.mark.parametrize("mean", [None, 2.0])
def test_gaussian_model_with_samples_almost_at_one_place(engine, search, reach, mean):
    xyz = np.array([[0, 0], [0, 0], [0.5, 0], [0, 0.7], [-0.6, -0.4]]) * reach
    xyz[1, 0] = 0.001
    targets = np.array([[0.2, 0.1], [-0.2, 0.2], [0.1, -0.3]]) * reach
    model = gs.Model([gs.Gaussian(1, reach)])
    with pytest.warns(gs.GslibWarning, match="stabilised"):
        result = gs.krige(xyz, [1, 3, 2.5, 1.5, 2], targets, model, search, mean=mean)
    merged = gs.krige(xyz[1:], [2, 2.5, 1.5, 2], targets, model, mean=mean)
    assert_allclose(result.estimate, merged.estimate, atol=0.01)
    assert_allclose(result.variance, merged.variance, atol=0.01)


def test_a_twin_in_another_hole_is_pointed_out():
    with pytest.warns(gs.GslibWarning, match="averaged"), pytest.warns(gs.GslibWarning, match="record 2 shares"):
        gs.cross_validate([[0, 0], [0, 0], [0, 1], [9, 0]], [1, 2, 3, 4], MODEL, SEARCH, holes=list("ABBC"))


def test_close_samples_are_no_trouble_to_a_rough_model():
    result = gs.krige([[0, 0], [0.001, 0], [9, 0]], [1, 3, 2], [[0, 0]], gs.Model([gs.Spherical(1, 100)]), SEARCH)
    assert result.estimate[0] == pytest.approx(1)


@BOTH
def test_a_missing_value_is_an_absent_row(search):
    wanted = gs.krige(XYZ[1:], VALUES[1:], GRID, MODEL, search).estimate
    nullable = pd.Series([pd.NA, *VALUES[1:]], dtype="Float64")
    for values in (np.r_[np.nan, VALUES[1:]], nullable, np.ma.masked_array(VALUES, np.arange(300) == 0)):
        assert_array_equal(gs.krige(XYZ, values, GRID, MODEL, search).estimate, wanted)
    with pytest.warns(gs.GslibWarning, match="missing coordinate: record 1"):
        assert_allclose(gs.krige(np.r_[[[np.nan] * 3], XYZ[1:]], VALUES, GRID, MODEL, search).estimate, wanted)


@BOTH
@pytest.mark.parametrize("count", [0, 1])
def test_one_target_or_none_keeps_the_rank(search, count):
    result = gs.krige(XYZ, VALUES, XYZ[:count], MODEL, search)
    assert result.estimate.shape == result.variance.shape == (count,)


def test_nothing_estimated_is_explained():
    with pytest.warns(gs.GslibWarning, match="all 1,152 targets are unestimated; check that the targets overlap"):
        assert np.isnan(gs.krige(XYZ + 1e4, VALUES, GRID, MODEL, SEARCH).estimate).all()


def test_hole_rules_need_holes():
    xyz = [[x, 0, z] for x in (0, 30, 60) for z in range(0, 20, 2)]
    values, search = np.repeat([1.0, 2.0, 6.0], 10), gs.Search(100, max_data=3, max_per_hole=1)
    with pytest.raises(gs.GslibError, match="no hole column, infer_holes"):
        gs.krige(xyz, values, [[1, 0, 0]], MODEL, search)
    holes = gs.infer_holes(xyz, step=2.5)
    assert_array_equal(holes, np.repeat([1, 2, 3], 10))
    assert gs.krige(xyz, values, [[1, 0, 0]], gs.Model([gs.Nugget(1)]), search, holes=holes).estimate == pytest.approx(
        3
    )


def test_memory_is_linear_in_the_samples():
    rng = np.random.default_rng(1)
    xyz, values = rng.uniform(0, 700, (120_000, 3)), rng.normal(0, 1, 120_000)
    tracemalloc.start()
    result = gs.krige(xyz, values, GRID, MODEL, SEARCH)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(result.estimate).all()
    assert peak < 400 * len(xyz)
    with pytest.raises(gs.GslibError, match="120,000 data is beyond the limit"):
        gs.krige(xyz, values, GRID, MODEL)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forked_workers():
    wanted = estimates()
    with ThreadPoolExecutor(4) as threads, multiprocessing.get_context("fork").Pool(2) as workers:
        forked = workers.map_async(estimates, range(2))
        for found in [*threads.map(estimates, range(8)), *forked.get(timeout=60)]:
            assert_array_equal(found, wanted)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"xyz": XYZ.T}, r"shape \(n, 2\) or \(n, 3\)"),
        ({"xyz": XYZ[:, :2]}, "targets lie on several levels"),
        ({"targets": gs.Grid((3, 3))}, "data lie on several levels"),
        ({"xyz": XYZ * 1e20}, "missing-value code"),
        ({"values": VALUES[1:]}, "one number for each sample"),
        ({"values": ["a"] * 300}, "must be numeric"),
        ({"values": VALUES * np.inf}, "must be finite"),
        ({"values": VALUES * np.nan}, "no sample"),
        ({"model": gs.Model([gs.Power(1, 1.5)]), "mean": 1}, "cannot serve simple kriging"),
        ({"model": gs.Model([gs.Nugget(np.eye(2))])}, "of 2 variables"),
        ({"model": gs.Nugget(1)}, "must be a Model"),
        ({"search": 100}, "must be a Search"),
        ({"mean": 1, "drift": "linear"}, "exclude each other"),
        ({"drift": "cubic"}, "must be one of 'linear'"),
        ({"local_mean": VALUES}, "must be a pair"),
        ({"external_drift": (VALUES * np.nan, np.ones(GRID.size))}, "missing at 300 samples"),
        ({"targets": XYZ, "discretization": (2, 2, 2)}, "block_size"),
        ({"discretization": (1000, 1000, 1000)}, "beyond the limit"),
        ({"targets": gs.Grid((4000, 4000, 4000))}, "GB of memory"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.krige(**{"xyz": XYZ, "values": VALUES, "targets": GRID, "model": MODEL, "search": SEARCH} | changes)


SIZES = st.sampled_from([1e-300, 1e-9, 1.0, 50.0, 1e12, 1e300])


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
@settings(max_examples=150)
@given(
    xyz=st.lists(st.tuples(*[st.sampled_from([0, 1e-7, 1, 2, -1e14])] * 3), min_size=1, max_size=20),
    kind=st.sampled_from([gs.Spherical, gs.Exponential, gs.Gaussian, gs.HoleEffect]),
    ranges=st.tuples(SIZES, SIZES, SIZES),
    radii=st.tuples(SIZES, SIZES, SIZES),
    quota=st.sampled_from([None, 1]),
    drift=st.sampled_from([(), "linear", "quadratic"]),
)
def test_extreme_geometry_gives_finite_or_missing_results(checked, xyz, kind, ranges, radii, quota, drift):
    search = gs.Search(radii, (10, 20, 30), max_data=12, max_per_octant=quota)
    model = gs.Model([kind(1, ranges, (40, 0, 0))])
    result = gs.krige(xyz, np.ones(len(xyz)), gs.Grid((3, 2, 2)), model, search, drift=drift)
    assert_allclose(result.estimate[~np.isnan(result.estimate)], 1)
    assert not np.isinf(result.variance).any()
