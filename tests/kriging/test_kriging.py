"""Kriging against a plain NumPy solve, and properties that it must have."""

import ctypes
import sys

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder
from pygslib_lite.targets import Targets

KINDS = [gs.Spherical, gs.Exponential, gs.Gaussian, gs.Cubic, gs.HoleEffect, gs.Power]
MEAN_MODELS = ["simple", "ordinary", "local mean", "linear", "partial", "external", "trend"]
MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.5, (70, 40, 25), (30, -10, 5)), gs.Exponential(0.4, 900)])


def random_job(seed, n):
    """Data, a model, and matching options for the package and for the reference."""
    rng = np.random.default_rng(seed)
    mean_model = MEAN_MODELS[seed % len(MEAN_MODELS)]
    kinds = KINDS if mean_model in ("ordinary", "linear", "external") else KINDS[:-1]
    chosen = [kinds[seed // len(MEAN_MODELS) % len(kinds)], kinds[-1 - seed % 2]]
    model = gs.Model([gs.Nugget(0.15), *(reference.random_structure(rng, k, rng.uniform(0.3, 1)) for k in chosen)])
    grid = gs.Grid((10, 9, 7), origin=(10, 12, 15), spacing=(9, 9.5, 11))
    xyz = rng.uniform(0, 100, (n, 3))
    values = rng.normal(5, 1, n)
    secondary = rng.normal(5, 0.2, n), rng.normal(5, 0.2, grid.size)
    options = {
        "simple": {"mean": 4.5},
        "local mean": {"local_mean": secondary},
        "linear": {"drift": ("x", "y", "z")},
        "partial": {"drift": ("x", "yy", "xz")},
        "external": {"drift": ("z",), "external_drift": secondary},
        "trend": {"drift": ("x", "y"), "trend": True},
    }.get(mean_model, {})

    def reference_options(t):
        return {
            "mean": {"simple": (np.full(n, 4.5), 4.5), "local mean": (secondary[0], secondary[1][t])}.get(mean_model),
            "external": (secondary[0], secondary[1][t]) if mean_model == "external" else None,
            "drift": options.get("drift", ()),
            "trend": mean_model == "trend",
        }

    return rng, xyz, values, grid, model, options, reference_options


def compare(seed, n, search, checks):
    rng, xyz, values, grid, model, options, reference_options = random_job(seed, n)
    counts = [(1, 1, 1), (3, 2, 2)][seed % 2]
    result = gs.krige(xyz, values, grid, model, search, discretization=counts, **options)
    targets = grid.coordinates()
    solved = 0
    for t in rng.choice(grid.size, checks, replace=False):
        rows = reference.neighbours(xyz, targets[t], search)
        if search and len(rows) < search.min_data:
            assert np.isnan([result.estimate[t], result.variance[t]]).all()
            continue
        wanted = reference.krige(
            xyz, values, targets[t], model, rows, counts=counts, size=grid.spacing, **reference_options(t)
        )
        assert_allclose([result.estimate[t], result.variance[t]], wanted, rtol=1e-8, atol=1e-9)
        solved += 1
    assert solved


@pytest.mark.filterwarnings("ignore:.*far outside")
@pytest.mark.parametrize("seed", range(42))
def test_moving_neighbourhood(engine, seed):
    rng = np.random.default_rng([seed, 1])
    rules = {"max_data": int(rng.integers(8, 45)), "max_per_octant": 3 if seed % 3 == 0 else None}
    compare(seed, 150, reference.random_search(rng, min_data=8, **rules), checks=15)


@pytest.mark.parametrize("seed", range(21))
def test_all_data(seed):
    compare(seed, 300 if seed % 7 != 4 else 60, None, checks=2)


@pytest.mark.parametrize("mean_model", range(7))
@pytest.mark.parametrize("most", [384, 400])
def test_the_largest_batched_and_the_smallest_lapack_systems(checked, mean_model, most):
    _, xyz, values, grid, model, options, reference_options = random_job(mean_model, 410)
    targets = grid.coordinates()[:3]
    for name in options.keys() & {"local_mean", "external_drift"}:
        at_samples, at_nodes = options[name]
        options[name] = (at_samples, at_nodes[:3])
    search = gs.Search(500, max_data=most)
    result = gs.krige(xyz, values, targets, model, search, **options)
    wanted = reference.krige(
        xyz, values, targets[2], model, reference.neighbours(xyz, targets[2], search), **reference_options(2)
    )
    assert_allclose([result.estimate[2], result.variance[2]], wanted, rtol=1e-8)


@pytest.mark.parametrize("search", [None, gs.Search(60, max_data=12, max_per_octant=2)])
@pytest.mark.parametrize("by_hole", [False, True])
@pytest.mark.parametrize("options", [{}, {"mean": 5.0}, {"drift": ("x",)}])
def test_cross_validation_is_kriging_without_the_sample(search, by_hole, options):
    rng, xyz, values, *_ = random_job(3, 90)
    values[5] = np.nan
    holes = np.array([f"DH-{k}" for k in rng.integers(0, 15, 90)]) if by_hole else np.arange(90)
    result = gs.cross_validate(xyz, values, MODEL, search, holes=holes if by_hole else None, **options)
    for row in range(6, 90, 9):
        others = holes != holes[row]
        wanted = gs.krige(xyz[others], values[others], xyz[[row]], MODEL, search, **options)
        assert_allclose([result.estimate[row], result.variance[row]], np.r_[wanted.estimate, wanted.variance])
    assert_array_equal(result.error, result.estimate - values)
    assert np.isnan(result.estimate[5])


def test_a_result_does_not_depend_on_threads_or_on_the_other_targets(engine):
    rng, xyz, values, *_ = random_job(1, 500)
    grid, search = gs.Grid((20, 20, 10), spacing=6), gs.Search(30, min_data=1, max_data=21)
    whole = gs.krige(xyz, values, grid, MODEL, search, discretization=(2, 2, 2))
    gs.set_threads(3)
    some = rng.choice(grid.size, 700)
    part = gs.krige(
        xyz, values, grid.coordinates()[some], MODEL, search, discretization=(2, 2, 2), block_size=(6, 6, 6)
    )
    assert_array_equal(part.estimate, whole.estimate[some])
    assert_array_equal(part.variance, whole.variance[some])


@pytest.mark.parametrize("search", [None, gs.Search(50, max_data=9)])
def test_point_kriging_returns_the_data(search):
    _, xyz, values, *_ = random_job(2, 80)
    result = gs.krige(xyz, values, xyz, MODEL, search)
    assert_allclose(result.estimate, values, atol=1e-11)
    assert ((result.variance >= 0) & (result.variance < 1e-11)).all()


def test_a_block_is_the_mean_of_its_points():
    _, xyz, values, *_ = random_job(4, 50)
    points = gs.krige(xyz, values, 50 + reference.block_points((3, 4, 2), (9, 8, 7)), MODEL)
    block = gs.krige(xyz, values, [[50, 50, 50]], MODEL, discretization=(3, 4, 2), block_size=(9, 8, 7))
    assert block.estimate[0] == pytest.approx(points.estimate.mean(), rel=1e-11)


def test_an_indefinite_system_is_solved_as_it_stands(engine):
    rng = np.random.default_rng(5)
    xyz = rng.uniform(0, 100, (14, 3))
    values = rng.normal(0, 1, 14)
    targets = rng.uniform(0, 100, (9, 3))
    model = gs.Model([gs.Nugget(0.05), gs.HoleEffect(1, 40)])
    assert np.linalg.eigvalsh(reference.covariance(model, xyz[:, None] - xyz)[..., 0, 0])[0] < -0.1
    wanted = np.array([reference.krige(xyz, values, t, model, np.arange(14)) for t in targets])
    for search in (None, gs.Search(500)):
        with pytest.warns(gs.GslibWarning, match="not a valid covariance|far outside"):
            result = gs.krige(xyz, values, targets, model, search)
        assert_allclose(np.c_[result.estimate, result.variance], wanted, rtol=1e-7)


@pytest.mark.parametrize("search", [None, gs.Search(500)])
def test_a_drift_that_the_data_cannot_determine(search):
    xyz = np.c_[np.arange(6.0), np.arange(6.0) ** 2, np.zeros(6)]
    with pytest.warns(gs.GslibWarning, match="1 target unestimated because"):
        result = gs.krige(xyz, np.arange(6.0), [[2, 2, 0], [2, 2, 1]], MODEL, search, drift=("z",))
    assert result.estimate[0] == pytest.approx(gs.krige(xyz, np.arange(6.0), [[2, 2, 0]], MODEL).estimate[0])
    assert np.isnan(result.estimate[1])


def test_without_neighbours_simple_kriging_gives_the_mean():
    result = gs.krige([[0, 0]], [3.0], [[0, 0], [99, 0]], MODEL, gs.Search(5, min_data=0), mean=1.0)
    assert_allclose(np.c_[result.estimate, result.variance], [[3, 0], [1, 1]], atol=1e-12)


def test_a_caller_s_own_finder_chooses_the_neighbours():
    rng, xyz, values, *_ = random_job(1, 40)
    targets = rng.uniform(0, 100, (6, 3))
    chosen = np.array([rng.choice(40, 5, replace=False) for _ in targets])
    finder = Finder(lambda points, numbers: Neighbours.of(chosen[numbers] + 1), most=5, axes=np.eye(3))
    job = Kriging(xyz, values[:, None], MODEL._covariance(), None, MeanModel())
    found = job.estimate(Targets(targets), finder)
    for t, target in enumerate(targets):
        wanted = reference.krige(xyz, values, target, MODEL, chosen[t])
        assert_allclose([found["estimate"][t], found["variance"][t]], wanted)


def test_frames_and_arrays():
    grid = gs.Grid((3, 2), origin=(0, 10), spacing=(1, 5))
    result = gs.krige([[2, 10], [0, 15]], [1.0, 2.0], grid, MODEL)
    frame = result.to_frame()
    assert list(frame) == ["x", "y", "estimate", "variance"]
    assert frame.iloc[2].tolist() == pytest.approx([2, 10, 1, 0])
    assert result.to_xarray()["estimate"].sel(x=0, y=15).item() == pytest.approx(2)
    with pytest.raises(gs.GslibError, match="needs targets on a Grid"):
        gs.krige([[2, 10]], [1.0], [[0, 0]], MODEL).to_xarray()


def test_the_engine_frees_its_work_arrays():
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if not hasattr(libc, "mallinfo2"):
        pytest.skip("needs the GNU C library's count of memory in use")
    libc.mallinfo2.restype = type("Info", (ctypes.Structure,), {"_fields_": [("sizes", ctypes.c_size_t * 10)]})
    xyz, in_use = np.random.default_rng(0).random((5000, 3)), []
    for _ in range(12):
        gs.krige(xyz, xyz[:, 0], xyz[:600] / 2, gs.Model([gs.Spherical(1, 1)]), gs.Search(1))
        sizes = libc.mallinfo2().sizes
        in_use.append(sizes[4] + sizes[7])
    assert in_use[-1] - in_use[1] < 500_000
